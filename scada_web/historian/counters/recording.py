"""Recording a meter's replacement, once it agrees with the history around it. Blocking."""

from collections.abc import Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from drivers import msg
from scada_web.core.database import writing
from scada_web.core.times import to_datetime
from scada_web.historian.counters.history import CounterHistory
from scada_web.historian.counters.judgement import Steps
from scada_web.historian.counters.replacements import Replacement, insert_replacement
from scada_web.historian.query.request import QueryError, TimeRange

MAX_DOUBTS = 50


class CounterReading(NamedTuple):
    time_ms: int
    value: float


class DoubtfulStep(NamedTuple):
    """Two readings between which the meter may have been replaced."""

    before: CounterReading
    after: CounterReading


def doubtful_steps(history: CounterHistory, span: TimeRange) -> list[DoubtfulStep]:
    """The newest that touch a range, oldest first."""
    found = _doubts(history.steps(span, history.replacements()))
    inside = [
        each
        for each in found
        if span.from_ms <= each.after.time_ms and each.before.time_ms <= span.to_ms
    ]
    return inside[-MAX_DOUBTS:]


def record_replacement(history: CounterHistory, new: Replacement, zone: ZoneInfo) -> None:
    """Raises QueryError for a plain mistake, and then saves nothing."""
    if new.time_ms > history.present_ms:
        raise QueryError(msg("The time {time} is in the future.", local_time(new.time_ms, zone)))
    modulus, highest = history.rules.modulus, max(new.closing, new.opening)
    if modulus and highest >= modulus:
        message = msg(
            "The counter rolls over at {modulus:.15g}, so it cannot read {value:.15g}.",
            modulus,
            highest,
        )
        raise QueryError(message)
    others = history.replacements()
    if any(each.time_ms == new.time_ms for each in others):
        raise QueryError(msg("A replacement is already recorded at that time. Delete it first."))
    steps = history.steps(TimeRange(new.time_ms, new.time_ms), sorted([*others, new]))
    if history.tag_id is None or not (steps.times < new.time_ms).any():
        when = local_time(new.time_ms, zone)
        raise QueryError(msg("{tag} has no reading before {time}.", history.name, when))
    _check_neighbours(new, _doubts(steps), zone)
    with writing(history.engine) as connection:
        insert_replacement(connection, history.tag_id, new)


def local_time(time_ms: int, zone: ZoneInfo) -> str:
    return f"{to_datetime(time_ms).astimezone(zone):%Y-%m-%d %H:%M:%S}"


def _check_neighbours(new: Replacement, doubts: Sequence[DoubtfulStep], zone: ZoneInfo) -> None:
    """A right record leaves no doubt between itself and the readings on either side."""
    for before, after in doubts:
        if after == (new.time_ms, new.closing):
            problem = msg(
                "The closing reading {closing:.15g} cannot follow {value:.15g}, read at {time}.",
                new.closing,
                before.value,
                local_time(before.time_ms, zone),
            )
        elif before == (new.time_ms, new.opening):
            problem = msg(
                "The opening reading {opening:.15g} cannot lead to {value:.15g}, read at {time}.",
                new.opening,
                after.value,
                local_time(after.time_ms, zone),
            )
        else:
            continue
        raise QueryError(msg("{problem} Check the reading and the time.", problem))


def _doubts(steps: Steps) -> list[DoubtfulStep]:
    def reading(at: int) -> CounterReading:
        return CounterReading(int(steps.times[at]), float(steps.values[at]))

    noted = (step for step, note in steps.notes if note.may_be_replacement)
    return [DoubtfulStep(reading(step), reading(step + 1)) for step in noted]
