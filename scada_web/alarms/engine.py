"""Every alarm's state, and what conditions, people and project changes do to it."""

import logging
from collections.abc import Callable, Iterable, Mapping

from drivers import Value, msg
from scada_web.alarms.absent import MAX_ABSENT_S, AbsentAlarms
from scada_web.alarms.machine import HIDDEN, LISTED, Action, State, next_state
from scada_web.alarms.messages import WORDS
from scada_web.alarms.model import Alarm, Transition
from scada_web.core.times import Clock

MAX_SHELF_S = 24 * 3600
_MIN_STEP_MS = 1000
_DEFINITION = (
    *("kind", "priority", "advice", "area", "other_areas"),
    *("device", "tag", "unit", "needs_ack", "rule"),
)

_log = logging.getLogger(__name__)


class WrongState(Exception):
    """The action does not fit the alarm's state."""


class AlarmEngine:
    """Holds the alarms' states. For the event loop only; an unknown id raises KeyError."""

    def __init__(
        self,
        clock: Clock,
        restored: Iterable[Alarm] = (),
        absent: AbsentAlarms | None = None,
        steady: Clock | None = None,
    ) -> None:
        self._clock, self._absent = clock, absent or AbsentAlarms()
        self._steady = steady or clock
        self._set_ms = 0  # by how much the clock had been set when the shelves were last seen to
        # From the clock, so that a page left open does not meet the same number after a restart.
        self.revision = self.annunciated = self._first_revision = clock() * 1000
        self._abnormal = {alarm.id: alarm for alarm in restored}
        self._alarms = dict(self._abnormal)
        for alarm_id in self._abnormal:  # the server was killed as it left or came back
            self._absent.discard(alarm_id)
        self._definitions: Mapping[str, Alarm] = {}
        self._suppressed = {a.id for a in self.abnormal() if a.state is State.SUPPRESSED}
        self._shelved = {a.id for a in self.abnormal() if a.state is State.SHELVED}
        self._renamed_from: dict[str, str] = {}  # between `rename` and `define`
        self._annunciated_at: dict[str, int] = {}
        self._listeners: list[Callable[[Transition], None]] = []

    def listen(self, listener: Callable[[Transition], None]) -> None:
        """Call `listener` with every transition. It runs in the poll, so must be quick.

        There is no transition for what was restored at the start: see `abnormal`.
        """
        self._listeners.append(listener)

    def stop_listening(self, listener: Callable[[Transition], None]) -> None:
        self._listeners = [each for each in self._listeners if each != listener]

    def get(self, alarm_id: str) -> Alarm | None:
        return self._alarms.get(alarm_id)

    def __getitem__(self, alarm_id: str) -> Alarm:
        return self._alarms[alarm_id]

    def last_known(self, alarm_id: str) -> Alarm | None:
        """Also one that has left the project, while its state is kept."""
        return self._absent.get(alarm_id) or self._alarms.get(alarm_id)

    def abnormal(self) -> list[Alarm]:
        return list(self._abnormal.values())

    def all(self) -> list[Alarm]:
        return list(self._alarms.values())

    def came_after(self, alarm_id: str, revision: int) -> bool:
        return self._annunciated_at.get(alarm_id, self._first_revision) > revision

    def rename(self, new_id: Callable[[str], str]) -> None:
        """The alarms leave under their old ids. Call `define` next, which brings them back."""
        for old in [each for each in self._alarms if new_id(each) != each]:
            if old in self._abnormal:
                self._set_aside(old, msg("Renamed to {alarm}", new_id(old)))
                self._renamed_from[new_id(old)] = old
            else:
                del self._alarms[old]
        self._absent.rename(new_id)

    def define(self, definitions: Mapping[str, Alarm]) -> None:
        """These alarms exist from now on."""
        for alarm_id in [each for each in self._alarms if each not in definitions]:
            self._set_aside(alarm_id, msg("Removed from the project"))
        for alarm_id, definition in definitions.items():
            if kept := self._absent.get(alarm_id):
                if kept.state is State.SUPPRESSED:
                    self._suppressed.add(alarm_id)
                old = self._renamed_from.get(alarm_id)
                text = msg("Renamed from {alarm}", old) if old else msg("Back in the project")
                self._move(_redefined(kept, definition), Action.CHANGE, text)
                self._absent.discard(alarm_id)
            elif (known := self._alarms.get(alarm_id)) is None:
                self._alarms[alarm_id] = definition
            elif self._definitions.get(alarm_id) != definition:
                changed = _redefined(known, definition)
                if changed != known or alarm_id in self._definitions:
                    priority = WORDS[definition.priority]
                    text = msg("Changed: {rule}, {priority} priority", definition.rule, priority)
                    self._move(changed, Action.CHANGE, text)
                else:  # it was restored, and its texts may have been stored as English alone
                    self._alarms[alarm_id] = self._abnormal[alarm_id] = changed
        self._definitions, self._renamed_from = definitions, {}

    def activate(
        self,
        alarm_id: str,
        detail: str,
        message: str | None = None,
        value: Value | None = None,
        limit: Value | None = None,
    ) -> None:
        alarm = self._alarms[alarm_id]
        if not alarm.active:
            message = message or self._definitions[alarm_id].message
            raised = alarm._replace(active=True, raised_ms=self._clock(), value=value, limit=limit)
            text = _change(msg("Raised"), alarm.state, message, detail)
            self._move(raised._replace(message=message, detail=detail), Action.RAISE, text)

    def clear(self, alarm_id: str, detail: str) -> None:
        alarm = self._alarms[alarm_id]
        if alarm.active:
            text = _change(msg("Cleared"), alarm.state, alarm.message, detail)
            self._move(alarm._replace(active=False), Action.CLEAR, text)

    def suppress(self, alarm_id: str, suppressed: bool, why: str) -> None:
        if suppressed == (alarm_id in self._suppressed):
            return
        alarm = self._alarms[alarm_id]
        if suppressed:
            self._suppressed.add(alarm_id)
            self._move(alarm, Action.SUPPRESS, msg("Suppressed: {reason}", why))
        else:
            self._suppressed.discard(alarm_id)
            self._move(alarm, Action.UNSUPPRESS, msg("No longer suppressed: {reason}", why))

    def acknowledge(self, alarm_id: str, user: str | None, reason: str = "") -> None:
        """Two operators may answer the same alarm, so the second is not refused."""
        alarm = self._alarms[alarm_id]
        if alarm.state not in (State.NORMAL, State.ACKNOWLEDGED):
            text = msg("Acknowledged: {message}", alarm.message)
            text = msg("{text} ({reason})", text, reason) if reason else text
            self._act(alarm, Action.ACKNOWLEDGE, text, user, reason)

    def shelve(self, alarm_id: str, user: str | None, reason: str, duration_s: float) -> None:
        duration_s = min(duration_s, MAX_SHELF_S)
        self.expire_shelves()
        until_ms = self._clock() + round(1000 * duration_s)
        alarm = self._alarms[alarm_id]._replace(shelved_until_ms=until_ms)
        if duration_s >= 3600:
            text = msg("Shelved for {hours:.3g} h: {reason}", duration_s / 3600, reason)
        else:
            text = msg("Shelved for {minutes:.3g} min: {reason}", duration_s / 60, reason)
        self._act(alarm, Action.SHELVE, text, user, reason)

    def unshelve(self, alarm_id: str, user: str | None) -> None:
        self._act(self._alarms[alarm_id], Action.UNSHELVE, msg("Unshelved"), user)

    def take_out(self, alarm_id: str, user: str | None, reason: str) -> None:
        text = msg("Taken out of service: {reason}", reason)
        self._act(self._alarms[alarm_id], Action.TAKE_OUT, text, user, reason)

    def put_back(self, alarm_id: str, user: str | None) -> None:
        self._act(self._alarms[alarm_id], Action.PUT_BACK, msg("Put back in service"), user)

    def expire_shelves(self) -> None:
        now_ms = self._clock()
        step_ms = now_ms - self._steady() - self._set_ms
        step_ms = step_ms if abs(step_ms) > _MIN_STEP_MS else 0
        self._set_ms += step_ms
        for alarm in [self._alarms[alarm_id] for alarm_id in self._shelved]:
            until_ms = (alarm.shelved_until_ms or 0) + step_ms
            # After a start with a clock that is behind, nobody knows how much time is left.
            if until_ms <= now_ms or (
                not step_ms and (alarm.changed_ms or 0) > now_ms + _MIN_STEP_MS
            ):
                self._move(alarm, Action.UNSHELVE, msg("Unshelved: its time is up"))
            elif step_ms:
                text = msg("The clock was set, and the shelf keeps its length")
                self._move(alarm._replace(shelved_until_ms=until_ms), Action.CHANGE, text)

    def forget_absent(self) -> None:
        for alarm in self._absent.overdue(self._steady()):
            self._absent.discard(alarm.id)
            self._alarms[alarm.id] = alarm
            text = msg("Its state is forgotten, {hours} h after its removal", MAX_ABSENT_S // 3600)
            self._remove(alarm.id, text)

    def _set_aside(self, alarm_id: str, text: str) -> None:
        if alarm := self._abnormal.get(alarm_id):
            self._absent.add(alarm)
        self._remove(alarm_id, text)

    def _remove(self, alarm_id: str, text: str) -> None:
        self._move(self._alarms[alarm_id]._replace(active=False), Action.REMOVE, text)
        del self._alarms[alarm_id]
        self._suppressed.discard(alarm_id)
        self._annunciated_at.pop(alarm_id, None)

    def _act(
        self, alarm: Alarm, action: Action, text: str, user: str | None, reason: str = ""
    ) -> None:
        if not self._move(alarm._replace(user=user, reason=reason), action, text, user):
            facts = alarm.id, WORDS[alarm.state], action
            raise WrongState(msg("{alarm} is {state}, so `{action}` does not apply.", *facts))

    def _move(self, alarm: Alarm, action: Action, text: str, user: str | None = None) -> bool:
        before, suppressed = alarm.state, alarm.id in self._suppressed
        state = next_state(
            before, action, active=alarm.active, suppressed=suppressed, needs_ack=alarm.needs_ack
        )
        if state is None:
            return False
        now_ms = self._clock()
        alarm = alarm._replace(state=state, changed_ms=now_ms)
        if state is not before and action not in (Action.SHELVE, Action.TAKE_OUT):
            if action is not Action.ACKNOWLEDGE:
                alarm = alarm._replace(user=None, reason="")
            if state in LISTED and action not in (Action.RAISE, Action.CLEAR, Action.ACKNOWLEDGE):
                text = msg("{change}. Still active: {message}", text, alarm.message)
        if state is not State.SHELVED and alarm.shelved_until_ms is not None:
            alarm = alarm._replace(shelved_until_ms=None)
        self._publish(Transition(now_ms, action, before, alarm, text, user))
        return True

    def _publish(self, transition: Transition) -> None:
        alarm = self._alarms[transition.alarm.id] = transition.alarm
        self.revision += 1
        if alarm.state is State.NORMAL:
            self._abnormal.pop(alarm.id, None)
        else:
            self._abnormal[alarm.id] = alarm
        (self._shelved.add if alarm.state is State.SHELVED else self._shelved.discard)(alarm.id)
        if alarm.state is State.UNACKNOWLEDGED and transition.annunciates:
            self.annunciated = self._annunciated_at[alarm.id] = self.revision
        for listener in self._listeners:
            try:
                listener(transition)
            except Exception:
                _log.exception("Could not pass on a transition of %s", alarm.id)


def _change(verb: str, state: State, message: str, detail: str) -> str:
    if state in HIDDEN:
        verb = msg("{change} while {state}", verb, WORDS[state])
    return msg("{change}: {message} ({detail})", verb, message, detail)


def _redefined(alarm: Alarm, definition: Alarm) -> Alarm:
    """A raised alarm keeps its message, which may quote values of that moment."""
    old, new = (each.tag or each.device or "" for each in (alarm, definition))
    is_only_renamed = alarm.message.replace(old, new) == definition.message
    is_kept = alarm.state is not State.NORMAL and not is_only_renamed
    message = alarm.message if is_kept else definition.message
    fields = {name: getattr(definition, name) for name in _DEFINITION}
    return alarm._replace(id=definition.id, message=message, **fields)
