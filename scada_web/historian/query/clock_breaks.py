"""Where the server's clock broke off, and when the samples that it misdated were really read.

A *stretch* is a time in which the server ran and its clock went steadily. A start or a step of the
clock begins the next. They are numbered in the order in which they happened, and each live sample
carries the number of its stretch. So two passes over the same time can be told apart.

Stored times are never changed. Instead `aggregate.timeline` applies the `moves` that are worked out
here, and so gives each sample once, in the order of reading, with times that never fall:

- A stretch in 1970, a week early or years ahead moves to where the step that ended it shows it was.
  If no step ended it, it moves to just before the stretch that follows.
- So does one that began at about the time of the last shutdown, and was soon stepped.
- So does one that a step began, if later steps took the clock back to where it had been.
- What was stamped later than the next stretch began is drawn back to that moment.

The newest stretch stays as it is, since "now" and "today" are by its clock.

To judge a counter, read it through `timeline`, and ask `read_breaks(...).longest_ms(times)` how
long each rise may really have taken.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
import orjson
from sqlalchemy import Connection, Engine

from scada_web.core.database import reading
from scada_web.core.database.states import StateStore, read_states
from scada_web.historian.query.request import ALL_TIME, TimeRange
from scada_web.historian.storage.samples import Floats, Ints, Mask, Samples

STRETCH_KIND = "clock"  # of state, by number: a Stretch
MAX_SETTING_MS = 3_600_000  # from a start until a time server has set the clock
# A machine with no clock of its own starts within an hour before its shutdown, or just after it.
_RESUMED_MS = range(-3_600_000, 600_000)
_MAX_LEFT_MS = 60_000  # by which a clock that is put back by hand may miss its earlier time
MARGIN_MS = 120_000  # by which samples can lie outside what has been saved of their stretch


class Doubt(StrEnum):
    """Why a clock cannot be trusted."""

    UNSET = "unset"  # it shows a time before this program was written
    BEHIND = "behind"  # history has a later time already
    AHEAD = "ahead"  # it has left out more than a usual shutdown does


class Stretch(NamedTuple):
    """A time in which the server ran and its clock went steadily, as that clock showed it."""

    number: int  # 0 is the last moment that release 1 recorded
    from_ms: int
    to_ms: int
    step_ms: int | None = None  # by how much the clock was set as it began; None after a start
    doubt: Doubt | None = None
    confirmed: bool = False  # an admin has said that its clock is right

    def takes(self, samples: Samples) -> Mask:
        """Its own samples, and those with times of their own."""
        return np.isin(samples.all_stretches(), (0, self.number))

    def resumes(self, before: "Stretch") -> bool:
        """Whether it is a start whose clock may only have gone on from the shutdown."""
        return self.step_ms is None and self.from_ms - before.to_ms in _RESUMED_MS

    def is_set_soon(self, after: "Stretch") -> bool:
        """Whether it is a start that a step ended, as soon as a time server would."""
        is_brief = self.to_ms - self.from_ms <= MAX_SETTING_MS and not self.confirmed
        return is_brief and self.step_ms is None and after.step_ms is not None


class Move(NamedTuple):
    """The samples of one stretch that were not read at their stored times."""

    number: int
    stored: TimeRange
    shift_ms: int
    real: TimeRange

    def takes(self, samples: Samples) -> Mask:
        taken: Mask = samples.all_stretches() == self.number
        return taken & (samples.times >= self.stored.from_ms)

    def real_times(self, times: Ints) -> Ints:
        return np.clip(times + self.shift_ms, *self.real)

    def stored_part(self, span: TimeRange) -> TimeRange:
        """The stored times that move into a range which meets `real`."""
        from_ms, to_ms = self.stored
        return TimeRange(
            from_ms if span.from_ms <= self.real.from_ms else span.from_ms - self.shift_ms,
            to_ms if span.to_ms >= self.real.to_ms else span.to_ms - self.shift_ms,
        )


class ClockBreaks:
    """What the stretches, oldest first, say about the real times of samples."""

    def __init__(self, stretches: Sequence[Stretch], present_ms: int) -> None:
        self.moves: list[Move] = []  # in the order of reading
        self.real: dict[int, TimeRange] = {}  # when each stretch was, by its number
        self._hidden: list[tuple[int, float]] = []  # when, and how much time may be missing there
        next_ms = ALL_TIME.to_ms
        self._is_trusted = not (stretches and stretches[-1].doubt)
        if not self._is_trusted:
            is_running = abs(present_ms - stretches[-1].to_ms) <= MAX_SETTING_MS
            next_ms = next_ms if is_running else present_ms
        error_ms: int | None = None  # of the clock, where a later stretch of its run is trusted
        missed_ms = 0  # a clock that only goes on from each shutdown makes up for them all at once
        for at in reversed(range(len(stretches))):
            stretch = stretches[at]
            resumes = at > 0 and stretch.resumes(stretches[at - 1])
            was_behind = resumes and error_ms is not None and stretch.is_set_soon(stretches[at + 1])
            was_set_wrong = error_ms is not None and _undoes(error_ms, stretches, at)
            shift_ms = self._shift_ms(stretch, was_behind or was_set_wrong, next_ms, error_ms)
            real = self._place(stretch, shift_ms, next_ms)
            pause_ms = next_ms - real.to_ms if next_ms < ALL_TIME.to_ms else 0
            missed_ms = pause_ms + (missed_ms if pause_ms in _RESUMED_MS else 0)
            if resumes and missed_ms:
                self._hidden.append((real.from_ms, missed_ms))
            if stretch.step_ms is None or (stretch.doubt and error_ms is None):
                error_ms = None
            else:
                error_ms = stretch.step_ms + shift_ms
            next_ms = real.from_ms
        self.moves.reverse()
        self._hidden += self._shortened_pauses(stretches)
        # When the server first ran, as far as that is known; and when it surely did, which is later
        # if its first clock was soon set.
        self.began_ms = self.surely_began_ms = 0
        if stretches and stretches[0].number:
            self.began_ms = self.surely_began_ms = self.real[stretches[0].number].from_ms
            if len(stretches) > 1 and stretches[0].is_set_soon(stretches[1]):
                self.surely_began_ms = self.real[stretches[1].number].from_ms

    def longest_ms(self, times: Ints) -> Floats:
        """How long it may really have been from each time of a timeline to the next.

        Away from breaks that is their difference. It is infinite where nothing is known.
        """
        lengths = np.diff(times).astype(np.float64)
        for time_ms, hidden_ms in self._hidden:
            first = max(0, int(times.searchsorted(time_ms)) - 1)
            lengths[first : times.searchsorted(time_ms, "right")] += hidden_ms
        return lengths

    def stays(self, samples: Samples) -> Mask:
        """Which samples were read at their stored times."""
        stays = np.ones(len(samples), np.bool_)
        numbers = set(np.unique(samples.all_stretches()).tolist()) if self.moves else ()
        for move in self.moves:
            if move.number in numbers:
                stays &= ~move.takes(samples)
        return stays

    def _shortened_pauses(self, stretches: Sequence[Stretch]) -> Iterator[tuple[int, float]]:
        """A clock that was put forward by mistake makes the next shutdown look shorter."""
        shifts = {move.number: move.shift_ms for move in self.moves}
        ahead_ms = 0
        for before, stretch in pairwise(stretches):
            if stretch.step_ms is not None:
                step_ms = stretch.step_ms + shifts.get(stretch.number, 0)
                ahead_ms = max(0, ahead_ms + step_ms - shifts.get(before.number, 0))
            elif ahead_ms and not stretch.resumes(before):
                yield self.real[stretch.number].from_ms, ahead_ms
                ahead_ms = 0

    def _shift_ms(
        self, stretch: Stretch, was_wrong: bool, next_ms: int, error_ms: int | None
    ) -> int:
        was_ahead = stretch.from_ms > next_ms and (self._is_trusted or error_ms is not None)
        if not (stretch.doubt or was_wrong or was_ahead):
            return 0
        if error_ms is not None:
            return error_ms
        shift_ms = 0 if next_ms == ALL_TIME.to_ms else next_ms - 1 - stretch.to_ms
        self._hidden += [(stretch.from_ms + shift_ms, math.inf), (next_ms, math.inf)]
        return shift_ms

    def _place(self, stretch: Stretch, shift_ms: int, next_ms: int) -> TimeRange:
        from_ms, to_ms = stretch.from_ms + shift_ms, stretch.to_ms + shift_ms
        real = self.real[stretch.number] = TimeRange(min(from_ms, next_ms), min(to_ms, next_ms))
        stored = TimeRange(stretch.from_ms - MARGIN_MS, stretch.to_ms + MARGIN_MS)
        if not stretch.number:  # its samples cannot be told from those with times of their own
            return real
        if shift_ms:
            self.moves.append(Move(stretch.number, stored, shift_ms, real))
        elif to_ms > next_ms:
            stored = stored._replace(from_ms=next_ms)
            self.moves.append(Move(stretch.number, stored, 0, TimeRange(next_ms, next_ms)))
        if to_ms > next_ms:
            self._hidden.append((next_ms, math.inf))
        return real


def _undoes(error_ms: int, stretches: Sequence[Stretch], at: int) -> bool:
    """Whether setting a stretch's clock by this much gives an earlier, trusted clock of its run."""
    left_ms = error_ms
    while at and (step_ms := stretches[at].step_ms) is not None and not stretches[at].confirmed:
        left_ms, at = left_ms + step_ms, at - 1
        if abs(left_ms) < min(abs(error_ms) / 10, _MAX_LEFT_MS) and not stretches[at].doubt:
            return True
    return False


