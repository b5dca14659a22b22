"""Hands each step of the snapshot to the rules that it concerns, and to no others."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from drivers import Quality, msg
from scada_web.acquisition.snapshot import Snapshot
from scada_web.alarms.condition import Condition, Formula, RuleContext
from scada_web.alarms.engine import AlarmEngine
from scada_web.core.expressions import Expression
from scada_web.core.expressions.samples import TICK_S, Stopwatch
from scada_web.core.readings import Batch
from scada_web.project.model import AlarmKind, Project

_log = logging.getLogger(__name__)
_NO_SUPPRESSION = msg("it has no `suppress_when` any more")


class _Work(NamedTuple):
    tags: tuple[str, ...]  # kept alive, as their identity is the key
    sources: list[str]
    remembered: list[str]
    formulas: list[Formula]
    conditions: dict[Condition, None]


class RuleDispatcher:
    """Listens to the snapshot, and evaluates the rules that read a step's tags."""

    def __init__(
        self, engine: AlarmEngine, snapshot: Snapshot, is_answering: Callable[[str], bool]
    ) -> None:
        time = Stopwatch(lambda: asyncio.get_running_loop().time(), self._interrupt)
        self._context = RuleContext(engine, snapshot, time)
        self._is_answering = is_answering
        self._conditions: dict[str, Condition] = {}
        self._formulas: dict[Expression, Formula] = {}
        self._conditions_by_tag: defaultdict[str, list[Condition]] = defaultdict(list)
        self._formulas_by_tag: defaultdict[str, list[Formula]] = defaultdict(list)
        self._sources: set[str] = set()
        self._timed: list[Condition] = []  # those with a formula that has memory
        self._timer: asyncio.TimerHandle | None = None
        self._unevaluated: list[Condition] = []
        self._failed: set[str] = set()
        self._work: dict[int, _Work] = {}
        self._tags_in_work = 0
        snapshot.listen_to_steps(self._take)

    def apply(self, project: Project) -> None:
        """A rule that is unchanged keeps its running delay and its memory."""
        earlier, known = self._conditions, self._formulas
        self._context.tags, self._conditions, self._formulas = project.tags, {}, {}
        sources = _sources_of_computed(project)
        for rule in project.alarms.values():
            limit, suppression = (self._share(e, known) for e in (rule.limit, rule.suppress_when))
            if rule.id in earlier and earlier[rule.id].rule == rule:
                condition = earlier.pop(rule.id)
            else:
                condition = Condition(rule, self._context, limit, suppression)
                self._unevaluated.append(condition)
            if rule.kind is AlarmKind.QUALITY:
                condition.sources = sources.get(rule.tag, (rule.tag,))
            if suppression is None:
                self._context.engine.suppress(rule.id, False, _NO_SUPPRESSION)
            self._conditions[rule.id] = condition
        for condition in earlier.values():
            condition.cancel_delay()
        self._index()

    def catch_up(self) -> None:
        """Evaluate new rules by what is known, once the snapshot is that of the new project."""
        self._context.time.advance()
        for formula in self._formulas.values():
            formula.is_outdated = True
        new, self._unevaluated = self._unevaluated, []
        self._evaluate(each for each in new if self._conditions.get(each.rule.id) is each)

    def stop(self) -> None:
        for condition in self._conditions.values():
            condition.cancel_delay()
        self._conditions, self._formulas = {}, {}
        self._index()

    def _share(
        self, expression: Expression | None, known: dict[Expression, Formula]
    ) -> Formula | None:
        if expression is None:
            return None
        if (formula := self._formulas.get(expression)) is None:
            formula = known.get(expression) or Formula(expression, self._context)
            self._formulas[expression] = formula
        return formula

    def _index(self) -> None:
        self._work, self._tags_in_work, self._sources = {}, 0, set()
        self._conditions_by_tag.clear()
        self._formulas_by_tag.clear()
        for expression, formula in self._formulas.items():
            for tag in expression.tags:
                self._formulas_by_tag[tag].append(formula)
        for condition in self._conditions.values():
            rule = condition.rule
            self._sources.update(condition.sources)
            used = [tag for each in (rule.limit, rule.suppress_when) if each for tag in each.tags]
            for tag in {rule.tag, *condition.sources, *used}:
                self._conditions_by_tag[tag].append(condition)
        context = self._context
        context.lagging &= self._sources
        current = self._conditions.values()
        context.deferred = {each: None for each in current if each in context.deferred}
        self._timed = [c for c in current if any(f.expression.has_memory for f in c.formulas)]
        remembered = [tag for each in self._formulas if each.has_memory for tag in each.tags]
        remembered += [each.rule.tag for each in current if each.rule.kind is AlarmKind.RATE]
        context.time.advance()
        context.read_s = {tag: context.read_s.get(tag, context.time.now_s) for tag in remembered}
        if self._timer:
            self._timer.cancel()
        if self._timed:
            self._timer = asyncio.get_running_loop().call_later(TICK_S, self._tick)

    def _tick(self) -> None:
        """Let time pass for the formulas that have memory, whether or not their tags are read."""
        time, formulas = self._context.time, self._formulas.values()
        time.advance()
        for formula in formulas:
            formula.is_outdated |= formula.expression.has_memory
        self._evaluate(self._timed)
        running = (each.evaluator.due_s - time.now_s for each in formulas)
        wait_s = min([TICK_S, *(left_s for left_s in running if left_s > 0)])
        self._timer = asyncio.get_running_loop().call_later(wait_s, self._tick)

    def _interrupt(self) -> None:
        for condition in self._timed:
            for formula in condition.formulas:
                formula.evaluator.interrupt()

    def _take(self, batches: Sequence[Batch]) -> None:
        context = self._context
        due, context.deferred = context.deferred, {}
        for batch in batches:
            work = self._work.get(id(batch.tags)) or self._plan(batch.tags)
            if not work.conditions:
                continue
            self._note_lagging(work.sources)
            if work.remembered:
                context.time.advance()
                context.read_s |= dict.fromkeys(work.remembered, context.time.ago(batch.age_s))
            for formula in work.formulas:
                formula.is_outdated = True
            due |= work.conditions
        self._evaluate(due)

    def _plan(self, tags: tuple[str, ...]) -> _Work:
        self._tags_in_work += len(tags) + 1
        if self._tags_in_work > 8 * len(self._context.tags):  # most are tuples that never come back
            self._work, self._tags_in_work = {}, len(tags)
        formulas = (each for tag in tags for each in self._formulas_by_tag.get(tag, ()))
        conditions = (each for tag in tags for each in self._conditions_by_tag.get(tag, ()))
        work = self._work[id(tags)] = _Work(
            tags,
            [tag for tag in tags if tag in self._sources],
            [tag for tag in tags if tag in self._context.read_s],
            list(dict.fromkeys(formulas)),
            dict.fromkeys(conditions),
        )
        return work

    def _note_lagging(self, tags: list[str]) -> None:
        context = self._context
        context.lagging.difference_update(tags)
        if stale := [tag for tag in tags if context.read(tag).quality is Quality.STALE]:
            devices = {context.tags[tag].device for tag in stale}
            answering = set(filter(self._is_answering, devices))
            context.lagging.update(tag for tag in stale if context.tags[tag].device in answering)

    def _evaluate(self, conditions: Iterable[Condition]) -> None:
        for condition in conditions:
            try:
                condition.evaluate()
            except Exception:
                # A fault in one rule must end neither the poll nor the other rules.
                if condition.rule.id not in self._failed:
                    self._failed.add(condition.rule.id)
                    _log.exception("Cannot evaluate the alarm %s", condition.rule.id)


def _sources_of_computed(project: Project) -> dict[str, tuple[str, ...]]:
    sources: dict[str, tuple[str, ...]] = {}
    for entry in project.computed.values():
        used = entry.expression.tags if entry.expression else ()
        sources[entry.tag.id] = tuple({each for tag in used for each in sources.get(tag, (tag,))})
    return sources
