"""A project's meters, and their records in the archive."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from math import isfinite
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import Engine

from drivers import joined, msg
from drivers.metering import Metering, MeterPoint, Quantity
from scada_web.historian.counters.consumption import Consumption
from scada_web.historian.counters.history import CounterHistory
from scada_web.historian.counters.judgement import HOUR_MS
from scada_web.historian.energy.figures import EnergyRecords, Periods, Records
from scada_web.historian.query.reader import read_archive
from scada_web.historian.query.request import TimeRange, choose_tags
from scada_web.project.model import Project, Tag

_Source = tuple[Quantity, Records | Consumption]


class Channel(StrEnum):
    """A kind of energy, and the way that it flows."""

    ACTIVE_IMPORT = "active-import"
    ACTIVE_EXPORT = "active-export"
    REACTIVE_IMPORT = "reactive-import"
    REACTIVE_EXPORT = "reactive-export"


class Units(NamedTuple):
    energy: str  # or whatever else a counter counts
    power: str  # the same per hour

    @classmethod
    def of(cls, unit: str) -> "Units":
        if unit.endswith(("Wh", "varh", "Ah")):
            return cls(unit, unit.removesuffix("h"))
        return cls(unit, msg("{unit}/h", unit or "1"))


class Meter(NamedTuple):
    """An energy meter, and the tags from which its energy can be told; or one `counter` tag."""

    id: str  # device.kind-serial, or the tag's
    title: str
    zone: ZoneInfo  # whose midnights end its days
    channels: Mapping[Channel, Mapping[str, Quantity]]  # each quantity by its tag's id
    tag: Tag | None = None

    def units(self, channel: Channel) -> Units:
        if self.tag:
            return Units.of(self.tag.unit)
        return Units.of("kvarh" if channel.startswith("reactive") else "kWh")


def find_meters(project: Project) -> Iterator[Meter]:
    """The meters with a tag from which energy can be told, and then the counters."""
    yield from _meters(project)
    zone = ZoneInfo(project.server.timezone)
    for tag in project.tags.values():
        if tag.counter:
            title = joined(filter(None, [tag.description, tag.id]), " · ")
            total = Quantity(tag.name, title, tag.unit, "total")
            yield Meter(tag.id, title, zone, {Channel.ACTIVE_IMPORT: {tag.id: total}}, tag)


def _meters(project: Project) -> Iterator[Meter]:
    for device in project.devices.values():
        found: dict[str, tuple[Metering, dict[Channel, dict[str, Quantity]]]] = {}
        for tag in device.tags.values():
            point = tag.point
            if not (isinstance(point, MeterPoint) and (of := point.metering(device.settings))):
                continue
            quantity = of.quantity
            is_converted = point.is_scaled and tag.unit not in ("", quantity.unit)
            if quantity.direction and quantity.period != "year" and not is_converted:
                kind = "reactive" if quantity.is_reactive else "active"
                _, channels = found.setdefault(of.meter, (of, {}))
                channels.setdefault(Channel(f"{kind}-{quantity.direction}"), {})[tag.id] = quantity
        for of, channels in found.values():
            title = joined([of.title, device.title or device.name], " · ")
            zone = ZoneInfo(of.timezone or project.server.timezone)
            ordered = {channel: channels[channel] for channel in Channel if channel in channels}
            yield Meter(f"{device.name}.{of.meter}", title, zone, ordered)


def read_records(
    engine: Engine,
    project: Project,
    meter: Meter,
    channel: Channel,
    edges: Sequence[int],
    present_ms: int,
) -> dict[int, EnergyRecords]:
    """By tariff, for spans that start and end at `edges`. Blocks, and may raise QueryError."""
    tags = meter.channels[channel]
    ids = choose_tags(engine, ",".join(tags), tags)
    by_tariff: dict[int, list[_Source]] = defaultdict(list)
    for name, quantity in tags.items():
        if quantity.is_counter:
            history = CounterHistory(engine, name, project.tags[name], ids[name], present_ms)
            by_tariff[quantity.tariff].append((quantity, history.consumption(edges)))
        else:
            span = TimeRange(edges[0], edges[-1] + 999)
            by_tariff[quantity.tariff].append((quantity, _records(engine, ids[name], span)))
    is_tag = meter.tag is not None
    return {tariff: combine_records(sources, is_tag) for tariff, sources in by_tariff.items()}


def read_expiry(engine: Engine, from_ms: int) -> int | None:
    """How far retention has removed records, if it has any from this time on. Blocks."""
    with read_archive(engine) as reader:
        return reader.expired_until_ms(from_ms)


def _records(engine: Engine, tag_id: int | None, span: TimeRange) -> Records:
    if tag_id is None:
        return {}
    with read_archive(engine) as reader:
        samples = reader.samples(tag_id, span)
    whole_seconds_ms = samples.times // 1000 * 1000  # a stamp may have microseconds
    pairs = zip(whole_seconds_ms.tolist(), samples.numbers().tolist(), strict=True)
    return {time_ms: value for time_ms, value in pairs if isfinite(value)}


def combine_records(sources: Sequence[_Source], is_tag: bool = False) -> EnergyRecords:
    counters, periods = [], []
    stamped: dict[str | None, Records] = {}
    # Of two sources that are as full, the meter's own energy beats one derived from power.
    for quantity, records in sorted(sources, key=lambda source: source[0].measure == "power"):
        if isinstance(records, Consumption):
            counters.append(records)
        elif quantity.period_ms and quantity.period_ms <= HOUR_MS:
            hours = quantity.period_ms / HOUR_MS if quantity.measure == "power" else 1
            energies = {time_ms: value * hours for time_ms, value in records.items()}
            periods.append(Periods(quantity.period_ms, energies))
        elif quantity.measure == "energy":
            stamped[quantity.period] = records
    return EnergyRecords(counters, periods, stamped.get("day"), stamped.get("month"), is_tag)
