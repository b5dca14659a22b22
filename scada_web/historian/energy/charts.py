"""Bar charts as numbers. Places are percentages, from the top left of the plot."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, time
from typing import NamedTuple

from scada_web.core.times import to_ms
from scada_web.historian.energy.figures import days_of_month
from scada_web.historian.energy.statement import ALL_TARIFFS, Row, Statement

_BAR_SHARE = 0.8  # of its slot
_MIN_MONTH_SLOTS = 6
_TARIFF_TOLERANCE = 0.01  # each of a meter's registers is rounded by itself


class Piece(NamedTuple):
    tariff: int
    y: float
    height: float


class Bar(NamedTuple):
    row: Row
    x: float
    width: float
    value: float | None
    pieces: list[Piece]


class Mark(NamedTuple):
    at: float
    text: str


class Chart(NamedTuple):
    bars: list[Bar]
    levels: list[Mark]
    marks: list[Mark]


def profile_chart(statement: Statement) -> Chart:
    rows = statement.profile
    slots = round(statement.day_span.length_ms / rows[0].span.length_ms) if rows else 1
    whole = statement.day_span
    marks = []
    for hour in range(0, 24, 4):
        at_ms = to_ms(datetime.combine(statement.day, time(hour), statement.zone))
        marks.append(Mark(100 * (at_ms - whole.start_ms) / whole.length_ms, f"{hour:02}:00"))
    return _chart(rows, slots, lambda row: row.power, marks)


def days_chart(statement: Statement) -> Chart:
    slots = len(days_of_month(statement.day))
    marks = [Mark(100 * (day - 0.5) / slots, str(day)) for day in (1, *range(5, slots + 1, 5))]
    return _chart(statement.days, slots, lambda row: row.total.energy, marks)


def months_chart(statement: Statement) -> Chart:
    rows = statement.months
    slots = max(len(rows), _MIN_MONTH_SLOTS)
    marks = [Mark(100 * (n + 0.5) / slots, f"{row.day:%m}") for n, row in enumerate(rows)]
    return _chart(rows, slots, lambda row: row.total.energy, marks)


def _chart(
    rows: Sequence[Row], slots: int, value_of: Callable[[Row], float | None], marks: list[Mark]
) -> Chart:
    values = [value_of(row) for row in rows]
    step, steps = _scale(max((value or 0 for value in values), default=0))
    slot = 100 / slots
    bars = [
        Bar(
            row,
            slot * (index + (1 - _BAR_SHARE) / 2),
            slot * _BAR_SHARE,
            value,
            [] if value is None else _pieces(row, 100 * max(value, 0) / (step * steps)),
        )
        for index, (row, value) in enumerate(zip(rows, values, strict=True))
    ]
    levels = [Mark(100 - 100 * n / steps, f"{n * step:.10g}") for n in range(steps + 1)]
    return Chart(bars, levels, marks)


def _scale(highest: float) -> tuple[float, int]:
    """A round step, and how many of them reach the highest value."""
    highest = highest if highest > 1e-6 else 1
    magnitude = 10.0 ** math.floor(math.log10(highest / 5))
    step = next(n * magnitude for n in (1, 2, 5, 10) if n * magnitude >= highest / 5)
    return step, math.ceil(highest / step)


def _pieces(row: Row, height: float) -> list[Piece]:
    """Split by tariff only where the tariffs add up to the total."""
    shares = {n: cell.energy or 0 for n, cell in row.cells.items() if n != ALL_TARIFFS}
    whole = sum(shares.values())
    if whole <= 0 or not math.isclose(whole, row.total.energy or 0, rel_tol=_TARIFF_TOLERANCE):
        return [Piece(ALL_TARIFFS, 100 - height, height)]
    pieces, y = [], 100.0
    for tariff, share in shares.items():
        y -= height * share / whole
        pieces.append(Piece(tariff, y, height * share / whole))
    return pieces
