"""A counter's readings, thinned to those that its judgement needs. No I/O."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scada_web.historian.storage.samples import Floats, Ints, Mask, run_ends, run_starts

MINUTE_MS = 60_000
DECIMALS = 6  # past any meter's resolution, and short of a difference's rounding error

_ROUNDED_BELOW = 1e9  # larger floats have no more decimals than that
_SURGE_RATIO = 5  # to all else that its minute counted
_PARTS_OF_A_TURN = 8


class Readings(NamedTuple):
    """In the order in which they were read. A value is NaN where a gap starts."""

    times: Ints
    values: Floats
    rises: Ints  # how often the counter has risen since the reading before


def rounded(numbers: Floats) -> Floats:
    """Readings and figures are rounded alike, so that figures add up to the last digit."""
    small = np.abs(numbers) < _ROUNDED_BELOW
    return np.where(small, np.where(small, numbers, 0).round(DECIMALS), numbers)


def thin(pieces: Iterable[tuple[Ints, Floats]], modulus: float | None) -> Iterator[Readings]:
    """From times and values in pieces. Where the pieces end has no effect on what is kept."""
    times, values = np.empty(0, np.int64), np.empty(0)
    done = 0  # 1 once the first of these is a reading that has been given already
    for more_times, more_values in pieces:
        times, values = np.append(times, more_times), np.append(values, rounded(more_values))
        minutes = _minutes(times)
        if len(times) and (whole := int(minutes.searchsorted(minutes[-1]))) > done:
            yield _thinned(times[:whole], values[:whole], modulus, done)
            times, values, done = times[whole - 1 :], values[whole - 1 :], 1
    yield _thinned(times, values, modulus, done)


def join_readings(parts: Sequence[Readings]) -> Readings:
    return Readings(*map(np.concatenate, zip(*parts, strict=True)))


def _minutes(times: Ints) -> Ints:
    return (times - 1) // MINUTE_MS


def _thinned(times: Ints, values: Floats, modulus: float | None, done: int) -> Readings:
    values = np.where(np.isfinite(values), values, np.nan)
    gains = np.diff(values, prepend=np.nan)
    kept = np.flatnonzero(_worth_keeping(times, values, gains, modulus))
    rises = np.diff(np.cumsum(gains > 0)[kept], prepend=0)
    return Readings(times[kept][done:], values[kept][done:], rises[done:])


def _worth_keeping(times: Ints, values: Floats, gains: Floats, modulus: float | None) -> Mask:
    """The last of each minute, and both sides of a fall, a surge, a gap or a run of zeros."""
    minutes = _minutes(times)
    minute = np.cumsum(run_starts(minutes)) - 1
    risen = np.fmax(gains, 0)
    breaks = (gains < 0) | (risen > _SURGE_RATIO * (np.bincount(minute, risen)[minute] - risen))
    breaks |= run_starts(np.where(np.isnan(values), 2, values == 0))
    keep: Mask = run_ends(minutes) | breaks
    keep[:-1] |= breaks[1:]
    if modulus:  # or a turn within one minute would look like a spike
        keep |= run_starts(np.floor(np.nan_to_num(values) * (_PARTS_OF_A_TURN / modulus)))
    return keep
