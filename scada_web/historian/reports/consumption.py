"""What a counter really counted, from readings that cannot all be believed. Pure: no I/O.

First the readings that the counter went back on are set aside. Then each remaining step is judged:
use, a roll-over, a small step back, a reset, or a jump. docs/reports.md gives the rules in words.
"""

from bisect import bisect_right
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from drivers import msg
from scada_web.historian.storage.samples import Floats, Ints, Mask, run_ends, run_starts

MAX_EXCURSION_MS = 3_600_000  # a dip or spike that lasts longer is a change of meter

_MINUTE_MS = 60_000
_HOUR_MS = 3_600_000
_JUMP_RATIO = 100  # to the usual rate
_STEP_BACK_MINUTES = 10  # of usual counting
_FIRST_RISE = 100  # what is believed of a counter that leaves zero and then never moves
_FEW_TICKS = 10
_SURGE_RATIO = 5  # to the rise before
_NEIGHBOURS = 3
_LEARNING_MINUTES = 10  # in which a counter must have risen for its usual rate to be known
_LEAP_RATIO = 10  # to its highest reading so far
_SHORT_WRAP = 0.01  # of the modulus


class CounterAnomaly(StrEnum):
    FALSE = msg("false readings were ignored")
    ROLL_OVER = msg("the counter rolled over")
    RESET = msg("the counter was reset or replaced")
    JUMP = msg("an unbelievable jump was not counted")
    DOUBT = msg("includes a large rise, with too few readings to judge it")
    CATCH_UP = msg("includes what was used earlier, while there were no readings")


@dataclass(frozen=True)
class Counted:
    used: Floats  # for each reading, since the one before; never negative
    trusted: Mask
    anomalies: list[tuple[int, CounterAnomaly]]  # with the position of the reading


def count(
    times: Ints, values: Floats, modulus: float | None = None, max_per_hour: float | None = None
) -> Counted:
    """`times` are in order. A value is NaN where a gap starts."""
    known = np.isfinite(values)
    candidates = np.flatnonzero(known)
    candidates = candidates[~_false_zeros(values[candidates])]
    kept = candidates[_without_excursions(times[candidates].tolist(), values[candidates].tolist())]
    trusted = np.zeros(len(values), np.bool_)
    trusted[kept] = True
    anomalies = []
    used = np.zeros(len(values))
    classifier = _StepClassifier(times[kept], values[kept], modulus, max_per_hour)
    for step, position in enumerate(kept[1:].tolist()):
        used[position], anomaly = classifier.take(step)
        if anomaly:
            anomalies.append((position, anomaly))

    # Zeros with nothing before them are shown false by the jump that ends them.
    if anomalies and anomalies[0][1] is CounterAnomaly.JUMP:
        leading = kept[kept < anomalies[0][0]]
        if not values[leading].any():
            trusted[leading] = False
            del anomalies[0]
    false = known & ~trusted
    anomalies += [
        (int(at), CounterAnomaly.FALSE) for at in np.flatnonzero(false & run_starts(false))
    ]
    return Counted(used, trusted, anomalies)


def by_row(
    times: Ints, counted: Counted, edges: Ints
) -> tuple[Floats, list[tuple[int, CounterAnomaly]]]:
    """The use and the anomalies of each row. Use belongs to the row in which it was read."""
    rows = edges.searchsorted(times) - 1  # a reading on an edge closes the row before it
    size = len(edges) - 1
    inside = (rows >= 0) & (rows < size)
    used = np.bincount(rows[inside], counted.used[inside], size).astype(np.float64)
    kept = np.flatnonzero(counted.trusted)
    before, after = kept[:-1], kept[1:]
    late = (after - before > 1) & (rows[before + 1] != rows[after]) & (counted.used[after] > 0)
    anomalies = [*counted.anomalies, *((at, CounterAnomaly.CATCH_UP) for at in after[late])]
    return used, sorted({(int(rows[at]), anomaly) for at, anomaly in anomalies if inside[at]})


def worth_keeping(times: Ints, values: Floats) -> Mask:
    """What `count` needs: each minute's ends, and both sides of a fall, surge, gap or zero."""
    minutes = (times - 1) // _MINUTE_MS
    kinds = np.where(np.isfinite(values), values == 0, 2)
    keep = run_starts(minutes) | run_ends(minutes) | run_starts(kinds) | run_ends(kinds)
    breaks = values[1:] < values[:-1]
    rises = np.flatnonzero(values[1:] > values[:-1])
    gains = values[rises + 1] - values[rises]
    breaks[rises[1:][gains[1:] > _SURGE_RATIO * gains[:-1]]] = True
    keep[1:] |= breaks
    keep[:-1] |= breaks
    return keep


def _false_zeros(values: Floats) -> Mask:
    """Zeros, for however long, are real only if the counter then starts again from below."""
    zero = values == 0
    false = np.zeros(len(values), np.bool_)
    firsts, lasts = np.flatnonzero(zero & run_starts(zero)), np.flatnonzero(zero & run_ends(zero))
    for first, last in zip(firsts, lasts, strict=True):
        if first > 0 and (before := values[first - 1]) > 0:
            false[first : last + 1] = last + 1 == len(values) or values[last + 1] >= before / 2
    return false


