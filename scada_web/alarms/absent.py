"""The states of alarms that have left the project, kept in case they come back.

A file that is read while it is half written, or a removal that is undone, must not cost a shelf or
an unanswered alarm.
"""

from collections.abc import Callable

from scada_web.alarms import journal
from scada_web.alarms.model import Alarm
from scada_web.core.database.states import StateStore

MAX_ABSENT_S = 24 * 3600

_STATE_KIND = "absent alarm"


class AbsentAlarms:
    """Each alarm as it was when it left. Creating it blocks."""

    def __init__(self, states: StateStore | None = None) -> None:
        self._states = states
        saved = states.load(_STATE_KIND) if states else {}
        self._alarms = {name: journal.decode(str(data)) for name, data in saved.items()}
        self._missed_ms: dict[str, int] = {}  # when this run first found each one absent

    def get(self, alarm_id: str) -> Alarm | None:
        return self._alarms.get(alarm_id)

    def add(self, alarm: Alarm) -> None:
        self._alarms[alarm.id] = alarm
        if self._states:
            self._states.put(_STATE_KIND, alarm.id, journal.encode(alarm))

    def discard(self, alarm_id: str) -> None:
        self._missed_ms.pop(alarm_id, None)
        if self._alarms.pop(alarm_id, None) and self._states:
            self._states.put(_STATE_KIND, alarm_id, None)

    def overdue(self, steady_ms: int) -> list[Alarm]:
        """Ask often. It counts only this run's time, so that no wrong clock can cost a state."""
        return [
            alarm
            for alarm in self._alarms.values()
            if steady_ms - self._missed_ms.setdefault(alarm.id, steady_ms) > 1000 * MAX_ABSENT_S
        ]

    def rename(self, new_id: Callable[[str], str]) -> None:
        moved = [alarm for alarm in self._alarms.values() if new_id(alarm.id) != alarm.id]
        for alarm in moved:
            self.discard(alarm.id)
        for alarm in moved:
            self.add(alarm._replace(id=new_id(alarm.id)))
