"""How much energy a span of time holds, and how much of the span is known. No I/O."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from math import fsum
from typing import NamedTuple

from scada_web.core.times import to_ms

HOUR_MS = 3_600_000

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


class Counter:
    """Readings of a total that only grows."""

    def __init__(self, records: Records) -> None:
        self._times: list[int] = []
        self._values: list[float] = []
        for time_ms, value in sorted(records.items()):
            # A zero after a real reading is a failed read, from which the next would be a leap.
            if value or not self._values or not self._values[-1]:
                self._times.append(time_ms)
                self._values.append(value)

    def over(self, span: Span) -> Figure:
        first = bisect_left(self._times, span.start_ms)
        last = bisect_right(self._times, span.end_ms) - 1
        # The neighbours count too: they expose a false reading at either end of the span.
        values = self._values[max(first - 1, 0) : last + 2]
        if last <= first or values != sorted(values):
            return MISSING
        energy = self._values[last] - self._values[first]
        return Figure(energy, self._times[last] - self._times[first])


@dataclass(frozen=True)
class EnergyRecords:
    """All that is recorded of one kind of energy in one tariff. The fullest source decides."""

    counters: Sequence[Counter] = ()
    periods: Sequence[Periods] = ()
    days: Records | None = None
    months: Records | None = None

    def profile(self, span: Span) -> Figure:
        return _fullest(each.over(span) for each in self.periods)

    def day(self, day: date, zone: tzinfo) -> Figure:
        span = day_span(day, zone)
        return _fullest([*self._whole(span, self.days), self.profile(span)])

    def month(self, day: date, zone: tzinfo) -> Figure:
        by_day = _sum(self.day(each, zone) for each in days_of_month(day))
        return _fullest([*self._whole(month_span(day, zone), self.months), by_day])

    def _whole(self, span: Span, stamped: Records | None) -> list[Figure]:
        figures = [counter.over(span) for counter in self.counters]
        if stamped and span.end_ms in stamped:
            figures.append(Figure(stamped[span.end_ms], span.length_ms))
        return figures


def _fullest(figures: Iterable[Figure]) -> Figure:
    return max(figures, key=lambda figure: figure.covered_ms, default=MISSING)


def _sum(figures: Iterable[Figure]) -> Figure:
    known = [(energy, covered_ms) for energy, covered_ms in figures if energy is not None]
    if not known:
        return MISSING
    return Figure(fsum(energy for energy, _ in known), sum(covered_ms for _, covered_ms in known))
