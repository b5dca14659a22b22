"""The figures of one column, from the archive."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sqlalchemy import Engine

from scada_web.historian.counters.history import CounterHistory
from scada_web.historian.counters.judgement import HOUR_MS, CounterNote
from scada_web.historian.query.aggregate import Buckets, timeline
from scada_web.historian.query.request import TimeRange
from scada_web.historian.reports.definition import Column
from scada_web.historian.storage.samples import FLOAT, Floats, Ints, Mask, Samples
from scada_web.project.model import CounterLimits, Tag


class ColumnFigures(NamedTuple):
    values: Floats  # of each row; they mean nothing where `known` is false
    total: float
    good_ms: Ints
    notes: tuple[tuple[int, CounterNote], ...] = ()  # each with its row
    has_figure: Mask | None = None  # if a row can have one without any good time

    @property
    def known(self) -> list[bool]:
        return list(self.good_ms > 0 if self.has_figure is None else self.has_figure)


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
        for samples in self._timeline():
            buckets.add(samples)
        return buckets

    def _running(self, above: float) -> ColumnFigures:
        buckets = Buckets(self.edges)
        for samples in self._timeline():
            numbers = samples.numbers()
            running = np.where(np.isfinite(numbers), numbers > above, np.nan)
            buckets.add(_as_samples(samples.times, running))
        hours = buckets.integral / HOUR_MS
        return ColumnFigures(hours, math.fsum(hours), buckets.good_ms)

    def _consumption(self, column: Column) -> ColumnFigures:
        stated, edges = CounterLimits(column.modulus, column.max_per_hour), self.edges
        tag = self.tag
        history = CounterHistory(self.engine, tag.id, tag, self.tag_id, self.present_ms, stated)
        consumption = history.consumption(edges)
        rows = consumption.over(edges[:-1], edges[1:])
        (total,) = consumption.over(edges[:1], edges[-1:]).used
        notes = tuple(
            (row, note)
            for row, ends in enumerate(pairwise(edges.tolist()))
            for note in consumption.notes(*ends)
        )
        return ColumnFigures(rows.used, total, rows.good_ms, notes, rows.has_figure)

    def _timeline(self) -> Iterator[Samples]:
        span = TimeRange(int(self.edges[0]), int(self.edges[-1]))
        return timeline(self.engine, self.tag_id, span, self.present_ms)


def _as_samples(times: Ints, numbers: Floats) -> Samples:
    return Samples(times, np.full(len(times), FLOAT, np.uint8), numbers.view(np.int64))
