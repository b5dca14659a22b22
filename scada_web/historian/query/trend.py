"""Series for trends: thinned, with every peak and gap kept."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice, takewhile

import numpy as np
from sqlalchemy import Engine

from scada_web.historian.query.gaps import NEVER, GapRule
from scada_web.historian.query.reader import Expired, Reader, read_archive
from scada_web.historian.query.request import ALL_TIME, TimeRange
from scada_web.historian.storage.codec import decode_chunk
from scada_web.historian.storage.samples import (
    BAD,
    BOOL,
    FLOAT,
    INT,
    NO_SAMPLES,
    STALE,
    Samples,
    join,
    run_ends,
    run_starts,
)
from scada_web.historian.storage.summary import Summary

MAX_TEXT_BYTES = 16 * 1024 * 1024  # of one series

_POINTS_AT_ONCE = 100_000
_THIN_EVERY_SAMPLES = 300_000
_SUMMARIES_AT_ONCE = 2000
_CODE_OF_KIND = {"stale": STALE, "bad": BAD, "bool": BOOL, "int": INT, "float": FLOAT}


def read_history(
    engine: Engine,
    tags: Mapping[str, int | None],
    span: TimeRange,
    points: int,
    now_ms: int,
    *,
    is_behind: bool = False,
) -> dict[str, Samples]:
    """The series of the first tags, as many as it is safe to hold, and always of one."""
    asked = list(islice(tags.items(), max(1, _POINTS_AT_ONCE // points)))
    series: dict[int | None, Samples] = {None: NO_SAMPLES}
    ids = [tag_id for _, tag_id in asked if tag_id is not None]
    text_bytes = 0
    with read_archive(engine) as reader:
        if is_behind:
            reader.note_behind()
        for tag_id in [*ids[:1], *sorted(ids[1:])]:  # the reader is quickest in the order of ids
            series[tag_id] = _series(reader, tag_id, span, points, now_ms)
            if (text_bytes := text_bytes + series[tag_id].text_bytes()) > MAX_TEXT_BYTES:
                break
    return {name: series[key] for name, key in takewhile(lambda tag: tag[1] in series, asked)}


def each_series(
    tags: Mapping[str, int | None], read: Callable[[Mapping[str, int | None]], dict[str, Samples]]
) -> Iterator[tuple[str, Samples]]:
    """Call `read_history` until all tags are read. No transaction is open between two series."""
    left = dict(tags)
    while left:
        found = read(left)
        for name in list(found):
            del left[name]
            yield name, found.pop(name)


def _series(reader: Reader, tag_id: int, span: TimeRange, points: int, now_ms: int) -> Samples:
    bucket_ms = asked_bucket_ms = (span.to_ms - span.from_ms) // points + 1
    parts: list[Samples] = []
    total = unthinned = text_bytes = 0
    opening = NO_SAMPLES
    gap_rule = reader.gap_rule(tag_id, now_ms)
    expired = map(_remains, reader.expired(tag_id, span))
    stored = (
        _parts(reader, tag_id, span, bucket_ms, points)
        if gap_rule.hold_ms == NEVER
        else _records(reader, tag_id, span, gap_rule)
    )
    for whole, count in chain(expired, stored):
        if earlier := whole.between(ALL_TIME.from_ms, span.from_ms - 1):
            opening = earlier[-1:]
        part = whole.between(*span)
        parts.append(part)
        total, unthinned = total + count, unthinned + len(part)
        text_bytes += part.text_bytes()
        if unthinned > _THIN_EVERY_SAMPLES or text_bytes > MAX_TEXT_BYTES:
            parts, unthinned = [_thin(join(parts), span.from_ms, bucket_ms)], 0
            # Texts that are too long to hold get wider buckets, with room left for what follows.
            while (text_bytes := parts[0].text_bytes()) > MAX_TEXT_BYTES * 3 // 4:
                bucket_ms *= 2
                parts = [_thin(parts[0], span.from_ms, bucket_ms)]
    samples = join(parts).in_time_order()
    if total > points or bucket_ms > asked_bucket_ms:
        samples = _thin(samples, span.from_ms, bucket_ms)
    if span.from_ms <= now_ms and not (samples and samples.times[0] == span.from_ms):
        in_force = reader.in_force(tag_id, span.from_ms, gap_rule)
        opening = join([opening, in_force]).in_time_order()[-1:]
        opening = replace(opening, times=np.full(len(opening), span.from_ms, np.int64))
        samples = join([opening, samples])
    # Thinned samples lie far apart, so only their end is left to be marked.
    return join([samples[:-1], gap_rule.marked(samples[-1:], span.to_ms)])


def _records(
    reader: Reader, tag_id: int, span: TimeRange, gap_rule: GapRule
) -> Iterator[tuple[Samples, int]]:
    """Those of a device's log, which are few. A summary would hide where some are missing."""
    stored = join([reader.last_stored(tag_id, span.from_ms - 1), reader.samples(tag_id, span)])
    samples = gap_rule.marked(stored, span.to_ms).between(*span)
    yield samples, len(samples)


