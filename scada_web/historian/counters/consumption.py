"""A counter's judged steps, added up over periods. No I/O."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scada_web.historian.counters.judgement import CounterNote, Steps
from scada_web.historian.counters.readings import rounded
from scada_web.historian.storage.samples import Floats, Ints, Mask


class Amounts(NamedTuple):
    """What was counted in each of some periods."""

    used: Floats
    known_ms: Ints  # less than the period's length wherever the figure is not exact
    good_ms: Ints  # the same without the outages, even those that two readings bridge
    carried: Floats  # the part of `used` that may belong to an earlier period

    @property
    def has_figure(self) -> Mask:
        """Elsewhere nothing is known, which is not zero."""
        return (self.known_ms > 0) | (self.used > 0)


class Consumption:
    """Use belongs to the period in which it was read. A reading on an edge closes a period."""

    def __init__(
        self, steps: Steps, edges: Ints, at_edges: Floats, *, is_logged: bool = False
    ) -> None:
        """Periods can start and end at `edges`, where the counter showed `at_edges`.

        A logged counter has only occasional records, which do not hold until the next one.
        """
        self._edges = edges
        # One more step at each end, of which nothing is known, spares every look-up a check.
        times = np.concatenate([edges[:1] - 1, steps.times, edges[-1:] + 1])
        times[0], times[-1] = times.min(), times.max()
        size = len(times) - 1
        used, certain = _padded(steps.used, size), _padded(steps.certain, size)
        broken = _padded(steps.broken, size)

        step = times.searchsorted(edges, "right") - 1
        level = np.append(np.nan, steps.values)[step]
        since = np.where(broken[step], 0, np.clip(np.nan_to_num(at_edges - level), 0, used[step]))
        self._totals = _running(used)[step] + since

        lengths, into = np.diff(times), edges - times[step]
        is_cut = (into > 0) & (broken[step] | is_logged)

        def time_within(chosen: Mask) -> tuple[Ints, Ints]:
            """Of the chosen steps, before each edge as the start of a period, and as its end."""
            sums = _running(lengths * chosen)
            as_end = sums[step] + into * (chosen[step] & ~is_cut)
            return np.where(is_cut, sums[step + 1], as_end), as_end

        self._known_ms, self._good_ms = time_within(certain), time_within(certain & ~broken)
        self._doubts = _running(~certain & (lengths == 0))[step]
        self._carried = np.where(is_cut, used[step], 0)
        self._resumes_ms, self._is_broken = times[step + 1], broken[step]

        self._noted: dict[CounterNote, list[int]] = defaultdict(list)
        for at, note in steps.notes:
            self._noted[note].append(int(steps.times[at + 1]))
        false = self._noted[CounterNote.FALSE]
        false[:] = sorted([*false, *steps.false_times.tolist()])

    def over(self, starts: Sequence[int] | Ints, ends: Sequence[int] | Ints) -> Amounts:
        first, last = self._edges.searchsorted(starts), self._edges.searchsorted(ends)
        has_doubt = self._doubts[last] > self._doubts[first]  # even one that took no time
        known_ms, good_ms = (
            np.maximum(as_end[last] - as_start[first] - has_doubt, 0)
            for as_start, as_end in (self._known_ms, self._good_ms)
        )
        carried = self._carried[first] * (self._resumes_ms[first] <= self._edges[last])
        used = rounded(self._totals[last] - self._totals[first])
        return Amounts(used, known_ms, good_ms, carried)

    def notes(self, start_ms: int, end_ms: int) -> list[CounterNote]:
        """Of one period, each note once."""
        notes = [
            note
            for note, times in self._noted.items()
            if bisect_right(times, start_ms) < bisect_right(times, end_ms)
        ]
        is_broken = self._is_broken[self._edges.searchsorted(start_ms)]
        if is_broken and self.over([start_ms], [end_ms]).carried[0] > 0:
            notes.append(CounterNote.CATCH_UP)
        return sorted(notes)


def _padded(of_steps: NDArray[Any], size: int) -> NDArray[Any]:
    padded = np.zeros(size, of_steps.dtype)
    padded[1 : 1 + len(of_steps)] = of_steps
    return padded


def _running(of_steps: NDArray[Any]) -> NDArray[Any]:
    """The sum of all steps before each reading."""
    return np.append(0, np.cumsum(of_steps))
