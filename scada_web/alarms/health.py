"""How well the alarms serve their operators, by the measures of ISA-18.2. It blocks."""

from collections import Counter
from collections.abc import Iterable, Sequence

from sqlalchemy import Connection, Engine, select

from scada_web.alarms.journal import decode
from scada_web.alarms.machine import LISTED
from scada_web.alarms.model import Alarm
from scada_web.alarms.views import to_json
from scada_web.core.database import reading
from scada_web.core.times import iso_utc
from scada_web.historian.ingest.alarm_journal import read_transitions, transitions
from scada_web.project.model import Priority

DAY_MS = 86_400_000
MAX_SPAN_MS = 31 * DAY_MS
_BUCKET_MS = 600_000
_FLOOD_STARTS_ABOVE, _FLOOD_ENDS_BELOW = 10, 5
_CHATTER_MS = 60_000  # for three in a row
_WORST, _MAX_LIST = 10, 100


class _AlarmCounts:
    def __init__(self, connection: Connection, from_ms: int, to_ms: int) -> None:
        self._connection = connection
        self.buckets = [0] * max(1, -((from_ms - to_ms) // _BUCKET_MS))
        self.counts: Counter[str] = Counter()
        self.priorities = dict.fromkeys((each.value for each in Priority), 0)
        self.chattering: set[str] = set()
        self._last_rows: dict[str, int] = {}
        last_two: dict[str, tuple[int, ...]] = {}
        columns = transitions.c
        query = (
            select(columns.id, columns.time_ms, columns.alarm, columns.priority)
            .where(columns.annunciates, columns.time_ms.between(from_ms, to_ms))
            .where(columns.priority.in_(self.priorities))  # any other is damaged
            .order_by(columns.time_ms)
            .execution_options(yield_per=2000)
        )
        for row_id, time_ms, alarm, priority in connection.execute(query):
            self.buckets[min((time_ms - from_ms) // _BUCKET_MS, len(self.buckets) - 1)] += 1
            self.counts[alarm] += 1
            self.priorities[priority] += 1
            earlier = last_two.get(alarm, ())
            if len(earlier) == 2 and time_ms - earlier[0] <= _CHATTER_MS:
                self.chattering.add(alarm)
            last_two[alarm], self._last_rows[alarm] = (*earlier[-1:], time_ms), row_id

    def ranking(self, ids: Iterable[str], length: int) -> list[dict[str, object]]:
        ranked = sorted(ids, key=lambda each: (-self.counts[each], each))[:length]
        last = transitions.c.id.in_([self._last_rows[each] for each in ranked])
        rows = read_transitions(self._connection, last)
        alarms = {row.alarm: decode(row.data) for row in rows}
        ranked = [each for each in ranked if each in alarms]
        total = self.counts.total()
        return [
            {
                "id": each,
                "message": alarms[each].message,
                "priority": alarms[each].priority,
                "count": self.counts[each],
                "share": round(self.counts[each] / total, 4),
            }
            for each in ranked
        ]


def measure(
    engine: Engine, from_ms: int, to_ms: int, present: Iterable[Alarm], now_ms: int
) -> dict[str, object]:
    with reading(engine) as connection:
        counted = _AlarmCounts(connection, from_ms, to_ms)
        worst = counted.ranking(counted.counts, _WORST)
        chattering = counted.ranking(counted.chattering, _MAX_LIST)
    buckets, floods = counted.buckets, _floods(counted.buckets)
    standing = sorted(
        (
            alarm
            for alarm in present
            if alarm.active and alarm.state in LISTED and now_ms - (alarm.raised_ms or 0) >= DAY_MS
        ),
        key=lambda alarm: alarm.raised_ms or 0,
    )

    def time_of(bucket: int) -> str:
        return iso_utc(min(from_ms + bucket * _BUCKET_MS, to_ms))

    return {
        "from": iso_utc(from_ms),
        "to": iso_utc(to_ms),
        "total": sum(buckets),
        "per_10_min": round(sum(buckets) / len(buckets), 2),
        "peak_per_10_min": max(buckets),
        "flood_share": round(sum(end - start for start, end in floods) / len(buckets), 4),
        "priorities": counted.priorities,
        "rate": [{"time": time_of(index), "count": count} for index, count in enumerate(buckets)],
        "floods": [
            {"from": time_of(start), "to": time_of(end), "count": sum(buckets[start:end])}
            for start, end in floods[-_MAX_LIST:]
        ],
        "worst": worst,
        "chattering": chattering,
        "standing": [to_json(alarm) for alarm in standing[:_MAX_LIST]],
        "standing_total": len(standing),
    }


def _floods(buckets: Sequence[int]) -> list[tuple[int, int]]:
    floods = []
    start: int | None = None
    for index, count in enumerate([*buckets, 0]):
        if start is None and count > _FLOOD_STARTS_ABOVE:
            start = index
        elif start is not None and count < _FLOOD_ENDS_BELOW:
            floods.append((start, index))
            start = None
    return floods
