"""Time-weighted statistics of a tag over buckets, in memory that does not grow with the samples.

A sample holds until the next one. Bucket `i` is from `edges[i]` up to, but not including,
`edges[i + 1]`. Only time with a good, finite number counts; what is unknown is NaN, never 0.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Engine

from scada_web.historian.query.clock_breaks import ClockBreaks, Move
from scada_web.historian.query.gaps import NEVER
from scada_web.historian.query.reader import Reader, read_archive
from scada_web.historian.query.request import ALL_TIME, TimeRange
from scada_web.historian.query.windows import read_windows
from scada_web.historian.storage.samples import (
    NO_SAMPLES,
    Floats,
    Ints,
    Samples,
    join,
    run_ends,
    run_starts,
)


class Buckets:
    """Arrays with an item for each bucket, filled by `add`."""

    def __init__(self, edges: Sequence[int] | Ints) -> None:
        self.edges: Ints = np.asarray(edges, np.int64)
        count = len(self.edges) - 1
        self.min: Floats = np.full(count, np.nan)
        self.max: Floats = np.full(count, np.nan)
        self.last: Floats = np.full(count, np.nan)  # the last good number
        self.good_ms: Ints = np.zeros(count, np.int64)
        self.integral: Floats = np.zeros(count)  # of the number over milliseconds
        self._held = NO_SAMPLES

    @property
    def mean(self) -> Floats:
        mean = self.integral / np.where(self.good_ms > 0, self.good_ms, np.nan)
        return np.clip(mean, self.min, self.max)  # rounding must not move a constant

    @property
    def good_share(self) -> Floats:
        """From 0 to 1."""
        return self.good_ms / np.maximum(np.diff(self.edges), 1)

    def add(self, samples: Samples) -> None:
        """The next samples in time order. The last of them counts once another follows it."""
        samples = join([self._held, samples])
        self._held = samples[-1:]
        if len(samples) < 2:
            return
        edges, times = self.edges, samples.times
        crossed = edges[edges.searchsorted(times[0], "right") : edges.searchsorted(times[-1])]
        # Cut at the edges too, so that each piece has one value and lies in one bucket.
        places = times.searchsorted(crossed, "right")
        numbers = samples.numbers()
        numbers = np.insert(numbers, places, numbers[places - 1])[:-1]
        cuts = np.insert(times, places, crossed)
        starts, lengths = cuts[:-1], np.diff(cuts)
        keep = np.isfinite(numbers) & (starts >= edges[0]) & (starts < edges[-1])
        if keep.any():
            buckets = edges.searchsorted(starts[keep], "right") - 1
            self._count(buckets, numbers[keep], lengths[keep])

    def _count(self, buckets: Ints, numbers: Floats, lengths: Ints) -> None:
        firsts = np.flatnonzero(run_starts(buckets))
        which = buckets[firsts]
        self.min[which] = np.fmin(self.min[which], np.minimum.reduceat(numbers, firsts))
        self.max[which] = np.fmax(self.max[which], np.maximum.reduceat(numbers, firsts))
        self.last[which] = numbers[run_ends(buckets)]
        self.good_ms[which] += np.add.reduceat(lengths, firsts)
        self.integral[which] += np.add.reduceat(numbers * lengths, firsts)


def aggregate(
    engine: Engine, tag_id: int | None, edges: Sequence[int] | Ints, present_ms: int
) -> Buckets:
    """`edges` must rise. Nothing is known of the time after `present_ms`."""
    buckets = Buckets(edges)
    span = TimeRange(int(edges[0]), int(edges[-1]))
    for samples in timeline(engine, tag_id, span, present_ms):
        buckets.add(samples)
    return buckets


def timeline(
    engine: Engine, tag_id: int | None, span: TimeRange, present_ms: int
) -> Iterator[Samples]:
    """The sample in force before a range, those in it, and a gap where the knowledge ends.

    They come in the order of reading, and at their real times: see clock_breaks.py.
    """
    end_ms = min(span.to_ms, present_ms)
    if tag_id is None or end_ms < span.from_ms:
        return
    with read_archive(engine) as reader:
        gap_rule = reader.gap_rule(tag_id, present_ms)
        breaks = ClockBreaks(reader.stretches, present_ms)
        before = _last_read(reader, tag_id, span.from_ms - 1, breaks)
    last = gap_rule.marked(before, span.from_ms - 1)[-1:]
    yield last
    for samples in filter(None, _as_read(engine, tag_id, TimeRange(span.from_ms, end_ms), breaks)):
        if last:  # a device's own record can lie among samples that were moved
            samples = replace(samples, times=np.maximum(samples.times, last.times[0]))
        yield gap_rule.marked(join([last, samples]), int(samples.times[-1]))[len(last) :]
        last = samples[-1:]
    yield join([gap_rule.marked(last, end_ms)[1:], Samples.gaps(np.array([end_ms], np.int64))])


def _as_read(
    engine: Engine, tag_id: int, span: TimeRange, breaks: ClockBreaks
) -> Iterator[Samples]:
    def staying(after: tuple[int, int], before: tuple[int, int]) -> Iterator[Samples]:
        """Each end is a time and a stretch, which orders the samples of that very time."""
        if after[0] > before[0]:
            return
        for _, samples in read_windows(engine, [tag_id], TimeRange(after[0], before[0]), None):
            if breaks.moves:
                times, numbers = samples.times, samples.all_stretches()
                keep = breaks.stays(samples) & ((times > after[0]) | (numbers > after[1]))
                samples = samples[keep & ((times < before[0]) | (numbers < before[1]))]
            yield samples

    reached = span.from_ms, -1
    for move in breaks.moves:
        if move.real.from_ms <= span.to_ms and span.from_ms <= move.real.to_ms:
            yield from staying(reached, (move.real.from_ms, move.number))
            reached = max(reached, (move.real.from_ms, move.number))
            for _, samples in read_windows(engine, [tag_id], move.stored_part(span), None):
                yield _moved(samples[move.takes(samples)], move)
    yield from staying(reached, (span.to_ms, NEVER))


def _last_read(reader: Reader, tag_id: int, time_ms: int, breaks: ClockBreaks) -> Samples:
    span = TimeRange(ALL_TIME.from_ms, time_ms)
    for move in breaks.moves:
        if move.real.from_ms <= time_ms < move.real.to_ms:
            return _moved(reader.last_chosen(tag_id, move.stored_part(span), move.takes), move)
    last = reader.last_chosen(tag_id, span, breaks.stays)
    ended_ms = [move.real.to_ms for move in breaks.moves if move.real.to_ms <= time_ms]
    if last and ended_ms and last.times[0] < ended_ms[-1] and last.all_stretches()[0]:
        return Samples.gaps(np.array(ended_ms[-1:], np.int64))  # every stretch ends with one
    return last


def _moved(samples: Samples, move: Move) -> Samples:
    return replace(samples, times=move.real_times(samples.times))
