"""A project's meters, and their records in the archive."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from math import isfinite
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import Engine

from drivers import joined
from drivers.metering import Metering, MeterPoint, Quantity
from scada_web.historian.energy.figures import (
    HOUR_MS,
    Counter,
    EnergyRecords,
    Periods,
    Records,
    Span,
)
from scada_web.historian.query.reader import Reader, read_archive
from scada_web.historian.query.request import TimeRange, choose_tags
from scada_web.project.model import Project


class Channel(StrEnum):
    """A kind of energy, and the way that it flows."""

    ACTIVE_IMPORT = "active-import"
    ACTIVE_EXPORT = "active-export"
    REACTIVE_IMPORT = "reactive-import"
    REACTIVE_EXPORT = "reactive-export"

    @property
    def power_unit(self) -> str:
        return "kvar" if self.startswith("reactive") else "kW"

    @property
    def energy_unit(self) -> str:
        return f"{self.power_unit}h"


class Meter(NamedTuple):
    """An energy meter, and the tags from which its energy can be told."""

    id: str  # device.kind-serial
    title: str
    zone: ZoneInfo  # whose midnights end its days
    channels: Mapping[Channel, Mapping[str, Quantity]]  # each quantity by its tag's id


def find_meters(project: Project) -> list[Meter]:
    """Those with a tag from which energy can be told."""
    return list(_meters(project))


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
    engine: Engine, tags: Mapping[str, Quantity], span: Span
) -> dict[int, EnergyRecords]:
    """By tariff. Blocks."""
    ids = choose_tags(engine, ",".join(tags), tags)
    by_tariff = defaultdict(list)
    with read_archive(engine) as reader:
        for name, quantity in tags.items():
            tag_id = ids[name]
            records = {} if tag_id is None else _records(reader, tag_id, TimeRange(*span))
            by_tariff[quantity.tariff].append((quantity, records))
    return {tariff: combine_records(sources) for tariff, sources in by_tariff.items()}


def read_expiry(engine: Engine, span: Span) -> int | None:
    """How far retention has removed records, if it has any of this span. Blocks."""
    with read_archive(engine) as reader:
        return reader.expired_until_ms(span.start_ms)


def _records(reader: Reader, tag_id: int, span: TimeRange) -> Records:
    samples = reader.samples(tag_id, span)
    whole_seconds_ms = samples.times // 1000 * 1000  # a stamp may have microseconds
    pairs = zip(whole_seconds_ms.tolist(), samples.numbers().tolist(), strict=True)
    return {time_ms: value for time_ms, value in pairs if isfinite(value)}


def combine_records(sources: Sequence[tuple[Quantity, Records]]) -> EnergyRecords:
    counters, periods = [], []
    stamped: dict[str | None, Records] = {}
    # Of two sources that are as full, the meter's own energy beats one derived from power.
    for quantity, records in sorted(sources, key=lambda source: source[0].measure == "power"):
        if quantity.is_counter:
            counters.append(Counter(records))
        elif quantity.period_ms and quantity.period_ms <= HOUR_MS:
            hours = quantity.period_ms / HOUR_MS if quantity.measure == "power" else 1
            energies = {time_ms: value * hours for time_ms, value in records.items()}
            periods.append(Periods(quantity.period_ms, energies))
        elif quantity.measure == "energy":
            stamped[quantity.period] = records
    return EnergyRecords(counters, periods, stamped.get("day"), stamped.get("month"))
