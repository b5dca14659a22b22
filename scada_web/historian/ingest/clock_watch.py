"""Noticing that the clock was set, keeping the record of it, and saying whether it can be trusted.

The record is the stretches of query/clock_breaks.py. Each new one is judged against the last that
was trusted. That cannot show which of two clocks was the wrong one, so an admin can `confirm`.
"""

import threading
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from drivers import msg, plural
from scada_web.core.events import EventKind
from scada_web.core.times import Clock, iso_utc, steady_ms, to_datetime
from scada_web.historian.query.clock_breaks import MARGIN_MS, Doubt, Stretch

FORWARD_MS = 5000  # less could be a busy machine
BACK_MS = 1000
MIN_TIME_MS = 1_577_836_800_000  # 2020: clocks that lost their time start again well before it
MAX_BEHIND_MS = 60_000  # this much passes by itself before anybody could act
MAX_JUMP_MS = 31 * 86_400_000
MAX_PAUSE_MS = 360 * 86_400_000  # a boiler house or a sugar works is off for most of a year
SAVE_EVERY_MS = MARGIN_MS // 4

ADVICE = msg(
    "Set the server's clock, or connect it to a time server. If the time is right, an admin can "
    "confirm it on the Storage page. Scheduled reports wait until then."
)


class ClockStep(NamedTuple):
    """A jump of the clock: it was set, or the machine slept."""

    from_ms: int
    to_ms: int

    def came_after(self, time_ms: int) -> bool:
        return abs(time_ms - self.from_ms) < abs(time_ms - self.to_ms)

    def __str__(self) -> str:
        days, seconds = divmod(round(abs(self.to_ms - self.from_ms) / 1000), 86_400)
        size = str(timedelta(seconds=seconds))
        size = plural("{n} day, {time}", "{n} days, {time}", days, size) if days else size
        step = msg("by {size}, from {start} to {end}", size, *map(iso_utc, self))
        if self.to_ms < self.from_ms:
            return msg(
                "The clock was set back {step}: history holds both passes of that time", step
            )
        return msg(
            "The clock jumped forward {step}, or the machine slept: history shows a gap", step
        )


