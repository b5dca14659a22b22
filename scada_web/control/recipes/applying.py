"""A recipe and the plant: capturing, comparing and applying it. Only a good reading counts."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from drivers import Quality, Value, joined, msg
from scada_web.access.roles import Caller
from scada_web.acquisition.snapshot import Snapshot
from scada_web.control.controller import Controller
from scada_web.control.recipes.recipe import Recipe
from scada_web.control.results import Outcome, RefusalCause, WriteRefused
from scada_web.core.readings import QUALITY_NAMES, Reading
from scada_web.project.problems import quote


@dataclass(frozen=True)
class ValueResult:
    tag: str
    value: Value
    outcome: Outcome | Literal["not-sent"] = "not-sent"
    reason: str | None = None


@dataclass(frozen=True)
class Applied:
    # Nothing is sent if the checks find it forbidden to the caller, or refuse it otherwise.
    ending: Literal["complete", "forbidden", "refused", "stopped"]
    message: str
    results: list[ValueResult]


def capture(snapshot: Snapshot, tags: Iterable[str]) -> dict[str, Value]:
    """Raises ValueError, naming each tag that has no good value."""
    values: dict[str, Value] = {}
    causes = []
    for tag in tags:
        if tag not in snapshot:
            causes.append(msg("there is no tag {tag}", quote(tag)))
            continue
        value, quality, _, reason = snapshot[tag]
        if quality is Quality.GOOD and value is not None:
            values[tag] = value
        else:
            why = msg("{tag} is {quality} ({reason})", quote(tag), QUALITY_NAMES[quality], reason)
            causes.append(why)
    if causes:
        raise ValueError(msg("Nothing was captured: {reasons}", joined(causes, "; ")))
    return values


def matches(value: Value, reading: Reading) -> bool | None:
    """None if it is not known."""
    if reading.quality is not Quality.GOOD:
        return None
    if isinstance(value, float) and isinstance(reading.value, float):
        return math.isclose(value, reading.value)
    return value == reading.value


async def apply_recipe(
    recipe: Recipe, control: Controller, caller: Caller, record: Callable[[str], object]
) -> Applied:
    """Check everything, then write in order and stop at the first doubt."""
    results, refusals = [], {}
    for tag, value in recipe.values.items():
        try:
            control.check(tag, value, caller)
            results.append(ValueResult(tag, value))
        except WriteRefused as refusal:
            results.append(ValueResult(tag, value, Outcome.REFUSED, str(refusal)))
            refusals[tag] = refusal
    forbidden = [tag for tag, each in refusals.items() if each.cause is RefusalCause.FORBIDDEN]
    if failed := forbidden or list(refusals):
        why = joined([failed[0], refusals[failed[0]]], ": ")
        if len(failed) > 1:
            why = msg("{reason} (and {count} more)", why, len(failed) - 1)
        message = msg("Nothing was written. {reason}", why)
        record(message)
        return Applied("forbidden" if forbidden else "refused", message, results)
    record(msg("Applying {title}, revision {revision}", recipe.title, recipe.revision))
    for done, (tag, value) in enumerate(recipe.values.items()):
        written = await control.write(tag, value, caller)
        reason = None if written.outcome is Outcome.CONFIRMED else written.reason
        results[done] = ValueResult(tag, value, written.outcome, reason)
        if written.outcome is not Outcome.CONFIRMED:
            message = msg(
                "Stopped at {tag}, with {done} of {count} values confirmed and "
                "nothing undone. {result}",
                *(tag, done, len(results), written.message),
            )
            record(message)
            return Applied("stopped", message, results)
    message = msg("Applied {title}: {n} of {n} values confirmed", recipe.title, len(results))
    record(message)
    return Applied("complete", message, results)
