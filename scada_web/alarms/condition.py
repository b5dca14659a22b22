"""One rule at work: its comparison, deadband, delays and suppression."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from drivers import Flaw, Quality, Value, joined, msg, stale
from scada_web.acquisition.snapshot import NOT_READ_YET, Snapshot
from scada_web.alarms import messages
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.rate_of_change import SlidingRange
from scada_web.core.expressions import Evaluator, Expression, Sample
from scada_web.core.expressions.samples import Pace, Stopwatch, sample_of
from scada_web.core.readings import QUALITY_NAMES, Reading
from scada_web.project.model import COMPUTED, AlarmKind, AlarmRule, Tag

# After a start or an outage, a value may come a little before the tag that suppresses its alarm.
_BLIND_SUPPRESSION_S = 10.0
_UNREAD = stale(NOT_READ_YET.reason or "")


@dataclass
class RuleContext:
    """What all rules share: the engine, and the values that they read."""

    engine: AlarmEngine
    snapshot: Snapshot
    time: Stopwatch
    tags: Mapping[str, Tag] = field(default_factory=dict)
    lagging: set[str] = field(default_factory=set)  # tags gone stale while their device answers
    read_s: dict[str, float] = field(default_factory=dict)  # of the tags that rules remember
    # Rules that read a computed tag which is behind another of their tags. They wait for it.
    deferred: dict["Condition", None] = field(default_factory=dict)

    def read(self, tag: str) -> Reading:
        return self.snapshot.polled(tag)

    def sample(self, tag: str) -> Sample:
        value, quality, _, reason = self.read(tag)
        outcome = (
            value if quality is Quality.GOOD and value is not None else Flaw(quality, reason or "")
        )
        if (at_s := self.read_s.get(tag)) is None:
            return sample_of(outcome, -math.inf, Pace.TICKS)
        known = self.tags[tag]
        is_polled = known.point.is_polled and known.device != COMPUTED
        return sample_of(outcome, at_s, Pace.POLLS if is_polled else Pace.PUSHES)

    def show(self, tag: str) -> str:
        value, quality, _, _ = self.read(tag)
        return messages.show(self.tags[tag], value if quality is Quality.GOOD else None)


class Formula:
    """An expression's latest outcome, worked out once for all the rules that share it."""

    def __init__(self, expression: Expression, context: RuleContext) -> None:
        self.expression = expression
        self.evaluator, self._context = Evaluator(expression), context
        text = expression.text
        self.truths = msg("`{condition}` is false", text), msg("`{condition}` is true", text)
        self.outcome: Value | Flaw = _UNREAD
        self.is_outdated = True  # a tag of it has been read, or time has passed

    def update(self) -> None:
        if self.is_outdated:
            context, self.is_outdated = self._context, False
            self.outcome = self.evaluator.evaluate(context.sample, context.time.now_s).outcome


