"""One meter's tables for a chosen day: its profile, its month's days, and a year of months."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

from scada_web.core.times import to_datetime
from scada_web.historian.counters.judgement import HOUR_MS, CounterNote
from scada_web.historian.energy.figures import (
    EnergyRecords,
    Figure,
    Span,
    day_span,
    days_of_month,
    month_span,
    month_start,
    slices,
)

ALL_TARIFFS = 0
MONTHS = 12

_HALF_HOUR_MS = HOUR_MS // 2


class Cell(NamedTuple):
    energy: float | None
    percent: int  # of the row's span that is known; 100 only if all of it is

    @property
    def is_partial(self) -> bool:
        return self.energy is not None and self.percent < 100


class Row(NamedTuple):
    label: str
    day: date  # on which it starts
    span: Span
    cells: Mapping[int, Cell]  # by tariff
    power: float | None  # the mean, over the part that is known
    notes: list[CounterNote]

    @property
    def total(self) -> Cell:
        return self.cells[ALL_TARIFFS]

    @property
    def hours(self) -> float:
        return self.span.length_ms / HOUR_MS


@dataclass(frozen=True)
class Statement:
    day: date
    zone: ZoneInfo
    tariffs: list[int]  # without ALL_TARIFFS
    day_span: Span
    profile: list[Row]  # only periods that have ended; none if the meter has no profile
    days: list[Row]
    months: list[Row]  # from the first of which anything is known
    is_tag: bool  # it is of one counter, not of a meter
    expired_until_ms: int | None = None  # if retention has removed records of its time

    @property
    def expired_until(self) -> str | None:
        if self.expired_until_ms is None:
            return None
        return f"{to_datetime(self.expired_until_ms).astimezone(self.zone):%Y-%m-%d %H:%M}"

    @property
    def chosen(self) -> Row:
        return self.days[self.day.day - 1]

    @property
    def peak(self) -> Row | None:
        known = [row for row in self.profile if row.total.percent == 100]
        return max(known, key=lambda row: row.power or 0, default=None)


def edges_needed(day: date, zone: ZoneInfo, month_count: int = MONTHS) -> list[int]:
    """The times, in order, at which the rows of a statement start and end."""
    firsts = [month_start(day, -back) for back in range(month_count)]
    spans = [day_span(each, zone) for first in firsts for each in days_of_month(first)]
    spans += slices(day_span(day, zone), _HALF_HOUR_MS)
    return sorted({time_ms for span in spans for time_ms in span})


def draw_up(
    by_tariff: Mapping[int, EnergyRecords],
    day: date,
    zone: ZoneInfo,
    now_ms: int,
    month_count: int = MONTHS,
) -> Statement:
    """The day must have begun."""
    total = by_tariff.get(ALL_TARIFFS, EnergyRecords())
    tariffs = sorted(by_tariff.keys() - {ALL_TARIFFS})

    def row(
        label: str, span: Span, figure_of: Callable[[EnergyRecords, date, ZoneInfo], Figure]
    ) -> Row:
        first = to_datetime(span.start_ms).astimezone(zone).date()
        figures = {
            n: figure_of(by_tariff.get(n, total), first, zone) for n in (ALL_TARIFFS, *tariffs)
        }
        return _row(label, first, span, figures)

    days = [
        row(each.isoformat(), span, EnergyRecords.day)
        for each in days_of_month(day)
        if (span := day_span(each, zone)).start_ms <= now_ms
    ]
    firsts = [month_start(day, -back) for back in reversed(range(month_count))]
    months = [
        row(f"{first:%Y-%m}", month_span(first, zone), EnergyRecords.month) for first in firsts
    ]
    while len(months) > 1 and all(cell.energy is None for cell in months[0].cells.values()):
        del months[0]
    profile = _profile(total, day, zone, now_ms)
    return Statement(day, zone, tariffs, day_span(day, zone), profile, days, months, total.is_tag)


def _profile(records: EnergyRecords, day: date, zone: ZoneInfo, now_ms: int) -> list[Row]:
    if not (records.periods or records.is_tag):
        return []
    whole = day_span(day, zone)
    is_fine = records.is_tag or any(_HALF_HOUR_MS % each.length_ms == 0 for each in records.periods)
    rows = []
    for span in slices(whole, _HALF_HOUR_MS if is_fine else HOUR_MS):
        if span.end_ms <= now_ms:
            label = _clock_label(span, zone, with_offset=whole.length_ms != 24 * HOUR_MS)
            rows.append(_row(label, day, span, {ALL_TARIFFS: records.profile(span)}))
    return rows


def _clock_label(span: Span, zone: ZoneInfo, *, with_offset: bool) -> str:
    """Both ends by the clock that was in force at the start."""
    start = to_datetime(span.start_ms).astimezone(zone)
    hour, minute = divmod(60 * start.hour + start.minute + span.length_ms // 60_000, 60)
    label = f"{start:%H:%M}\N{EN DASH}{hour:02}:{minute:02}"
    return f"{label} (UTC{start.isoformat()[19:]})" if with_offset else label


def _row(label: str, day: date, span: Span, figures: Mapping[int, Figure]) -> Row:
    cells = {
        tariff: Cell(figure.energy, 100 * figure.covered_ms // span.length_ms)
        for tariff, figure in figures.items()
    }
    energy, covered_ms, carried, _ = figures[ALL_TARIFFS]
    power = (energy - carried) * HOUR_MS / covered_ms if covered_ms and energy is not None else None
    notes = sorted({note for figure in figures.values() for note in figure.notes})
    return Row(label, day, span, cells, power, notes)
