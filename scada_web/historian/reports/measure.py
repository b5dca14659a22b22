"""The figures of one column, from the archive."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sqlalchemy import Engine

from drivers import msg
from scada_web.historian.query.aggregate import Buckets, timeline
from scada_web.historian.query.request import QueryError, TimeRange
from scada_web.historian.reports import consumption
from scada_web.historian.reports.consumption import MAX_EXCURSION_MS, CounterAnomaly
from scada_web.historian.reports.definition import Column
from scada_web.historian.storage.samples import FLOAT, NO_SAMPLES, Floats, Ints, Samples, join
from scada_web.project.model import Tag

MAX_COUNTER_READINGS = 2_000_000  # after thinning, which leaves an honest counter two a minute
MAX_FALLS = 10_000

_HOUR_MS = 3_600_000
_RECENT_MS = 120_000  # besides the tag's own time between samples
_MARGINS_MS = (2 * MAX_EXCURSION_MS, 26 * _HOUR_MS, 32 * 24 * _HOUR_MS)


class ColumnFigures(NamedTuple):
    values: Floats  # of each row; they mean nothing where `known` is false
    total: float
    good_ms: Ints
    anomalies: tuple[tuple[int, CounterAnomaly], ...] = ()

    @property
    def known(self) -> list[bool]:
        return list((self.good_ms > 0) | (self.values > 0))


@dataclass
class TagHistory:
    """One tag's history over a report's rows. Its min, max and mean share one reading of it."""

    engine: Engine
    tag: Tag
    tag_id: int | None
    edges: Ints
    present_ms: int

    def measure(self, column: Column) -> ColumnFigures:
        if column.statistic == "consumption":
            return self._consumption(column)
        if column.statistic == "running":
            return self._running(column.above)
        buckets = self._buckets
        if column.statistic == "min":
            return ColumnFigures(buckets.min, np.fmin.reduce(buckets.min), buckets.good_ms)
        if column.statistic == "max":
            return ColumnFigures(buckets.max, np.fmax.reduce(buckets.max), buckets.good_ms)
        mean = buckets.integral.sum() / max(int(buckets.good_ms.sum()), 1)
        return ColumnFigures(buckets.mean, float(mean), buckets.good_ms)

    @cached_property
    def _buckets(self) -> Buckets:
        buckets = Buckets(self.edges)
        for samples in self._timeline(self.edges[0], self.edges[-1]):
            buckets.add(samples)
        return buckets

    def _running(self, above: float) -> ColumnFigures:
        buckets = Buckets(self.edges)
        for samples in self._timeline(self.edges[0], self.edges[-1]):
            numbers = samples.numbers()
            running = np.where(np.isfinite(numbers), numbers > above, np.nan)
            buckets.add(_as_samples(samples.times, running))
        hours = buckets.integral / _HOUR_MS
        return ColumnFigures(hours, math.fsum(hours), buckets.good_ms)

    def _consumption(self, column: Column) -> ColumnFigures:
        from_ms = self.edges[0] - self._margin_ms(self.edges[0], -1)
        to_ms = self.edges[-1] + self._margin_ms(self.edges[-1], 1)
        readings = self._readings(from_ms, to_ms)
        times, values = readings.times, readings.numbers()
        counted = consumption.count(
            times, values, column.modulus or modulus_of(self.tag), column.max_per_hour
        )
        used, anomalies = consumption.by_row(times, counted, self.edges)
        used = used.round(9)  # the noise of subtracting binary fractions
        # Use is known only between two true readings, and from a recent one until now.
        recent_ms = _RECENT_MS + 1000 * max(self.tag.period_s, self.tag.archive.interval_s)
        is_recent = self.present_ms - np.roll(times, 1) <= recent_ms
        closed = counted.trusted | ((times == self.present_ms) & is_recent)
        covered = counted.trusted & np.roll(closed, -1)
        buckets = Buckets(self.edges)
        buckets.add(_as_samples(times, np.where(covered, 0, np.nan)))
        return ColumnFigures(used, round(math.fsum(used), 9), buckets.good_ms, tuple(anomalies))

    def _margin_ms(self, edge_ms: int, direction: int) -> int:
        """Far enough past an end of the report to see beyond a gap or a run of zeros."""
        for margin_ms in _MARGINS_MS:
            for samples in self._timeline(*sorted([edge_ms, edge_ms + direction * margin_ms])):
                beyond = (samples.times - edge_ms) * direction >= 0
                if (beyond & (np.abs(samples.numbers()) > 0)).any():
                    return margin_ms
        return _MARGINS_MS[0]

    def _readings(self, from_ms: int, to_ms: int) -> Samples:
        parts, size, falls = [NO_SAMPLES], 0, 0
        for samples in self._timeline(from_ms, to_ms):
            numbers = samples.numbers()
            parts.append(samples[consumption.worth_keeping(samples.times, numbers)])
            size += len(parts[-1])
            falls += int(np.count_nonzero(numbers[1:] < numbers[:-1]))
            if size > MAX_COUNTER_READINGS or falls > MAX_FALLS:
                tag = self.tag.id
                reason = msg("{tag} falls or breaks off too often to be read as a counter", tag)
                raise QueryError(msg("{reason}; choose another statistic, or fewer days", reason))
        return join(parts)

    def _timeline(self, from_ms: int, to_ms: int) -> Iterator[Samples]:
        span = TimeRange(int(from_ms), int(to_ms))
        return timeline(self.engine, self.tag_id, span, self.present_ms)


def modulus_of(tag: Tag) -> float | None:
    """Where a register of the tag's type comes round to zero, in engineering units."""
    point = tag.point
    match = re.fullmatch(r"(u?int|bcd|mod)(\d+)", str(getattr(point, "type", "")))
    if not match or point.raw_kind != "int":
        return None
    size = int(match[2])
    if match[1] == "mod":
        counts = size ** getattr(point, "registers", 1)
    else:
        counts = 10 ** (size // 4) if match[1] == "bcd" else 2**size
    return float(counts) * abs(point.scale)


def _as_samples(times: Ints, numbers: Floats) -> Samples:
    return Samples(times, np.full(len(times), FLOAT, np.uint8), numbers.view(np.int64))