class ClockWatch:
    """The one judge of the server's clock. For any thread; it never blocks.

    From `start` to `stop`, it must be checked several times a second.
    """

    def __init__(
        self,
        clock: Clock,
        earlier: Sequence[Stretch] = (),
        save: Callable[[Stretch], object] = lambda _: None,
        steady: Clock = steady_ms,
    ) -> None:
        self._clock, self._steady, self._save = clock, steady, save
        self._stretches = list(earlier)
        self._on_step: Callable[[ClockStep, int], None] = lambda *_: None
        self._log: Callable[[EventKind, str], None] = lambda *_: None
        self._lock = threading.RLock()
        self._is_running = False
        self._seen_ms = self._seen_steady_ms = self._set_ms = 0
        self._doubt: str | None = None
        self._trusted_ms: int | None = None  # where the last trusted stretch ended
        self._since_ms = 0  # for how long the server ran between that stretch and this one
        self._has_jumped = False  # since then; if not, the time between may be a shutdown

    @property
    def stretch_number(self) -> int:
        return self._stretches[-1].number if self._stretches else 0

    def doubt(self) -> str | None:
        """Why the clock cannot be trusted at this moment, or None if it can."""
        with self._lock:
            self.check()
            return self._doubt

    @property
    def can_be_confirmed(self) -> bool:
        with self._lock:
            return bool(self.doubt()) and self._stretches[-1].doubt is not Doubt.UNSET

    def trusted_ms(self) -> int:
        """The clock's time or, while that is in doubt, the earliest that it can really be."""
        with self._lock:
            now_ms = self.check()
            if self._doubt is None or self._trusted_ms is None:
                return now_ms
            return self._trusted_ms + self._since_ms + now_ms - self._stretches[-1].from_ms

    def steady_ms(self) -> int:
        """The time as if the clock had not been set since the start. It is for durations."""
        with self._lock:
            return self.check() - self._set_ms

    def start(
        self,
        alive_ms: int,
        on_step: Callable[[ClockStep, int], None],
        log: Callable[[EventKind, str], None],
    ) -> None:
        """`alive_ms` is when the last run last read. `on_step` gets the new `stretch_number`."""
        with self._lock:
            self._on_step, self._log = on_step, log
            if not self._stretches:
                if alive_ms:  # history from release 1
                    self._stretches.append(Stretch(0, alive_ms, alive_ms))
                    self._save(self._stretches[0])
            elif 0 < alive_ms - self._stretches[-1].to_ms <= MARGIN_MS:  # it crashed
                self._change(-1, to_ms=alive_ms)
            self._seen_ms, self._seen_steady_ms = self._clock(), self._steady()
            self._is_running = True
            self._begin(None)

    def stop(self) -> None:
        with self._lock:
            if self._is_running:
                self._change(-1, to_ms=self.check())
                self._is_running = False

    def check(self) -> int:
        """Take note of the clock, and return its time."""
        with self._lock:
            now_ms = self._clock()
            if not self._is_running:
                return now_ms
            before_ms, self._seen_ms = self._seen_ms, now_ms
            steady_before_ms, self._seen_steady_ms = self._seen_steady_ms, self._steady()
            if not -BACK_MS <= now_ms - before_ms <= FORWARD_MS:
                step_ms = now_ms - before_ms - max(0, self._seen_steady_ms - steady_before_ms)
                self._set_ms += step_ms
                self._change(-1, to_ms=before_ms)
                self._on_step(ClockStep(before_ms, now_ms), self.stretch_number + 1)
                self._begin(step_ms)
            elif self._doubt and self._judge(now_ms) is None:
                self._change(-1, to_ms=now_ms, doubt=None)
                self._announce()
            elif now_ms - self._stretches[-1].to_ms >= SAVE_EVERY_MS:
                self._change(-1, to_ms=now_ms)
            return now_ms

    def confirm(self) -> bool:
        """An admin says that the clock is right. False if there is nothing to confirm."""
        with self._lock:
            if not self.can_be_confirmed:
                return False
            at = len(self._stretches) - 1
            while at and _goes_on(self._stretches[at - 1], self._stretches[at]):
                self._change(at, doubt=None)
                at -= 1
            self._change(at, doubt=None, confirmed=True)
            self._announce()
            return True

    def _begin(self, step_ms: int | None) -> None:
        stretch = Stretch(self.stretch_number + 1, self._seen_ms, self._seen_ms, step_ms)
        self._stretches.append(stretch)
        at = _last_trusted(self._stretches)
        self._trusted_ms = None if at is None else self._stretches[at].to_ms
        since = [] if at is None else self._stretches[at + 1 :]
        self._since_ms = sum(each.to_ms - each.from_ms for each in since)
        self._has_jumped = any(each.step_ms or each.doubt is Doubt.AHEAD for each in since)
        self._change(-1, doubt=self._judge(stretch.from_ms))
        self._announce()

    def _judge(self, now_ms: int) -> Doubt | None:
        from_ms = self._stretches[-1].from_ms
        if from_ms < MIN_TIME_MS:
            return Doubt.UNSET
        if self._trusted_ms is None:
            return None
        if now_ms < self._trusted_ms - MAX_BEHIND_MS:
            return Doubt.BEHIND
        limit_ms = MAX_JUMP_MS if self._has_jumped else MAX_PAUSE_MS
        return Doubt.AHEAD if from_ms - self._trusted_ms - self._since_ms > limit_ms else None

    def _announce(self) -> None:
        """Log what has changed. A doubt of the last run ends, too, when this one has none."""
        *earlier, stretch = self._stretches[-2:]
        has_just_begun = stretch.to_ms == stretch.from_ms
        was_in_doubt = self._doubt or (has_just_begun and earlier and earlier[0].doubt)
        self._doubt = _describe(stretch, self._trusted_ms or 0)
        if self._doubt:
            text = msg("The clock cannot be trusted: {reason}. {advice}", self._doubt, ADVICE)
            self._log(EventKind.ERROR, text)
        elif was_in_doubt:
            self._log(EventKind.RECOVERY, msg("The clock can be trusted again"))

    def _change(self, at: int, **fields: Any) -> None:
        self._stretches[at] = self._stretches[at]._replace(**fields)
        self._save(self._stretches[at])


def _last_trusted(stretches: Sequence[Stretch]) -> int | None:
    """Where the stretch is that the newest must agree with, if there is one."""
    stepped_ms = 0
    for at in reversed(range(1, len(stretches))):
        if (step_ms := stretches[at].step_ms) is None:
            break
        stepped_ms += step_ms
        if abs(stepped_ms) <= MAX_BEHIND_MS and not stretches[at - 1].doubt:
            return at - 1  # the steps since then have undone each other
    trusted = [at for at, each in enumerate(stretches[:-1]) if not each.doubt]
    # A time server corrects a clock soon after a start. That does not make the first time true.
    lasting = [at for at in trusted if not stretches[at].is_set_soon(stretches[at + 1])]
    return max(lasting or trusted, default=None)


def _goes_on(before: Stretch, after: Stretch) -> bool:
    """Whether a doubted stretch had the same clock as the next."""
    pause_ms = after.from_ms - before.to_ms
    is_alike = before.doubt == after.doubt and abs(after.step_ms or 0) <= MAX_BEHIND_MS
    return is_alike and -MAX_BEHIND_MS <= pause_ms <= MAX_JUMP_MS


def _describe(stretch: Stretch, trusted_ms: int) -> str | None:
    shown, known = (f"{to_datetime(ms):%Y-%m-%d %H:%M} UTC" for ms in (stretch.from_ms, trusted_ms))
    match stretch.doubt:
        case Doubt.UNSET:
            return msg("it showed {time}, so it has lost its time", shown)
        case Doubt.BEHIND:
            return msg("it showed {time}, but history already reaches {last}", shown, known)
        case Doubt.AHEAD:
            return msg("it showed {time}, over a month after history ends at {last}", shown, known)
    return None
