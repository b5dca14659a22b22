"""Writing a recipe: check everything, then write in order and stop at the first doubt."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from drivers.readings import Value
from scada_web.access.roles import Caller
from scada_web.control.controller import Controller
from scada_web.control.recipes.recipe import Recipe
from scada_web.control.results import Outcome, RefusalCause, WriteRefused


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


async def apply_recipe(
    recipe: Recipe, control: Controller, caller: Caller, record: Callable[[str], object]
) -> Applied:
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
        more = f" (and {len(failed) - 1} more)" if len(failed) > 1 else ""
        message = f"Nothing was written. {failed[0]}: {refusals[failed[0]]}{more}"
        record(message)
        return Applied("forbidden" if forbidden else "refused", message, results)
    record(f"Applying {recipe.title}, revision {recipe.revision}")
    for done, (tag, value) in enumerate(recipe.values.items()):
        written = await control.write(tag, value, caller)
        reason = None if written.outcome is Outcome.CONFIRMED else written.reason
        results[done] = ValueResult(tag, value, written.outcome, reason)
        if written.outcome is not Outcome.CONFIRMED:
            message = (
                f"Stopped at {tag}, with {done} of {len(results)} values confirmed and "
                f"nothing undone. {written.message}"
            )
            record(message)
            return Applied("stopped", message, results)
    message = f"Applied {recipe.title}: {len(results)} of {len(results)} values confirmed"
    record(message)
    return Applied("complete", message, results)
