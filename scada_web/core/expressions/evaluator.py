"""Working out an expression's value. Quality flows through: a flaw in is a flaw out."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from drivers import Flaw, Kind, Quality, Value, bad, msg
from scada_web.core.expressions.functions import FUNCTIONS, NoResult
from scada_web.core.expressions.memory import STEPS, Accumulator, Step
from scada_web.core.expressions.samples import Pace, Sample
from scada_web.core.expressions.tree import Call, Constant, Expression, Node, Ref

_TIMELESS = -math.inf
_CONVERTERS: dict[Kind, Callable[[Any], Value]] = {
    "bool": bool, "int": int, "float": float, "text": str,
}  # fmt: skip

Reader = Callable[[str], Sample]
_Compiled = Callable[[Reader, float], Sample]


class Evaluator:
    """Holds the memory of one use of an expression. Its size bounds its cost."""

    def __init__(self, expression: Expression) -> None:
        self._steps: list[Step] = []
        self.total_names: list[str] = []  # the function behind each of `totals`
        self._evaluate = self._compile(expression.root)

    def evaluate(self, read: Reader, now_s: float) -> Sample:
        """The result has the time of the newest sample that went into it.

        If the expression has memory, call this at least every second or two, and at `due_s`.
        """
        return self._evaluate(read, now_s)

    @property
    def due_s(self) -> float:
        """When a delay or a debounce runs out. Infinite if none is running."""
        return min([step.due_s for step in self._steps], default=math.inf)

    def interrupt(self) -> None:
        """Treat what comes next as following a gap, as after a sleep of the machine."""
        for step in self._steps:
            step.interrupt()

    @property
    def totals(self) -> list[float]:
        """Of its accumulators, in the order written. Set them to restore or reset."""
        return [step.total for step in self._steps if isinstance(step, Accumulator)]

    @totals.setter
    def totals(self, totals: Sequence[float]) -> None:
        accumulators = [step for step in self._steps if isinstance(step, Accumulator)]
        for step, total in zip(accumulators, totals, strict=True):
            step.total = total

    def _compile(self, node: Node) -> _Compiled:
        if isinstance(node, Constant):
            constant = Sample(node.value, _TIMELESS, Pace.TICKS)
            return lambda _read, _now_s: constant
        if isinstance(node, Ref):
            return lambda read, _now_s: read(node.tag)
        if node.name in STEPS:
            return self._compile_step(node)
        function = FUNCTIONS[node.name]
        arguments = [self._compile(argument) for argument in node.arguments]

        def call(read: Reader, now_s: float) -> Sample:
            # Even a branch that is not chosen is worked out, so that its steps miss no sample.
            samples = [argument(read, now_s) for argument in arguments]
            outcomes, times, paces, counts = zip(*samples, strict=True)
            count = sum(counts)
            flaws = [x for x in outcomes if isinstance(x, Flaw)] if count else ()
            if flaws and not function.sees_flaws:
                outcome: Value | Flaw = min(flaws, key=lambda f: f.quality is not Quality.BAD)
            else:
                outcome = _attempt(node, function.apply, *outcomes)
            return Sample(outcome, max(times), max(paces), count or isinstance(outcome, Flaw))

        return call

    def _compile_step(self, node: Call) -> _Compiled:
        source = self._compile(node.arguments[0])
        setting = node.arguments[-1] if node.arguments[1:] else None
        step = STEPS[node.name].make(setting if isinstance(setting, Constant) else None)
        self._steps.append(step)
        if isinstance(step, Accumulator):
            self.total_names.append("total" if node.name == "integral" else node.name)
        last = Sample(False, _TIMELESS)

        def call(read: Reader, now_s: float) -> Sample:
            nonlocal last
            outcome = _attempt(node, step.follow, source(read, now_s), now_s)
            _, at_s, pace, count = step.basis
            if at_s <= last.at_s:  # no new sample, but time alone may have changed it
                at_s = last.at_s if outcome == last.outcome else now_s
            last = Sample(outcome, at_s, pace, count or isinstance(outcome, Flaw))
            return last

        return call


def _attempt(node: Call, apply: Callable[..., Any], *arguments: object) -> Value | Flaw:
    try:
        result = apply(*arguments)
        if isinstance(result, Flaw):
            return result
        value = _CONVERTERS[node.kind](result)
    except NoResult as error:
        return bad(str(error))
    except (ArithmeticError, ValueError):
        return bad(msg("`{name}` has no result for these values", node.name))
    if isinstance(value, float) and not math.isfinite(value):
        return bad(msg("the result is too large"))
    if isinstance(value, int) and not -(1 << 63) <= value < 1 << 64:
        return bad(msg("the result exceeds 64 bits"))
    return value
