"""Every sample of some tags in time order, a window at a time.

Each window is read in a short transaction of its own, so neither memory nor the database's log
grows with the length of an export or the slowness of whoever takes it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Engine

from scada_web.archive.query import TimeRange
from scada_web.archive.reader import Reader, read_archive
from scada_web.archive.samples import Ints, Samples, join

WINDOW_SAMPLES = 200_000


class Window(NamedTuple):
    columns: Ints  # for each sample, where its tag is in the list asked for
    samples: Samples


class _Track(NamedTuple):
    tag_id: int
    column: int
    span: TimeRange
    skip: int = 0  # samples at the very start of the span that `last` leaves out


def scan(
    engine: Engine, tag_ids: Sequence[int | None], span: TimeRange, last: int | None
) -> Iterator[Window]:
    """Ends at the samples that were newest when it began."""
    with read_archive(engine) as reader:
        archived = sorted((key, column) for column, key in enumerate(tag_ids) if key is not None)
        tracks = [track for pair in archived if (track := _track(reader, *pair, span, last))]
    if not tracks:
        return
    from_ms = min(track.span.from_ms for track in tracks)
    to_ms = end_ms = max(track.span.to_ms for track in tracks)
    while from_ms <= end_ms:
        with read_archive(engine) as reader:
            window, to_ms = _read_window(reader, tracks, TimeRange(from_ms, to_ms))
        if len(window.samples):
            from_ms = int(window.samples.times[0])
            yield window
        growth = min(8.0, WINDOW_SAMPLES / max(len(window.samples), 1))
        from_ms, to_ms = to_ms + 1, min(end_ms, to_ms + 1 + int((to_ms + 1 - from_ms) * growth))


def _track(
    reader: Reader, tag_id: int, column: int, span: TimeRange, last: int | None
) -> _Track | None:
    times = reader.newest_times(tag_id, span, last or 1)
    if not len(times):
        return None
    if last is None:
        return _Track(tag_id, column, TimeRange(span.from_ms, int(times[-1])))
    first = max(0, len(times) - last)
    skip = first - int(times.searchsorted(times[first]))
    return _Track(tag_id, column, TimeRange(int(times[first]), int(times[-1])), skip)


def _read_window(reader: Reader, tracks: list[_Track], span: TimeRange) -> tuple[Window, int]:
    """The samples from the start of `span`, and up to when: earlier than asked, if it is dense."""
    parts: list[tuple[_Track, Samples]] = []
    held, limit, to_ms = 0, 2 * WINDOW_SAMPLES, span.to_ms
    for track in tracks:
        own = TimeRange(max(span.from_ms, track.span.from_ms), min(to_ms, track.span.to_ms))
        if own.from_ms > own.to_ms:
            continue
        for chunk in reader.chunks(track.tag_id, own):
            if chunk.summary.start_ms > to_ms:
                break
            parts.append((track, _clip(reader.decode(chunk), own.from_ms, min(own.to_ms, to_ms))))
            held += len(parts[-1][1])
            if held > limit:
                parts, held, to_ms = _halve(parts, span.from_ms)
        parts.append((track, _clip(reader.head(track.tag_id), own.from_ms, min(own.to_ms, to_ms))))
        held += len(parts[-1][1])
        if held > limit:
            parts, held, to_ms = _halve(parts, span.from_ms)
            limit = max(limit, 2 * held)  # one moment cannot be split, however many samples it has
    return _merge(parts), to_ms


def _clip(samples: Samples, from_ms: int, to_ms: int) -> Samples:
    return join([samples.between(from_ms, to_ms)])  # a copy, which lets the rest go


def _halve(
    parts: list[tuple[_Track, Samples]], from_ms: int
) -> tuple[list[tuple[_Track, Samples]], int, int]:
    times = np.concatenate([samples.times for _, samples in parts])
    to_ms = int(np.partition(times, WINDOW_SAMPLES)[WINDOW_SAMPLES])
    parts = [(track, _clip(samples, from_ms, to_ms)) for track, samples in parts]
    return parts, sum(len(samples) for _, samples in parts), to_ms


def _merge(parts: list[tuple[_Track, Samples]]) -> Window:
    samples = join([samples for _, samples in parts])
    columns = np.array([track.column for track, _ in parts], np.int64)
    columns = columns.repeat([len(samples) for _, samples in parts])
    keep = np.ones(len(samples), np.bool_)
    for track in {track for track, _ in parts if track.skip}:
        at_start = (columns == track.column) & (samples.times == track.span.from_ms)
        keep[np.flatnonzero(at_start)[: track.skip]] = False
    order = np.lexsort((columns, samples.times))
    order = order[keep[order]]
    return Window(columns[order], samples[order])
