"""Tags over regular intervals of local time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from itertools import count, pairwise
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import Engine

from drivers import Value, joined, msg
from drivers.units import parse_seconds
from scada_web.core.times import to_datetime, to_ms
from scada_web.historian.query.aggregate import Buckets, timeline
from scada_web.historian.query.request import QueryError, TimeRange
from scada_web.historian.storage.samples import BOOL, TEXT, Floats

_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS


class Statistic(StrEnum):
    MEAN = "mean"
    MIN = "min"
    MAX = "max"
    LAST = "last"
    CONSUMPTION = "consumption"  # which is worked out in counters/, not here


def parse_step_ms(text: str) -> int:
    try:
        step_ms = round(parse_seconds(text[:80]) * 1000)
    except ValueError as error:
        raise QueryError(joined(["every", error], ": ")) from None
    if not 0 < step_ms <= 366 * _DAY_MS or (_DAY_MS % step_ms and step_ms % _DAY_MS):
        rule = msg("divide a day evenly, as 10s, 15min and 8h do, or be from 1 to 366 whole days")
        raise QueryError(msg("every: {text!r} must {rule}", text, rule))
    return step_ms


def interval_edges(span: TimeRange, step_ms: int, zone: ZoneInfo) -> Iterator[int]:
    """Of the whole intervals that cover a range. One that starts as the range ends is left out."""
    edges = _edges_from(to_datetime(span.from_ms).astimezone(zone).date(), step_ms, zone)
    begun = False
    for start_ms, end_ms in pairwise(edges):
        if end_ms > max(start_ms, span.from_ms):
            if not begun:
                begun = True
                yield start_ms
            yield end_ms
            if end_ms >= span.to_ms:
                return


def _edges_from(first: date, step_ms: int, zone: ZoneInfo) -> Iterator[int]:
    """Short intervals keep their length when the clocks change; long ones keep to the clock."""
    for days in count(0, max(1, step_ms // _DAY_MS)):
        midnight = datetime.combine(first + timedelta(days), time(), zone)
        if step_ms <= _HOUR_MS:
            yield from range(to_ms(midnight), to_ms(midnight + timedelta(1)), step_ms)
        else:
            steps = range(0, _DAY_MS, step_ms)
            yield from (to_ms(midnight + timedelta(milliseconds=at_ms)) for at_ms in steps)


def resample(
    engine: Engine, tag_id: int | None, edges: list[int], statistic: Statistic, present_ms: int
) -> tuple[list[Value | None], Floats]:
    """Each interval's value, or None if it was never good, and the share of it that was good."""
    buckets = Buckets(edges)
    values = np.empty(len(edges) - 1, object)
    for samples in timeline(engine, tag_id, TimeRange(edges[0], edges[-1]), present_ms):
        if statistic is not Statistic.LAST:
            buckets.add(samples)
            continue
        # Buckets hold floats, but the last value may be text or a 64-bit counter.
        buckets.add(replace(samples, codes=np.where(samples.codes == TEXT, BOOL, samples.codes)))
        good = samples[samples.codes >= BOOL]
        newest = good.times.searchsorted(buckets.edges[1:]) - 1
        values[newest >= 0] = np.array(good[newest[newest >= 0]].values(), object)
    if statistic is not Statistic.LAST:
        numbers = {"mean": buckets.mean, "min": buckets.min, "max": buckets.max}
        values[:] = numbers[statistic]
    values[buckets.good_ms == 0] = None
    return values.tolist(), buckets.good_share