class Condition:
    """Raises, clears and suppresses the alarm of one rule."""

    def __init__(
        self,
        rule: AlarmRule,
        context: RuleContext,
        limit: Formula | None,
        suppression: Formula | None,
    ) -> None:
        self.rule, self._context = rule, context
        self._limit, self._suppression = limit, suppression
        self.formulas = [each for each in (limit, suppression) if each]
        self.sources: tuple[str, ...] = ()  # for a quality alarm: the polled tags behind its own
        self._range = SlidingRange(rule.per_s) if rule.kind is AlarmKind.RATE else None
        self._measured: Any = None  # of the kind that the project checked against the limit's
        self._delay: asyncio.TimerHandle | None = None
        self._has_waited = False
        self._blind_since: float | None = None

    def evaluate(self) -> None:
        rule, context = self.rule, self._context
        if (deriver := context.snapshot.deriver) and deriver.is_behind_for(rule.id):
            context.deferred[self] = None
            return
        for formula in self.formulas:
            formula.update()
        reading = context.read(rule.tag)
        active = context.engine[rule.id].active
        holds = self._compare(reading, active) if self._limit else self._is_flawed(reading)
        suppression = self._suppression
        if suppression is None:
            self._follow(holds, reading)
        elif holds is False and not suppression.outcome:
            # In this order, or a cause that ends with its suppression would be announced.
            self._follow(holds, reading)
            self._evaluate_suppression(suppression, holds)
        else:
            self._follow(holds if self._evaluate_suppression(suppression, holds) else None, reading)

    def _follow(self, holds: bool | None, reading: Reading) -> None:
        rule = self.rule
        if holds is None or holds == self._context.engine[rule.id].active:
            self.cancel_delay()
        elif self._has_waited or not (delay_s := rule.on_delay_s if holds else rule.off_delay_s):
            self.cancel_delay()
            self._announce(holds, reading)
        elif self._delay is None:
            self._delay = asyncio.get_running_loop().call_later(delay_s, self._end_delay)

    def _end_delay(self) -> None:
        self._has_waited = True
        self.evaluate()

    def cancel_delay(self) -> None:
        if self._delay:
            self._delay.cancel()
            self._delay, self._has_waited = None, False

    def _compare(self, reading: Reading, active: bool) -> bool | None:
        """None if it is not known."""
        value: Any = reading.value
        limit: Any = self._limit and self._limit.outcome
        if reading.quality is not Quality.GOOD:
            if self._range:
                self._range.reset()
            return None
        if self._range:
            value = self._range.feed(self._time_ms_of(reading), value)
        if isinstance(limit, Flaw):
            return None
        self._measured = value
        holds = _holds(self.rule.kind, value, limit, self.rule.deadband if active else 0.0)
        return None if not holds and self._range and not self._range.is_whole else holds

    def _time_ms_of(self, reading: Reading) -> int:
        """By the steady clock. Pushed values may come in bursts, so they keep their own."""
        tag = self._context.tags[self.rule.tag]
        if tag.point.is_polled or tag.device == COMPUTED:
            return round(1000 * self._context.read_s[tag.id])
        return reading.time_ms or 0

    def _is_flawed(self, reading: Reading) -> bool | None:
        if reading.quality is Quality.GOOD:
            return False
        if reading.quality is Quality.STALE and self._context.lagging.isdisjoint(self.sources):
            return None  # not read yet, or covered by its device's own alarm
        return reading.quality in self.rule.qualities or None

    def _evaluate_suppression(self, formula: Formula, holds: bool | None) -> bool:
        """False while it is too early to know."""
        engine, outcome, text = self._context.engine, formula.outcome, formula.expression.text
        if not isinstance(outcome, Flaw):
            self._blind_since = None
            engine.suppress(self.rule.id, bool(outcome), formula.truths[bool(outcome)])
            return True
        now = asyncio.get_running_loop().time()
        if holds is None or self._blind_since is None:
            self._blind_since = None if holds is None else now
        elif now - self._blind_since >= _BLIND_SUPPRESSION_S:
            why = msg("`{condition}` has no value: {reason}", text, outcome.reason)
            engine.suppress(self.rule.id, False, why)
            return True
        return not outcome.reason.endswith(_UNREAD.reason)

    def _announce(self, holds: bool, reading: Reading) -> None:
        rule, context = self.rule, self._context
        tag = context.tags[rule.tag]
        if not holds:
            context.engine.clear(rule.id, msg("now {value}", messages.show(tag, reading.value)))
            return
        message = rule.message.render(context.show)
        if self._limit and not isinstance(limit := self._limit.outcome, Flaw):
            detail = messages.explain(rule, tag, self._measured, limit)
            context.engine.activate(rule.id, detail, message, reading.value, limit)
        else:
            detail = joined([QUALITY_NAMES[reading.quality], reading.reason], ": ")
            context.engine.activate(rule.id, detail, message)


def _holds(kind: AlarmKind, value: Any, limit: Any, deadband: float) -> bool:
    if kind is AlarmKind.BIT:
        return bool(0 <= limit < 64 and int(value) >> int(limit) & 1)
    if kind is AlarmKind.EQUAL and not deadband:
        return bool(value == limit)
    if not deadband:
        return bool(value < limit if kind is AlarmKind.BELOW else value > limit)
    # Rounded, so that a value exactly a deadband away is not taken for a hair more or less.
    excess = round(limit - value if kind is AlarmKind.BELOW else value - limit, 10)
    return bool(abs(excess) <= deadband if kind is AlarmKind.EQUAL else excess > -deadband)