def read_breaks(engine: Engine, present_ms: int) -> ClockBreaks:
    with reading(engine) as connection:
        return ClockBreaks(read_stretches(connection), present_ms)


def read_stretches(connection: Connection) -> list[Stretch]:
    """Oldest first."""
    saved = read_states(connection, kind=STRETCH_KIND).values()
    return _in_order(map(orjson.loads, saved))


def load_stretches(store: StateStore) -> list[Stretch]:
    """Blocks. Oldest first."""
    return _in_order(store.load(STRETCH_KIND).values())


def save_stretch(store: StateStore, stretch: Stretch) -> None:
    store.put(STRETCH_KIND, str(stretch.number), stretch._asdict())


def passes(stretches: Sequence[Stretch]) -> list[list[Stretch]]:
    """The stretches, parted wherever the clock went back."""
    parted: list[list[Stretch]] = []
    for stretch in stretches:
        if not parted or stretch.from_ms < parted[-1][-1].to_ms:
            parted.append([])
        parted[-1].append(stretch)
    return parted


def believed_at(stretches: Sequence[Stretch], time_ms: int) -> Stretch | None:
    """Which stretch speaks for a stored time. None if the clock never went back, or none does."""
    if len(passes(stretches)) < 2:
        return None
    *earlier, newest = stretches
    if newest.from_ms <= time_ms <= newest.to_ms + MARGIN_MS:
        return newest
    covering = (each for each in earlier if each.from_ms <= time_ms <= each.to_ms)
    return max(covering, key=lambda each: (not each.doubt, each.number), default=None)


def _in_order(saved: Iterable[object]) -> list[Stretch]:
    stretches = (Stretch(**cast(dict[str, Any], each)) for each in saved)
    return sorted(each._replace(doubt=each.doubt and Doubt(each.doubt)) for each in stretches)
