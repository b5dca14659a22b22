"""Processing steps: functions whose value depends on earlier samples.

None of them reaches across a gap, since nothing is known of what happened in it.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from drivers import Flaw, Kind, msg, stale
from scada_web.core.expressions.functions import NoResult, check_count
from scada_web.core.expressions.tree import Constant, ExpressionError, Node

MAX_WINDOW_SAMPLES = 10_000

_HOUR_S = 3600.0


class Step(ABC):
    """The memory of one call of a function such as `derivative`."""

    def __init__(self, setting: Constant | None) -> None:
        self._amount = float(setting.value) if setting else 1.0
        self._last: tuple[float, float] | None = None

    def feed(self, value: float, at_s: float) -> float | Flaw:
        last, self._last = self._last, (value, at_s)
        if last is None:
            return self.first(value, at_s)
        return self.next(value, at_s, last[0], at_s - last[1])

    def interrupt(self) -> None:
        self._last = None

    @abstractmethod
    def first(self, value: float, at_s: float) -> float | Flaw: ...

    @abstractmethod
    def next(self, value: float, at_s: float, previous: float, elapsed_s: float) -> float: ...


class Accumulator(Step):
    """A step that adds up. Its total outlasts gaps, and is kept across restarts."""

    total = 0.0

    def first(self, value: float, at_s: float) -> float:
        return self.total

    def next(self, value: float, at_s: float, previous: float, elapsed_s: float) -> float:
        total = self.total + self.gain(value, previous, elapsed_s)
        if math.isfinite(total):
            self.total = total
        return total

    @abstractmethod
    def gain(self, value: float, previous: float, elapsed_s: float) -> float: ...


class _Integral(Accumulator):
    def gain(self, value: float, previous: float, elapsed_s: float) -> float:
        return (value + previous) / 2 * elapsed_s / self._amount


class _RunHours(Accumulator):
    def gain(self, value: float, previous: float, elapsed_s: float) -> float:
        return elapsed_s / _HOUR_S if previous else 0.0


class _Count(Accumulator):
    def gain(self, value: float, previous: float, elapsed_s: float) -> float:
        return bool(value) and not previous


class _Derivative(Step):
    def first(self, value: float, at_s: float) -> Flaw:
        return stale(msg("waiting for a second sample"))

    def next(self, value: float, at_s: float, previous: float, elapsed_s: float) -> float:
        return (value - previous) / elapsed_s * self._amount


class _Rising(Step):
    def first(self, value: float, at_s: float) -> float:
        return False

    def next(self, value: float, at_s: float, previous: float, elapsed_s: float) -> float:
        return bool(value) and not previous


class _Falling(_Rising):
    def next(self, value: float, at_s: float, previous: float, elapsed_s: float) -> float:
        return bool(previous) and not value


class _Debounce(Step):
    def first(self, value: float, at_s: float) -> float:
        self._settled, self._changed_at = bool(value), at_s
        return self._settled

    def next(self, value: float, at_s: float, previous: float, elapsed_s: float) -> float:
        if bool(value) != bool(previous):
            self._changed_at = at_s
        if round(at_s - self._changed_at, 3) >= self._amount:
            self._settled = bool(value)
        return self._settled


class _RateLimit(Step):
    def first(self, value: float, at_s: float) -> float:
        self._output = value
        return value

    def next(self, value: float, at_s: float, previous: float, elapsed_s: float) -> float:
        reach = self._amount * elapsed_s
        self._output = max(self._output - reach, min(value, self._output + reach))
        return self._output


class _Window(Step):
    def __init__(self, setting: Constant | None, reduce: Callable[[deque[float]], float]) -> None:
        super().__init__(setting)
        self._reduce = reduce
        by_time = setting is not None and setting.is_duration
        self._span_s = self._amount if by_time else math.inf
        self._values: deque[float] = deque(maxlen=None if by_time else int(self._amount))
        self._times: deque[float] = deque(maxlen=self._values.maxlen)

    def first(self, value: float, at_s: float) -> float:
        self._values.clear()
        self._times.clear()
        return self.next(value, at_s, value, 0.0)

    def next(self, value: float, at_s: float, previous: float, elapsed_s: float) -> float:
        self._values.append(value)
        self._times.append(at_s)
        while len(self._times) > 1 and round(at_s - self._times[0], 3) >= self._span_s:
            self._times.popleft()
            self._values.popleft()
        if len(self._values) > MAX_WINDOW_SAMPLES:
            self._times.popleft()
            self._values.popleft()
            raise NoResult(
                msg("its window holds over {limit} samples: shorten it", MAX_WINDOW_SAMPLES)
            )
        return self._reduce(self._values)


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
    gives: Kind
    setting: Literal["", "a duration", "a number", "a count or a duration"] = ""
    is_optional: bool = False

    def check(self, name: str, arguments: Sequence[Node]) -> Kind:
        max_count = 2 if self.setting else 1
        check_count(name, arguments, 1 if self.is_optional else max_count, max_count)
        if arguments[0].kind == "text":
            raise ExpressionError(msg("`{name}` needs numbers", name))
        if arguments[1:] and not self._suits(arguments[1]):
            raise ExpressionError(
                msg(
                    "the second argument of `{name}` must be {wanted}",
                    name,
                    _SETTINGS[self.setting],
                )
            )
        return self.gives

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
    "rate_limit": StepKind(_RateLimit, "float", "a number"),
}
