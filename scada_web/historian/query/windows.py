"""Every sample of some tags in time order, a window at a time.

Each window is read in a short transaction of its own, so neither memory nor the database's log
grows with the length of an export or the slowness of whoever takes it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Engine

from scada_web.historian.query.clock_breaks import MARGIN_MS, Stretch, passes
from scada_web.historian.query.gaps import NEVER
from scada_web.historian.query.reader import Reader, read_archive
from scada_web.historian.query.request import TimeRange
from scada_web.historian.storage.samples import Ints, Mask, Samples, join

WINDOW_SAMPLES = 200_000
_TEXT_BYTES_PER_SAMPLE = 64  # so much text fills a window as one more sample does
_WINDOW_SAMPLES_PER_TAG = 30  # every window decodes a chunk of every tag, which must be worth it


class Window(NamedTuple):
    columns: Ints  # for each sample, where its tag is in the list asked for
    samples: Samples


class _Pass(NamedTuple):
    """The stretches between two times that the clock went back, and where their samples lie."""

    first: int
    last: int
    span: TimeRange

    def takes(self, samples: Samples) -> Mask:
        numbers = samples.all_stretches()
        return (self.first <= numbers) & (numbers <= self.last)


class _Track(NamedTuple):
    tag_id: int
    column: int
    span: TimeRange
    choose: Callable[[Samples], Mask] | None = None
    skip: int = 0  # samples at the very start of the span that `last` leaves out


def read_windows(
    engine: Engine, tag_ids: Sequence[int | None], span: TimeRange, last: int | None
) -> Iterator[Window]:
    """Ends at the samples that were newest when it began.

    The `last` ones are those read last, in that order. So their times fall where the clock did.
    """
    with read_archive(engine) as reader:
        archived = sorted((key, column) for column, key in enumerate(tag_ids) if key is not None)
        if last is None:
            groups = [[track for pair in archived if (track := _track(reader, *pair, span))]]
        else:
            groups = _last_tracks(reader, archived, span, last)
    for tracks in filter(None, groups):
        yield from _read_tracks(engine, tracks)


def _read_tracks(engine: Engine, tracks: list[_Track]) -> Iterator[Window]:
    from_ms = min(track.span.from_ms for track in tracks)
    to_ms = end_ms = max(track.span.to_ms for track in tracks)
    size = max(WINDOW_SAMPLES, _WINDOW_SAMPLES_PER_TAG * len(tracks))
    while from_ms <= end_ms:
        window, to_ms = _read_window(engine, tracks, TimeRange(from_ms, to_ms), size)
        if len(window.samples):
            from_ms = int(window.samples.times[0])
            yield window
        growth = min(8.0, size / max(len(window.samples), 1))
        from_ms, to_ms = to_ms + 1, min(end_ms, to_ms + 1 + int((to_ms + 1 - from_ms) * growth))


def _track(reader: Reader, tag_id: int, column: int, span: TimeRange) -> _Track | None:
    times = reader.newest_times(tag_id, span, 1)
    return _Track(tag_id, column, span._replace(to_ms=int(times[-1]))) if len(times) else None


def _last_tracks(
    reader: Reader, archived: list[tuple[int, int]], span: TimeRange, last: int
) -> list[list[_Track]]:
    """The tracks of each pass of the clock, oldest first."""
    parts = _passes(reader.stretches, span)
    groups: list[list[_Track]] = [[] for _ in parts]
    for tag_id, column in archived:
        left = last
        for part, tracks in zip(reversed(parts), reversed(groups), strict=True):
            if left > 0 and len(times := reader.newest_times(tag_id, part.span, left, part.takes)):
                first = max(0, len(times) - left)
                skip = first - int(times.searchsorted(times[first]))
                own = TimeRange(int(times[first]), int(times[-1]))
                tracks.append(_Track(tag_id, column, own, part.takes, skip))
                left -= len(times)
    return groups


def _passes(stretches: list[Stretch], span: TimeRange) -> list[_Pass]:
    """The first also has the samples with times of their own, and the last goes on."""
    parts = [_Pass(0, NEVER, span)]
    for first, *_ in passes(stretches)[1:]:
        parts[-1] = parts[-1]._replace(last=first.number - 1)
        from_ms = max(span.from_ms, first.from_ms - MARGIN_MS)
        parts.append(_Pass(first.number, NEVER, span._replace(from_ms=from_ms)))
    return [part for part in parts if part.span.from_ms <= part.span.to_ms]


def _read_window(
    engine: Engine, tracks: list[_Track], span: TimeRange, size: int
) -> tuple[Window, int]:
    """Samples from the start of `span`, and the time up to which they are complete."""
    collector = _Collector(span, size)
    with read_archive(engine) as reader:
        for track in tracks:
            collector.collect(reader, track)
    return _merge(collector.parts), collector.span.to_ms


class _Collector:
    """Gathers a window, ending it earlier than planned if it turns out too dense."""

    def __init__(self, span: TimeRange, size: int) -> None:
        self.span = span
        self.parts: list[tuple[_Track, Samples]] = []
        self._held = 0
        self._size = size
        self._limit = 2 * size

    def collect(self, reader: Reader, track: _Track) -> None:
        if track.span.to_ms < self.span.from_ms or self.span.to_ms < track.span.from_ms:
            return
        from_ms = max(self.span.from_ms, track.span.from_ms)
        for chunk in reader.chunks(track.tag_id, self.span._replace(from_ms=from_ms)):
            if chunk.summary.start_ms > min(self.span.to_ms, track.span.to_ms):
                break
            self._add(track, reader.decode(chunk))
        self._add(track, reader.head(track.tag_id, self.span))

    def _add(self, track: _Track, samples: Samples) -> None:
        samples = samples.between(*track.span)
        self._keep(track, samples[track.choose(samples)] if track.choose else samples)
        if self._held > self._limit:
            times = np.concatenate([samples.times for _, samples in self.parts])
            kept = len(times) * self._size // self._held
            to_ms = int(np.partition(times, kept)[kept])
            self.span = self.span._replace(to_ms=to_ms)
            parts, self.parts, self._held = self.parts, [], 0
            for part in parts:
                self._keep(*part)
            self._limit = max(self._limit, 2 * self._held)  # one moment cannot be split

    def _keep(self, track: _Track, samples: Samples) -> None:
        if inside := samples.between(*self.span):
            self.parts.append((track, join([inside])))  # a copy, which lets the rest go
            self._held += len(inside) + inside.text_bytes() // _TEXT_BYTES_PER_SAMPLE


def _merge(parts: list[tuple[_Track, Samples]]) -> Window:
    samples = join([samples for _, samples in parts])
    columns = np.array([track.column for track, _ in parts], np.int64)
    columns = columns.repeat(np.array([len(samples) for _, samples in parts], np.int64))
    keep = np.ones(len(samples), np.bool_)
    for track in {track for track, _ in parts if track.skip}:
        at_start = (columns == track.column) & (samples.times == track.span.from_ms)
        keep[np.flatnonzero(at_start)[: track.skip]] = False
    order = np.lexsort((columns, samples.times))
    order = order[keep[order]]
    return Window(columns[order], samples[order])
