"""Sorting one file's records into samples, events and those that belong to no known meter."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers import DeviceEvent, Sample, msg, stale
from drivers.sm160.meters.events import event_of, failure
from drivers.sm160.meters.identity import SELF, meter_title
from drivers.sm160.meters.live import record_sample
from drivers.sm160.meters.progress import MAX_METERS, Day, Progress
from drivers.sm160.meters.quantities import describe
from drivers.sm160.meters.records import EVENT, RESULT, Record

_KEPT_PER_PARAMETER = 6


class MeterTag(NamedTuple):
    """A tag that shows one parameter of one meter."""

    id: str
    meter: str
    param: str
    is_archived: bool = True

    @property
    def key(self) -> str:
        """Changes with anything that calls for its records to be stored anew."""
        return f"{self.id} {self.meter} {self.param} {self.is_archived}"

    @property
    def name(self) -> str:
        return self.id.partition(".")[2]


@dataclass
class MappedRecords:
    """What a part of a file adds to history and to the live readings."""

    samples: list[tuple[str, Sample]] = field(default_factory=list)
    events: list[DeviceEvent] = field(default_factory=list)
    newest: list[tuple[str, Record]] = field(default_factory=list)  # each with its meter
    doubts: set[str] = field(default_factory=set)  # why records were left out


def map_records(
    records: Iterable[Record], day: Day, tags: Sequence[MeterTag], progress: Progress
) -> MappedRecords:
    """What `day` says is stored already is left out."""
    result = MappedRecords()
    series: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in records:
        owners, is_new = day.owners_at(record.offset), record.offset >= day.position.offset
        meter, is_own = owners.get(record.prefix), record.prefix == SELF
        if not is_own and (meter is None or record.time_ms < progress.sure_from_ms):
            if is_new and meter is None and len(result.doubts) < MAX_METERS:
                result.doubts.add(
                    msg("{prefix} went to another meter", record.prefix)
                    if record.prefix in owners
                    else msg("{prefix} is not in serial.xml", record.prefix)
                )
            continue
        if is_new and record.param in (RESULT, EVENT):
            who = meter_title(meter) if meter and not is_own else "SM160"
            result.events.append(event_of(record, who))
        if meter and record.param != EVENT:
            series[meter, record.param].append(record)
    for (meter, _), own in series.items():
        own.sort(key=lambda record: record.time_ms)
        result.newest += [(meter, record) for record in own[-_KEPT_PER_PARAMETER:]]
    for tag in tags:
        if tag.is_archived:
            start = day.position.offset if progress.choices[tag.key] <= day.choice else 0
            result.samples += [(tag.name, sample) for sample in _samples(tag, series, start)]
    return result


def _samples(
    tag: MeterTag, series: Mapping[tuple[str, str], Sequence[Record]], start: int
) -> list[Sample]:
    quantity = describe(tag.param)
    samples = [
        record_sample(record.value, record.time_ms, record.status)
        for record in series.get((tag.meter, tag.param), ())
        if record.offset >= start
    ]
    # A meter keeps its periods and frozen totals, and hands them over later: they have no gap.
    if quantity.period is None and quantity.measure != "fix":
        samples += [
            Sample(None, record.time_ms, stale(failure(record.value)))
            for record in series.get((tag.meter, RESULT), ())
            if record.value and record.offset >= start
        ]
    return samples
