"""Sorting one file's records into samples, events and those that belong to no known meter."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.readings import bad, stale
from scada_web.acquisition.sm160.identity import SELF, meter_title
from scada_web.acquisition.sm160.live import status_reason
from scada_web.acquisition.sm160.messages import event_of, failure
from scada_web.acquisition.sm160.progress import MAX_METERS, Day, Progress
from scada_web.acquisition.sm160.quantities import describe
from scada_web.acquisition.sm160.records import EVENT, RESULT, Record
from scada_web.core.events import Event
from scada_web.core.readings import Batch, flawed_batch

_KEPT_PER_PARAMETER = 6


class MeterTag(NamedTuple):
    id: str
    meter: str
    param: str
    scale: float = 1.0
    offset: float = 0.0
    is_archived: bool = True

    @property
    def key(self) -> str:
        """Changes with anything that calls for its records to be stored anew."""
        return f"{self.id} {self.meter} {self.param} {self.is_archived}"

    def scaled(self, value: float) -> float:
        if (self.scale, self.offset) == (1, 0):
            return value
        return float(f"{value * self.scale + self.offset:.15g}")


@dataclass
class MappedRecords:
    samples: list[Batch] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    newest: list[tuple[str, Record]] = field(default_factory=list)  # each with its meter
    doubts: set[str] = field(default_factory=set)  # why records were left out


def harvest(
    records: Iterable[Record], day: Day, device: str, tags: Sequence[MeterTag], progress: Progress
) -> MappedRecords:
    """What `day` says is stored already is left out."""
    result = MappedRecords()
    series: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in records:
        owners, is_new = day.owners_at(record.offset), record.offset >= day.position.offset
        meter, is_own = owners.get(record.prefix), record.prefix == SELF
        if not is_own and (meter is None or record.time_ms < progress.sure_from_ms):
            if is_new and meter is None and len(result.doubts) < MAX_METERS:
                why = "went to another meter" if record.prefix in owners else "is not in serial.xml"
                result.doubts.add(f"{record.prefix} {why}")
            continue
        if is_new and record.param in (RESULT, EVENT):
            who = meter_title(meter) if meter and not is_own else "SM160"
            result.events.append(event_of(record, device, who))
        if meter and record.param != EVENT:
            series[meter, record.param].append(record)
    for (meter, _), own in series.items():
        own.sort(key=lambda record: record.time_ms)
        result.newest += [(meter, record) for record in own[-_KEPT_PER_PARAMETER:]]
    for tag in tags:
        if tag.is_archived:
            start = day.position.offset if progress.choices[tag.key] <= day.choice else 0
            result.samples += _samples(tag, series, start)
    return result


def _samples(
    tag: MeterTag, series: Mapping[tuple[str, str], Sequence[Record]], start: int
) -> list[Batch]:
    ids, quantity = (tag.id,), describe(tag.param)
    samples = [
        flawed_batch(ids, record.time_ms, bad(status_reason(record.status)))
        if record.status
        else Batch(ids, record.time_ms, (tag.scaled(record.value),))
        for record in series.get((tag.meter, tag.param), ())
        if record.offset >= start
    ]
    # A meter keeps its periods and frozen totals, and hands them over later: they have no gap.
    if quantity.period is None and quantity.measure != "fix":
        samples += [
            flawed_batch(ids, record.time_ms, stale(failure(record.value)))
            for record in series.get((tag.meter, RESULT), ())
            if record.value and record.offset >= start
        ]
    return samples
