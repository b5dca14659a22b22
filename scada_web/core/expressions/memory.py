"""Processing steps: functions whose value depends on earlier samples, and on the time since.

None of them reaches across a gap, since nothing is known of what happened in it.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, cast

from drivers import Flaw, Kind, Value, bad, msg, stale
from scada_web.core.expressions.functions import check_count
from scada_web.core.expressions.samples import TICK_S, Pace, Sample
from scada_web.core.expressions.tree import Constant, ExpressionError, Node

MAX_WINDOW_SAMPLES = 10_000
MAX_DELAYED_SAMPLES = 100_000

_HOUR_S = 3600.0
_MAX_REPEATS = 1000  # of a value that holds, in one window
_SILENT_INTERVALS = 3  # after so many, a pushed value is taken to stand still
_TIMER_ERROR_S = 0.0005
_WINDOW_IS_FULL = bad(msg("its window holds over {limit} samples: shorten it", MAX_WINDOW_SAMPLES))
_DELAY_IS_FULL = bad(msg("its delay holds over {limit} samples: shorten it", MAX_DELAYED_SAMPLES))
_NOT_DELAYED_YET = stale(msg("waiting for its delay to pass"))
_NOTHING = Sample(_NOT_DELAYED_YET, -math.inf, Pace.TICKS)


class Step(ABC):
    """The memory of one call of a function such as `derivative`."""

    due_s = math.inf  # when its value will change by itself

    def __init__(self, setting: Constant | None) -> None:
        self._amount = float(setting.value) if setting else 1.0
        self.basis = _NOTHING  # the sample that its value stands for

    @abstractmethod
    def follow(self, sample: Sample, now_s: float) -> Value | Flaw:
        """Its value now. The same sample comes again and again until there is a new one."""

    @abstractmethod
    def interrupt(self) -> None: ...


class _Delay(Step):
    """Gives each sample again later, with the quality that it had."""

    def __init__(self, setting: Constant | None) -> None:
        super().__init__(setting)
        self._queue: deque[Sample] = deque()  # with the times at which they are due
        self._seen = _NOTHING

    def follow(self, sample: Sample, now_s: float) -> Value | Flaw:
        queue = self._queue
        if sample != self._seen:
            at_s = sample.at_s if sample.at_s > self._seen.at_s > -math.inf else now_s
            self._seen = sample
            if len(queue) < MAX_DELAYED_SAMPLES:
                queue.append(sample._replace(at_s=at_s + self._amount))
            else:
                queue[-1] = queue[-1]._replace(outcome=_DELAY_IS_FULL)
                self._seen = _NOTHING  # it is taken as soon as there is room
        while queue and queue[0].at_s <= now_s + _TIMER_ERROR_S:
            self.basis = queue.popleft()
        self.due_s = queue[0].at_s if queue else math.inf
        return self.basis.outcome

    def interrupt(self) -> None:
        self._queue.clear()
        self.basis = self._seen = _NOTHING


def _number(sample: Sample) -> float:
    """Of a sample that a filter has taken: it is good, and the parser lets no text in."""
    return cast("float", sample.outcome)


class _Filter(Step):
    """A step that takes each good sample once, and starts afresh after a flaw."""

    # Up to this pace, a value that still holds counts as another sample whenever time has passed.
    repeats_up_to = Pace.TICKS

    def __init__(self, setting: Constant | None) -> None:
        super().__init__(setting)
        self._last: Sample | None = None  # at the time for which it was taken
        self._result: float | Flaw  # set by the first sample

    def follow(self, sample: Sample, now_s: float) -> Value | Flaw:
        is_new, self.basis = sample != self.basis, sample
        if isinstance(sample.outcome, Flaw):
            self.interrupt()
            return sample.outcome
        value, last = _number(sample), self._last
        if not (is_new or self.repeats(sample, last)):
            return self.between(now_s)
        is_later = last is None or sample.at_s > last.at_s
        if not (is_new and is_later and sample.pace is not Pace.TICKS):
            sample = sample._replace(at_s=now_s)
        self._last = sample
        if last is None or sample.at_s <= last.at_s:
            self._result = self.first(value, sample.at_s)
        else:
            self._result = self.next(value, sample, last)
        return self._result

    def repeats(self, sample: Sample, last: Sample | None) -> bool:
        return sample.pace <= self.repeats_up_to

    def interrupt(self) -> None:
        self._last, self.due_s = None, math.inf

    @abstractmethod
    def first(self, value: float, at_s: float) -> float | Flaw: ...

    @abstractmethod
    def next(self, value: float, sample: Sample, last: Sample) -> float | Flaw: ...

    def between(self, now_s: float) -> float | Flaw:
        """Its value while there is no new sample."""
        return self._result


class Accumulator(_Filter):
    """A step that adds up. Its total outlasts gaps, and is kept across restarts."""

    repeats_up_to = Pace.PUSHES  # a device that is polled may have died since its last poll
    total = 0.0

    def first(self, value: float, at_s: float) -> float:
        return self.total

    def next(self, value: float, sample: Sample, last: Sample) -> float:
        total = self.total + self.gain(sample, last)
        if math.isfinite(total):
            self.total = total
        return total

    def between(self, now_s: float) -> float:
        return self.total  # it may have been preset

    @abstractmethod
    def gain(self, sample: Sample, last: Sample) -> float: ...


def _held_between(sample: Sample, last: Sample) -> float:
    """An outage lasts from the last good sample to the next, and so does what stands in for it."""
    return _number(sample if sample.flaws > last.flaws else last)


class _Integral(Accumulator):
    def gain(self, sample: Sample, last: Sample) -> float:
        level = _held_between(sample, last)
        if sample.flaws == last.flaws and last.pace is Pace.POLLS:
            level = (level + _number(sample)) / 2
        return level * (sample.at_s - last.at_s) / self._amount


class _RunHours(Accumulator):
    def gain(self, sample: Sample, last: Sample) -> float:
        return (sample.at_s - last.at_s) / _HOUR_S if _held_between(sample, last) else 0.0


class _Count(Accumulator):
    def gain(self, sample: Sample, last: Sample) -> float:
        return bool(sample.outcome) and not last.outcome


class _Derivative(_Filter):
    def first(self, value: float, at_s: float) -> Flaw:
        self._still_after_s = math.inf
        return stale(msg("waiting for a second sample"))

    def next(self, value: float, sample: Sample, last: Sample) -> float:
        elapsed_s = sample.at_s - last.at_s
        silence_s = _SILENT_INTERVALS * max(elapsed_s, TICK_S)
        may_be_silent = sample.pace is Pace.PUSHES or sample.flaws > last.flaws
        self._still_after_s = sample.at_s + silence_s if may_be_silent else math.inf
        return (value - _number(last)) / elapsed_s * self._amount

    def between(self, now_s: float) -> float | Flaw:
        return 0.0 if now_s > self._still_after_s else self._result


class _Rising(_Filter):
    repeats_up_to = Pace.PUSHES

    def first(self, value: float, at_s: float) -> float:
        return False

    def next(self, value: float, sample: Sample, last: Sample) -> float:
        return bool(value) and not last.outcome


class _Falling(_Rising):
    def next(self, value: float, sample: Sample, last: Sample) -> float:
        return bool(last.outcome) and not value


class _Debounce(_Filter):
    repeats_up_to = Pace.POLLS

    def first(self, value: float, at_s: float) -> float:
        self._settled, self.due_s = bool(value), math.inf
        return self._settled

    def next(self, value: float, sample: Sample, last: Sample) -> float:
        if bool(value) == self._settled:
            self.due_s = math.inf
        elif bool(value) != bool(last.outcome):
            self.due_s = sample.at_s + self._amount
        elif sample.at_s + _TIMER_ERROR_S >= self.due_s:
            self._settled, self.due_s = bool(value), math.inf
        return self._settled


class _RateLimit(_Filter):
    repeats_up_to = Pace.POLLS

    def first(self, value: float, at_s: float) -> float:
        self._output = value
        return value

    def next(self, value: float, sample: Sample, last: Sample) -> float:
        reach = self._amount * (sample.at_s - last.at_s)
        self._output = max(self._output - reach, min(value, self._output + reach))
        return self._output


class _Window(_Filter):
    def __init__(self, setting: Constant | None, reduce: Callable[[deque[float]], float]) -> None:
        super().__init__(setting)
        self._reduce = reduce
        self._is_by_time = setting is not None and setting.is_duration
        self._span_s = self._amount if self._is_by_time else math.inf
        self._values: deque[float] = deque(maxlen=None if self._is_by_time else int(self._amount))
        self._times: deque[float] = deque(maxlen=self._values.maxlen)
        self._interval_s = TICK_S  # between polls

    def repeats(self, sample: Sample, last: Sample | None) -> bool:
        """A window of time repeats at a rate of its own, once it has begun."""
        if self._is_by_time:
            return last is None and sample.pace is not Pace.POLLS
        return super().repeats(sample, last)

    def first(self, value: float, at_s: float) -> float | Flaw:
        self._values.clear()
        self._times.clear()
        return self._add(value, [at_s])

    def next(self, value: float, sample: Sample, last: Sample) -> float | Flaw:
        if last.pace is sample.pace is Pace.POLLS and not (last.flaws or sample.flaws):
            self._interval_s = sample.at_s - last.at_s
        return self._add(value, [sample.at_s])

    def between(self, now_s: float) -> float | Flaw:
        """A value that no poll renews is repeated at the polls' rate, so that it weighs as much."""
        last = self._last
        if last is None or not self._is_by_time or (last.pace is Pace.POLLS and not last.flaws):
            return self._result
        from_s = max(self._times[-1], now_s - self._span_s)
        every_s = max(min(self._interval_s, self._span_s / 2), self._span_s / _MAX_REPEATS)
        if count := int((now_s - from_s) / every_s):
            times = [from_s + n * every_s for n in range(1, count + 1)]
            self._result = self._add(self._values[-1], times)
        return self._result

    def _add(self, value: float, times_s: Sequence[float]) -> float | Flaw:
        values, times = self._values, self._times
        values.extend([value] * len(times_s))
        times.extend(times_s)
        while len(times) > 1 and round(times[-1] - times[0], 3) >= self._span_s:
            times.popleft()
            values.popleft()
        is_full = len(values) > MAX_WINDOW_SAMPLES
        while len(values) > MAX_WINDOW_SAMPLES:
            times.popleft()
            values.popleft()
        return _WINDOW_IS_FULL if is_full else self._reduce(values)


