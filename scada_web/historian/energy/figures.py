"""How much energy a span of time holds, and how much of the span is known. No I/O."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from math import fsum
from typing import NamedTuple

from scada_web.core.times import to_ms
from scada_web.historian.counters.consumption import Consumption
from scada_web.historian.counters.judgement import CounterNote

Records = Mapping[int, float]  # by time


class Span(NamedTuple):
    start_ms: int
    end_ms: int

    @property
    def length_ms(self) -> int:
        return self.end_ms - self.start_ms


class Figure(NamedTuple):
    energy: float | None = None  # None: nothing is known, which is not zero
    covered_ms: int = 0
    carried: float = 0  # the part of the energy that may have been used before the span
    notes: tuple[CounterNote, ...] = ()


MISSING = Figure()


def day_span(day: date, zone: tzinfo) -> Span:
    return Span(_midnight_ms(day, zone), _midnight_ms(day + timedelta(days=1), zone))


def month_start(day: date, months_later: int = 0) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


def days_of_month(day: date) -> list[date]:
    first = month_start(day)
    return [first + timedelta(days=n) for n in range((month_start(day, 1) - first).days)]


def month_span(day: date, zone: tzinfo) -> Span:
    return Span(_midnight_ms(month_start(day), zone), _midnight_ms(month_start(day, 1), zone))


def slices(span: Span, step_ms: int) -> list[Span]:
    return [Span(*ends) for ends in pairwise([*range(*span, step_ms), span.end_ms])]


def _midnight_ms(day: date, zone: tzinfo) -> int:
    return to_ms(datetime.combine(day, time(), zone))


class Periods(NamedTuple):
    """The energies of periods of one length, each stamped with its end."""

    length_ms: int
    records: Records

    def over(self, span: Span) -> Figure:
        ends = range(span.start_ms + self.length_ms, span.end_ms + 1, self.length_ms)
        found = [self.records[end] for end in ends if end in self.records]
        return Figure(fsum(found), len(found) * self.length_ms) if found else MISSING


@dataclass(frozen=True)
class EnergyRecords:
    """All that is recorded of one kind of energy in one tariff. The fullest source decides."""

    counters: Sequence[Consumption] = ()
    periods: Sequence[Periods] = ()
    days: Records | None = None
    months: Records | None = None
    is_tag: bool = False  # it is one counter, which then gives the profile too

    def profile(self, span: Span) -> Figure:
        counted = self._counted(span) if self.is_tag else []
        return _fullest([*counted, *(each.over(span) for each in self.periods)])

    def day(self, day: date, zone: tzinfo) -> Figure:
        span = day_span(day, zone)
        return _fullest([*self._whole(span, self.days), self.profile(span)])

    def month(self, day: date, zone: tzinfo) -> Figure:
        by_day = _sum(self.day(each, zone) for each in days_of_month(day))
        return _fullest([*self._whole(month_span(day, zone), self.months), by_day])

    def _whole(self, span: Span, stamped: Records | None) -> list[Figure]:
        figures = self._counted(span)
        if stamped and span.end_ms in stamped:
            figures.append(Figure(stamped[span.end_ms], span.length_ms))
        return figures

    def _counted(self, span: Span) -> list[Figure]:
        has_others = len(self.counters) > 1 or self.periods or self.days
        figures = []
        for counter in self.counters:
            amounts = counter.over([span.start_ms], [span.end_ms])
            energy, covered_ms, _, carried = (each.item() for each in amounts)
            notes = counter.notes(*span)
            if has_others:  # they may have given it to the earlier span already
                energy, carried = energy - carried, 0
                notes = [note for note in notes if note is not CounterNote.CATCH_UP]
            known = energy if covered_ms or energy > 0 else None
            figures.append(Figure(known, int(covered_ms), carried, tuple(notes)))
        return figures


def _fullest(figures: Iterable[Figure]) -> Figure:
    return max(figures, key=lambda figure: figure.covered_ms, default=MISSING)


def _sum(figures: Iterable[Figure]) -> Figure:
    known = [each for each in figures if each.energy is not None]
    if not known:
        return MISSING
    return Figure(fsum(each.energy or 0 for each in known), sum(each.covered_ms for each in known))