def _without_excursions(times: list[int], values: list[float]) -> list[int]:
    """The positions left once spikes and dips, which jump away and jump back, are taken out."""
    kept: list[int] = []
    rising_from = 0  # from here on, `kept` never falls
    at = 0
    while at < len(values):
        if kept and (fall := values[kept[-1]] - values[at]) > 0:
            top = bisect_right(kept, values[at], rising_from, key=values.__getitem__)
            if top > rising_from and _is_spike(times, values, kept[top - 1], kept[top], at, fall):
                del kept[top:]
            elif back := _end_of_dip(times, values, at, values[kept[-1]]):
                at = back
            else:
                rising_from = len(kept)
        kept.append(at)
        at += 1
    return kept


def _is_spike(
    times: list[int], values: list[float], foot: int, top: int, landing: int, fall: float
) -> bool:
    return (
        times[landing - 1] - times[top] <= MAX_EXCURSION_MS
        and values[top] - values[foot] >= 0.9 * fall
        and values[landing] - values[foot] < fall / 2
    )


def _end_of_dip(times: list[int], values: list[float], start: int, level: float) -> int | None:
    for at in range(start + 1, len(values)):
        if times[at - 1] - times[start] > MAX_EXCURSION_MS:
            break
        if values[at] >= level:
            jumped = values[at] - values[at - 1] > (level - values[start]) / 2
            # Far past the old level is a spike in a counter that has started again.
            if not jumped or values[at] - level <= level - values[start]:
                return at if jumped else None
    return None


class _StepClassifier:
    """Takes the steps between readings in order. Step `i` leads to reading `i + 1`."""

    def __init__(
        self, times: Ints, values: Floats, modulus: float | None, max_per_hour: float | None
    ) -> None:
        self._values: list[float] = values.tolist()
        self._modulus = modulus
        self._max_rate = None if max_per_hour is None else max_per_hour / _HOUR_MS
        # Counters move in ticks, so over less than a minute their rate means little.
        self._lengths = np.maximum(np.diff(times), _MINUTE_MS)
        self._rates = np.where(values[:-1] == 0, 0, np.diff(values) / self._lengths)
        rising = self._rates[self._rates > 0]
        self._usual = float(np.quantile(rising, 0.9, method="lower")) if len(rising) else 0.0
        gains = np.diff(values)[self._rates > 0]
        self._tick = float(np.quantile(gains, 0.5, method="lower")) if len(gains) else 0.0
        minutes = np.unique(times[1:][self._rates > 0] // _MINUTE_MS)
        self._is_learning = max_per_hour is None and len(minutes) < _LEARNING_MINUTES
        self._highest = np.maximum.accumulate(np.abs(values))
        # A meter that moves seldom shows at once all that it counted since it last moved.
        moved_ms = np.maximum.accumulate(np.where(run_starts(values), times, times[:1]))
        self._waits = np.maximum(self._lengths, np.minimum(times[1:] - moved_ms[:-1], _HOUR_MS))
        self._level = self._values[0] if self._values else 0.0  # counted up to here

    def take(self, step: int) -> tuple[float, CounterAnomaly | None]:
        value = self._values[step + 1]
        gain = value - self._level
        if gain < 0 and self._is_small(-gain):
            return 0.0, None
        self._level = value
        if gain >= 0:
            if self._is_believable(gain, step):
                return gain, None
            if self._is_learning and gain <= _LEAP_RATIO * self._highest[step]:
                return gain, CounterAnomaly.DOUBT
            return 0.0, CounterAnomaly.JUMP
        if self._modulus:
            wrapped = gain + self._modulus
            is_short = self._is_learning and wrapped <= _SHORT_WRAP * self._modulus
            if 0 <= wrapped < self._modulus / 2 and (
                is_short or self._is_believable(wrapped, step)
            ):
                return wrapped, CounterAnomaly.ROLL_OVER
        # A meter that was cleared has counted its new reading; another meter came with it.
        from_zero = 0 < value <= 2 * self._usual * self._lengths[step]
        return value if from_zero else 0.0, CounterAnomaly.RESET

    def _is_small(self, fall: float) -> bool:
        size = abs(self._level)
        limit = self._usual * _STEP_BACK_MINUTES * _MINUTE_MS or size / 100
        return fall <= limit and fall < min(size, self._modulus or size) / 2

    def _is_believable(self, gain: float, step: int) -> bool:
        if self._max_rate is not None:
            return gain <= self._max_rate * float(self._waits[step]) * (1 + 1e-9)
        if not self._usual:
            return gain <= _FIRST_RISE
        rate = gain / float(self._lengths[step])
        if rate <= _JUMP_RATIO * self._usual or gain <= _FEW_TICKS * self._tick:
            return True
        # A machine that starts counts fast for a while; a jump stands alone.
        before = self._rates[max(0, step - _NEIGHBOURS) : step]
        after = self._rates[step + 1 : step + 1 + _NEIGHBOURS]
        return bool(rate <= _JUMP_RATIO * np.concatenate([before, after]).max(initial=0))