def _window(reduce: Callable[[deque[float]], float]) -> "StepKind":
    return StepKind(lambda setting: _Window(setting, reduce), "float", "a count or a duration")


_SETTINGS = {
    "a duration": msg("a duration, written out and above 0"),
    "a number": msg("a number, written out and above 0"),
    "a count or a duration": msg(
        "a count or a duration, written out and above 0; at most {limit} samples",
        MAX_WINDOW_SAMPLES,
    ),
}


@dataclass(frozen=True)
class StepKind:
    """A function that remembers earlier samples: its arguments, and how to make its Step."""

    make: Callable[[Constant | None], Step]
    gives: Kind | None  # None: that of its argument, which may be text
    setting: Literal["", "a duration", "a number", "a count or a duration"] = ""
    is_optional: bool = False

    def check(self, name: str, arguments: Sequence[Node]) -> Kind:
        max_count = 2 if self.setting else 1
        check_count(name, arguments, 1 if self.is_optional else max_count, max_count)
        if self.gives and arguments[0].kind == "text":
            raise ExpressionError(msg("`{name}` needs numbers", name))
        if arguments[1:] and not self._suits(arguments[1]):
            raise ExpressionError(
                msg(
                    "the second argument of `{name}` must be {wanted}",
                    name,
                    _SETTINGS[self.setting],
                )
            )
        return self.gives or arguments[0].kind

    def _suits(self, setting: Node) -> bool:
        if not isinstance(setting, Constant) or isinstance(setting.value, str) or not setting.value:
            return False
        if setting.is_duration:
            return "duration" in self.setting
        is_count = setting.kind == "int" and setting.value <= MAX_WINDOW_SAMPLES
        return self.setting == "a number" or ("count" in self.setting and is_count)


STEPS = {
    "moving_avg": _window(lambda values: math.fsum(values) / len(values)),
    "moving_min": _window(min),
    "moving_max": _window(max),
    "derivative": StepKind(_Derivative, "float", "a duration", is_optional=True),
    "integral": StepKind(_Integral, "float", "a duration", is_optional=True),
    "total": StepKind(_Integral, "float", "a duration"),
    "run_hours": StepKind(_RunHours, "float"),
    "count": StepKind(_Count, "int"),
    "rising": StepKind(_Rising, "bool"),
    "falling": StepKind(_Falling, "bool"),
    "debounce": StepKind(_Debounce, "bool", "a duration"),
    "delay": StepKind(_Delay, None, "a duration"),
    "rate_limit": StepKind(_RateLimit, "float", "a number"),
}
