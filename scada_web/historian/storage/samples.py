"""Samples as parallel arrays, so that work is done on thousands at once."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from drivers import Quality, Value

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# What a sample is. These numbers are on disk. Those from BOOL up are good values.
STALE, BAD, BOOL, INT, UINT, FLOAT, TEXT = range(7)

_CODE_OF_TYPE = {type(None): BAD, bool: BOOL, int: INT, float: FLOAT, str: TEXT}
_QUALITY_OF_CODE = [Quality.STALE, Quality.BAD, *[Quality.GOOD] * 5]


@dataclass(frozen=True, slots=True)
class Samples:
    times: Ints
    codes: NDArray[np.uint8]
    words: Ints  # the 64 bits of each number; 0 for anything else
    texts: NDArray[np.object_] | None = None  # may be None where no sample is text
    # The number of the clock's stretch (query/clock_breaks.py). It is 0, or None for all, where a
    # sample has a time of its own or is from release 1.
    stretches: Ints | None = None

    @classmethod
    def gaps(cls, times: Ints) -> Self:
        return cls(times, np.full(len(times), STALE, np.uint8), np.zeros(len(times), np.int64))

    @classmethod
    def of(cls, times: Ints, values: Sequence[Value | None]) -> Self:
        """None becomes a bad sample."""
        types = map(type, values)
        codes = np.frombuffer(bytearray(map(_CODE_OF_TYPE.__getitem__, types)), np.uint8)
        objects = np.fromiter(values, object, len(values))
        words = np.zeros(len(values), np.int64)
        floats = codes == FLOAT
        words[floats] = objects[floats].astype(np.float64).view(np.int64)
        whole = (codes == INT) | (codes == BOOL)
        try:
            words[whole] = objects[whole].astype(np.int64)
        except OverflowError:
            _store_wide_integers(objects, np.flatnonzero(whole), codes, words)
        texts = codes == TEXT
        nothing = np.empty(1, object)
        return cls(times, codes, words, np.where(texts, objects, nothing) if texts.any() else None)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | Ints | Mask) -> "Samples":
        texts = None if self.texts is None else self.texts[which]
        stretches = None if self.stretches is None else self.stretches[which]
        return Samples(self.times[which], self.codes[which], self.words[which], texts, stretches)

    def text_bytes(self) -> int:
        """The memory that its texts take, which a count of samples says nothing about."""
        return 0 if self.texts is None else sum(map(sys.getsizeof, self.texts[self.codes == TEXT]))

    def all_texts(self) -> NDArray[np.object_]:
        return np.empty(len(self), object) if self.texts is None else self.texts

    def all_stretches(self) -> Ints:
        return np.zeros(len(self), np.int64) if self.stretches is None else self.stretches

    def in_time_order(self) -> "Samples":
        """Samples of the same time stay in the order in which they came."""
        if (self.times[1:] >= self.times[:-1]).all():
            return self
        return self[np.argsort(self.times, kind="stable")]

    def between(self, from_ms: int, to_ms: int) -> "Samples":
        """Both ends are included. The samples must be in time order."""
        return self[self.times.searchsorted(from_ms) : self.times.searchsorted(to_ms, "right")]

    def numbers(self) -> Floats:
        """For arithmetic: NaN where there is no good number, and rounded past 2**53."""
        numbers = np.where(self.codes == FLOAT, self.words.view(np.float64), self.words)
        numbers[self.codes == UINT] += 2.0**64
        numbers[(self.codes < BOOL) | (self.codes == TEXT)] = np.nan
        return numbers

    def values(self) -> list[Value | None]:
        values = self.all_texts().copy()
        for code, dtype in ((INT, np.int64), (UINT, np.uint64), (FLOAT, np.float64)):
            chosen = self.codes == code
            values[chosen] = self.words[chosen].view(dtype)
        bits = self.codes == BOOL
        values[bits] = self.words[bits] != 0
        return list(values)

    def qualities(self) -> list[Quality]:
        return [_QUALITY_OF_CODE[code] for code in self.codes.tolist()]


NO_SAMPLES = Samples.gaps(np.empty(0, np.int64))


def join(parts: Sequence[Samples]) -> Samples:
    """A copy of all the parts, one after another."""
    parts = parts or [NO_SAMPLES]
    has_text = any(part.texts is not None for part in parts)
    has_stretch = any(part.stretches is not None for part in parts)
    return Samples(
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.codes for part in parts]),
        np.concatenate([part.words for part in parts]),
        np.concatenate([part.all_texts() for part in parts]) if has_text else None,
        np.concatenate([part.all_stretches() for part in parts]) if has_stretch else None,
    )


def grouped(keys: NDArray[np.integer[Any]]) -> Iterator[tuple[int, Ints]]:
    """Each key, lowest first, with the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    starts = np.flatnonzero(run_starts(ordered)).tolist()
    for start, stop in pairwise([*starts, len(keys)]):
        yield int(ordered[start]), order[start:stop]


def run_starts(keys: NDArray[Any]) -> Mask:
    """Which items are the first of a run of equal ones."""
    starts = np.ones(len(keys), np.bool_)
    starts[1:] = keys[1:] != keys[:-1]
    return starts


def run_ends(keys: NDArray[Any]) -> Mask:
    return run_starts(keys[::-1])[::-1]


def _store_wide_integers(
    objects: NDArray[np.object_], positions: Ints, codes: NDArray[np.uint8], words: Ints
) -> None:
    numbers = objects[positions]
    fits = (numbers >= -(2**63)) & (numbers < 2**63)
    words[positions[fits]] = numbers[fits].astype(np.int64)
    for position in positions[~fits]:
        number = objects[position]
        if 0 < number < 2**64:
            codes[position], words[position] = UINT, number - 2**64
        else:  # only scaling leads past 64 bits
            codes[position], words[position] = FLOAT, np.float64(number).view(np.int64)