def _parts(
    reader: Reader, tag_id: int, span: TimeRange, bucket_ms: int, points: int
) -> Iterator[tuple[Samples, int]]:
    """Samples in the range, and how many stored samples they stand for."""
    outlined: list[Summary] = []
    total = 0
    for chunk in reader.chunks(tag_id, span):
        summary = chunk.summary
        # Until there are more samples than points, all of them may be wanted.
        if total > points and _can_outline(summary, span, bucket_ms):
            outlined.append(summary)
        else:
            samples = reader.decode(chunk).between(*span)
            total += len(samples)
            yield samples, len(samples)
        if len(outlined) == _SUMMARIES_AT_ONCE:
            yield _outline(outlined)
            outlined = []
    if outlined:
        yield _outline(outlined)
    # The head before the range is needed too, for the value in force, so is read only once.
    head = reader.head(tag_id, span._replace(from_ms=ALL_TIME.from_ms)).between(*span)
    yield head, len(head)


def _can_outline(summary: Summary, span: TimeRange, bucket_ms: int) -> bool:
    """Is the chunk narrower than a bucket, with nothing to show that its summary lacks?"""
    return (
        span.covers(TimeRange(summary.start_ms, summary.end_ms))
        and summary.end_ms - summary.start_ms <= bucket_ms
        and is_outlined_by(summary)
    )


def is_outlined_by(summary: Summary) -> bool:
    """Does a summary hold its chunk's exact extremes, and hide no gap?"""
    return (
        summary.kind in _CODE_OF_KIND
        and summary.good_count in (0, summary.sample_count)
        and (summary.kind != "int" or max(-(summary.min or 0), summary.max or 0) < 2**53)
    )


def _remains(chunks: list[Expired]) -> tuple[Samples, int]:
    parts = [decode_chunk(chunk.outline) for chunk in chunks if chunk.outline]
    if plain := [chunk.summary for chunk in chunks if not chunk.outline]:
        parts.append(_outline(plain)[0])
    samples = join(parts).in_time_order()
    return samples, len(samples)


def _outline(summaries: list[Summary]) -> tuple[Samples, int]:
    """The first, lowest, highest and last sample of each chunk."""
    times = np.array(
        [(s.start_ms, s.min_ms or s.start_ms, s.max_ms or s.start_ms, s.end_ms) for s in summaries]
    ).ravel()
    numbers = np.array([(s.first, s.min, s.max, s.last) for s in summaries], np.float64).ravel()
    codes = np.array([_CODE_OF_KIND[s.kind] for s in summaries], np.uint8).repeat(4)
    whole = np.where((codes == BOOL) | (codes == INT), numbers, 0).astype(np.int64)
    samples = Samples(times, codes, np.where(codes == FLOAT, numbers.view(np.int64), whole))
    samples = samples.in_time_order()
    distinct = run_starts(samples.times) | run_starts(samples.words)
    return samples[distinct], sum(s.sample_count for s in summaries)


def _thin(samples: Samples, from_ms: int, bucket_ms: int) -> Samples:
    """Keep each bucket's lowest, highest and last sample, and both ends of its first gap."""
    samples = samples.in_time_order()
    buckets = (samples.times - from_ms) // bucket_ms
    firsts = run_starts(buckets)
    starts, bucket_of = np.flatnonzero(firsts), firsts.cumsum() - 1
    numbers, good = samples.numbers(), samples.codes >= BOOL
    flips = run_starts(good)
    keep = run_ends(buckets)
    for wanted in (
        numbers == np.fmin.reduceat(numbers, starts)[bucket_of],
        numbers == np.fmax.reduceat(numbers, starts)[bucket_of],
        flips & ~good,
        flips & good,
    ):
        positions = np.flatnonzero(wanted)
        keep[positions[run_starts(buckets[positions])]] = True
    # A gap that is shown must be shown to end where it did.
    flip_at = np.flatnonzero(flips)
    keep[flip_at[1:][(keep & ~good)[flip_at[:-1]]]] = True
    return samples[keep]
