"""Finding the readings that a counter went back on: zeros, spikes and dips. No I/O."""

from bisect import bisect_right

import numpy as np

from scada_web.historian.storage.samples import Floats, Ints, Mask, run_ends, run_starts

MAX_EXCURSION_MS = 3_600_000  # a dip or spike that lasts longer is a change of meter


def true_readings(times: Ints, values: Floats) -> Mask:
    """Of one meter, in order. A value that is not a number is never true."""
    kept = np.flatnonzero(np.isfinite(values))
    kept = kept[~_false_zeros(values[kept])]
    if (np.diff(values[kept]) < 0).any():
        kept = kept[_without_excursions(times[kept].tolist(), values[kept].tolist())]
    is_true = np.zeros(len(values), np.bool_)
    is_true[kept] = True
    return is_true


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
