"""What a counter certainly counted, from readings that cannot all be believed. No I/O.

First the readings that the counter went back on are set aside, and the recorded replacements are
put in. Then each *step*, from one reading to the next, is judged: it is use, a roll-over, or in
doubt. Of a step in doubt only what is certain is counted, and its time does not count as known.

A step is judged by the stated limits, or else by the counter's usual rate within `Rules.reach_ms`
of it. Nothing depends on the period that was asked for, so all periods agree and add up.
docs/counters.md gives the rules in words.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from drivers import msg
from scada_web.historian.counters.false_readings import true_readings
from scada_web.historian.counters.readings import MINUTE_MS, Readings, rounded
from scada_web.historian.counters.replacements import Replacement
from scada_web.historian.storage.samples import Floats, Ints, Mask, run_starts

HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS

# How many times its usual rate a counter may have gone, where no limit is stated.
_WATCHED_RATIO = 100  # while it was being read, when nobody can have replaced it
_SELDOM_READ_RATIO = 10  # between readings that are over an hour apart
_OUTAGE_RATIO = 3
_ROLL_OVER_RATIO = 1.5
_SHORT_ROLL_OVER_RATIO = 25  # while it was being read, and close to its modulus

_SHORT_ROLL_OVER = 0.05  # of the modulus: a replacement seldom looks like that by chance
_FEW_TICKS = 10
_STEP_BACK_MS = 10 * MINUTE_MS  # of usual counting
_MIN_RISES = 10  # for the usual rate to be well known
_FIRST_RISE = 100  # what is believed of any counter whose rate is not known
_MAX_HIDDEN_MS = 366 * DAY_MS  # that a wrong clock is taken to have left out


class CounterNote(StrEnum):
    FALSE = msg("false readings were ignored")
    ROLL_OVER = msg("the counter rolled over")
    REPLACED = msg("the meter was replaced, and its recorded readings were used")
    CATCH_UP = msg("includes what was used earlier, while there were no readings")
    RESET = msg("the counter was reset or replaced")
    JUMP = msg("an unbelievable jump was not counted")
    TURNS = msg("the counter was not read for so long that whole turns may be missing")
    COARSE = msg("the reading is too large for its number format, which may have lost counts")
    EARLY = msg("includes a large rise, with too few readings to judge it")
    CLOCK = msg("includes a rise that cannot be checked, because the clock was wrong")

    @property
    def is_doubt(self) -> bool:
        """Whether it makes a figure incomplete."""
        return self not in (self.FALSE, self.ROLL_OVER, self.REPLACED, self.CATCH_UP)

    @property
    def may_be_replacement(self) -> bool:
        return self in (self.RESET, self.JUMP)


@dataclass(frozen=True)
class Rules:
    """What is known of a counter besides its readings, in its own unit."""

    modulus: float | None = None
    max_per_hour: float | None = None
    scale: float = 1  # of the register
    is_whole: bool = False  # whether that holds an integer
    precision: float = 0  # or else the least step of its float format, as a share of the reading
    reach_ms: int = DAY_MS


class Steps(NamedTuple):
    """The true readings, and the steps between them. Step `i` leads to reading `i + 1`."""

    times: Ints
    values: Floats
    used: Floats  # never negative
    certain: Mask
    broken: Mask  # readings are missing in it, so nobody knows just when its use was
    notes: list[tuple[int, CounterNote]]  # each with its step
    false_times: Ints  # when each run of false readings began


def judge(
    readings: Readings,
    rules: Rules,
    replacements: Sequence[Replacement] = (),
    longest_ms: Callable[[Ints], Floats] = np.diff,
) -> Steps:
    """`longest_ms` says how long it may really have been between times, by a wrong clock."""
    (times, values, rises), openings = _with_replacements(readings, replacements)
    is_true = _true_of_each_meter(times, values, openings)
    kept, is_gap = np.flatnonzero(is_true), np.isnan(values)
    is_false = ~is_true & ~is_gap
    skips, outages = np.diff(kept) > 1, np.diff(np.cumsum(is_gap)[kept]) > 0
    steps = _StepJudge(
        Readings(times[kept], values[kept], rises[kept]),
        outages,
        longest_ms=np.minimum(longest_ms(times[kept]), np.diff(times[kept]) + _MAX_HIDDEN_MS),
        recorded=kept.searchsorted(openings) - 1,
        rules=rules,
    )
    notes = steps.judge_all()
    certain = ~steps.coarse
    certain[[step for step, note in notes if note.is_doubt]] = False
    # Zeros with nothing before them are shown false by the jump that ends them.
    if notes and notes[0][1] is CounterNote.JUMP and not values[kept[: notes[0][0] + 1]].any():
        certain[: notes[0][0]] = False
        notes[0] = notes[0][0], CounterNote.FALSE
    notes += [(step, CounterNote.COARSE) for step in np.flatnonzero(steps.coarse).tolist()]
    false_times = times[is_false & run_starts(is_false)]
    broken = skips | outages | steps.misdated
    return Steps(times[kept], steps.levels, steps.used, certain, broken, notes, false_times)


def _with_replacements(
    readings: Readings, replacements: Sequence[Replacement]
) -> tuple[Readings, Ints]:
    """With the closing and opening readings among the others, and where the opening ones are."""
    times, values, rises = readings
    places = []
    for time_ms, closing, opening in replacements:
        at = int(times.searchsorted(time_ms))
        is_at_once = at < len(times) and times[at] == time_ms
        is_old_meter = is_at_once and abs(values[at] - closing) < abs(values[at] - opening)
        places.append(at + bool(is_old_meter))
    twice = np.repeat(np.array(places, np.int64), 2)
    recorded = np.array([(each.closing, each.opening) for each in replacements]).ravel()
    merged = Readings(
        np.insert(times, twice, np.repeat([each.time_ms for each in replacements], 2)),
        np.insert(values, twice, rounded(recorded)),
        np.insert(rises, twice, 0),
    )
    return merged, (twice + np.arange(len(twice)))[1::2]


def _true_of_each_meter(times: Ints, values: Floats, openings: Ints) -> Mask:
    """Records are true. They show no reading false but a zero, or a wrong one would pass."""
    is_true = np.ones(len(times), np.bool_)
    for start, stop in zip([0, *(openings + 1)], [*(openings - 1), len(times)], strict=True):
        own = values[start:stop]
        is_true[start:stop] = true_readings(times[start:stop], own)
        if start and values[start - 1] > 0:
            is_true[start:stop] &= np.logical_or.accumulate(np.abs(own) > 0)
    return is_true


class _Usual(NamedTuple):
    """How a counter went around a step. All are 0 if it did not rise."""

    rate: float  # per millisecond
    tick: float  # its smallest moves
    rises: int


class _StepJudge:
    """Nearly all steps are plainly use, and are found at once. The rest are taken in order."""

    def __init__(
        self, readings: Readings, outages: Mask, longest_ms: Floats, recorded: Ints, rules: Rules
    ) -> None:
        times, values, rises = readings
        self._times, self._rules = times, rules
        self.levels = values.copy()  # a small step back is raised to the reading before it
        self._gains, self._rises = np.diff(values), np.maximum(rises[1:], 1)
        self.used = np.maximum(self._gains, 0)
        self._recorded = recorded
        self._is_vouched = np.zeros(len(self.used), np.bool_)  # it has a recorded reading
        self._is_vouched[np.clip([recorded - 1, recorded + 1], 0, len(self.used) - 1)] = True
        self._is_vouched[recorded] = True
        self._unread = outages | self._is_vouched

        shown_ms = np.diff(times)
        self.misdated = longest_ms > shown_ms
        # A meter that moves seldom shows at once all that it counted since it last moved.
        moved_ms = np.maximum.accumulate(np.where(run_starts(values), times, times[:1]))
        waits = np.maximum(shown_ms, np.minimum(times[1:] - moved_ms[:-1], HOUR_MS))
        # Counters move in ticks, so over less than a minute their rate means little.
        self._shown_ms = np.maximum(waits, MINUTE_MS) + MINUTE_MS * outages
        for step in recorded.tolist():  # the time in a record is only roughly right
            around = slice(max(step - 1, 0), step + 2)
            self._shown_ms[around] = self._shown_ms[around].sum()
        self._longest_ms = self._shown_ms + (longest_ms - shown_ms)
        lengths = np.maximum(waits, np.where(self._rises > 2, 1, MINUTE_MS))
        self._rates = self._gains / lengths

        is_evidence = (self._gains > 0) & (values[:-1] != 0) & ~self.misdated & ~self._is_vouched
        self._rising = np.flatnonzero(is_evidence)
        self._rising_ms = times[1:][self._rising]
        self._beside = self._rates_beside(np.flatnonzero(is_evidence & ~outages))
        least_steps = rules.precision * np.abs(values[1:])
        is_slow = self._gains * (MINUTE_MS / lengths) <= _FEW_TICKS * least_steps
        self.coarse: Mask = is_slow & (least_steps >= min(1, 2 * rules.scale))

    def judge_all(self) -> list[tuple[int, CounterNote]]:
        notes = []
        recorded = set(self._recorded.tolist())
        for step in np.flatnonzero(~self._plain()).tolist():
            used, note = (0, CounterNote.REPLACED) if step in recorded else self._judge(step)
            self.used[step] = used
            if note:
                notes.append((step, note))
        return notes

    def _rates_beside(self, rising: Ints) -> Floats:
        """The higher rate of the rises before and after each step: a jump stands alone."""
        steps = np.arange(len(self.used))
        rates = np.zeros(len(steps))
        for at in (rising.searchsorted(steps) - 1, rising.searchsorted(steps, "right")):
            has = np.flatnonzero((at >= 0) & (at < len(rising)))
            other = rising[at[has]]
            is_near = np.abs(self._times[other + 1] - self._times[has + 1]) <= self._rules.reach_ms
            rates[has] = np.maximum(rates[has], self._rates[other] * is_near)
        return rates

    def _plain(self) -> Mask:
        rate = self._beside * _SELDOM_READ_RATIO
        if self._rules.max_per_hour:
            rate = np.full(len(rate), self._rules.max_per_hour / HOUR_MS)
        plain: Mask = (self._gains >= 0) & (self._gains <= rate * self._shown_ms)
        if self._rules.modulus:
            plain &= (self._shown_ms <= HOUR_MS) | (rate * self._shown_ms < self._rules.modulus)
        return plain & ~self._unread & ~self.misdated

    def _judge(self, step: int) -> tuple[float, CounterNote | None]:
        gain = float(self.levels[step + 1] - self.levels[step])
        if gain == 0 and not self._unread[step]:
            return 0, None
        usual = self._usual(step)
        if gain < 0:
            return self._judge_fall(step, -gain, usual)
        if self._is_believable(step, gain, usual, self._shown_ms[step]):
            return gain, CounterNote.TURNS if self._may_hide_turns(step, gain, usual) else None
        if self.misdated[step] and self._is_believable(step, gain, usual, self._longest_ms[step]):
            return gain, CounterNote.CLOCK
        is_modest = gain <= max(_FIRST_RISE, abs(self.levels[step]) / 10)
        if is_modest and self._is_learning(step, usual):
            return gain, CounterNote.EARLY
        return 0, CounterNote.JUMP

    def _judge_fall(
        self, step: int, fall: float, usual: _Usual
    ) -> tuple[float, CounterNote | None]:
        modulus, size = self._rules.modulus, abs(self.levels[step])
        is_small = fall <= (usual.rate * _STEP_BACK_MS or size / 100)
        if is_small and fall < min(size, modulus or size) / 2 and not self._unread[step]:
            self._hold_level(step)
            return 0, None
        if modulus and self._is_roll_over(step, modulus - fall, modulus, usual):
            return modulus - fall, CounterNote.ROLL_OVER
        return 0, CounterNote.RESET

    def _hold_level(self, step: int) -> None:
        """Count nothing until the counter has passed its old reading, or has fallen again."""
        level, end_ms = self.levels[step], self._times[step] + self._rules.reach_ms
        self.levels[step + 1] = level
        for later in range(step + 1, len(self.used)):
            if self._gains[later] < 0 or self._is_vouched[later]:
                return
            self.used[later] = max(0, self.levels[later + 1] - level)
            if self.levels[later + 1] >= level or self._times[later + 1] > end_ms:
                return
            self.levels[later + 1] = level

    def _usual(self, step: int) -> _Usual:
        reach_ms = self._rules.reach_ms
        first = self._rising_ms.searchsorted(self._times[step] - reach_ms)
        last = self._rising_ms.searchsorted(self._times[step + 1] + reach_ms, "right")
        others = self._rising[first:last]
        others = others[others != step]
        if not len(others):
            return _Usual(0, 0, 0)
        rate = max(_quantile(self._rates[others], 0.9), self._beside[step])
        tick = _quantile(self._gains[others] / self._rises[others], 0.1)
        return _Usual(rate, tick, int(self._rises[others].sum()))

    def _is_learning(self, step: int, usual: _Usual) -> bool:
        return usual.rises < _MIN_RISES and not (self._rules.max_per_hour or self._unread[step])

    def _is_believable(self, step: int, gain: float, usual: _Usual, length_ms: float) -> bool:
        if self._rules.max_per_hour:
            rises = self._rises[step]
            tick = max(self._rules.scale * self._rules.is_whole, gain / rises if rises > 1 else 0)
            return bool(gain - tick <= self._rules.max_per_hour * length_ms / HOUR_MS * (1 + 1e-9))
        is_outage = self._unread[step] and not self._is_vouched[step]
        if not usual.rate:
            size = abs(self.levels[step])
            if self._is_vouched[step]:
                return True
            return bool(gain <= max(_FIRST_RISE, size / 100 if is_outage else 10 * size))
        if is_outage:
            ratio = _OUTAGE_RATIO
        else:
            ratio = _SELDOM_READ_RATIO if length_ms > HOUR_MS else _WATCHED_RATIO
        return gain <= max(ratio * usual.rate * length_ms, _FEW_TICKS * usual.tick)

    def _is_roll_over(self, step: int, gain: float, modulus: float, usual: _Usual) -> bool:
        """Only if the rate proves it, since a replaced meter falls just as one that rolls over."""
        length_ms = self._shown_ms[step]
        if gain < 0 or self._may_hide_turns(step, gain, usual):
            return False
        if gain <= modulus / 100 and self._is_learning(step, usual):
            return True
        if not self._is_believable(step, gain, usual, length_ms):
            return False
        expected = usual.rate * length_ms
        if not self._unread[step] and gain >= modulus / 2:
            return False
        if gain <= _SHORT_ROLL_OVER * modulus:
            is_checked = self._rules.max_per_hour or self._unread[step] or not expected
            return bool(is_checked or gain <= _SHORT_ROLL_OVER_RATIO * expected)
        return bool(gain <= _ROLL_OVER_RATIO * expected if expected else self._rules.max_per_hour)

    def _may_hide_turns(self, step: int, gain: float, usual: _Usual) -> bool:
        modulus, max_per_hour = self._rules.modulus, self._rules.max_per_hour
        length_ms = self._longest_ms[step] - self._shown_ms[step]
        length_ms += self._times[step + 1] - self._times[step]
        if not modulus or not (self._unread[step] or self._shown_ms[step] > HOUR_MS):
            return False
        rate = max_per_hour / HOUR_MS if max_per_hour else _OUTAGE_RATIO * usual.rate
        return bool(rate * length_ms >= gain + modulus)


def _quantile(numbers: Floats, share: float) -> float:
    at = int(share * (len(numbers) - 1))
    return float(np.partition(numbers, at)[at])
