"""What waits for one target, and when to send it. Pure: the time is passed in."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from scada_web.alarms.model import Alarm

GATHER_S = 2.0  # alarms that come together go together
FIRST_REST_S = 5.0
MAX_REST_S = 60.0
MAX_RETRY_S = 600.0
MAX_WAITING = 20_000


@dataclass(eq=False, slots=True)
class Waiting:
    """An alarm as it was when it became due, and the names of the rules that send it."""

    alarm: Alarm
    rules: tuple[str, ...]


@dataclass
class Outbox:
    """The alarms that wait for one target. Each stays here until the target has confirmed it."""

    waiting: dict[str, Waiting] = field(default_factory=dict)  # by alarm id
    left_out: int = 0
    failures: int = 0  # in a row
    unclaimed_since_s: float | None = None  # while some wait for a rule that has left the project
    _due_s: float = float("-inf")
    _rest_s: float = FIRST_REST_S

    def add(self, alarm: Alarm, rule: str, now_s: float) -> None:
        if not self.waiting:
            if now_s > self._due_s + self._rest_s:
                self._rest_s = FIRST_REST_S  # the flood, if there was one, is over
            self._due_s = max(self._due_s, now_s + GATHER_S)
        if known := self.waiting.get(alarm.id):
            self.waiting[alarm.id] = Waiting(alarm, tuple(dict.fromkeys([*known.rules, rule])))
        elif len(self.waiting) < MAX_WAITING:
            self.waiting[alarm.id] = Waiting(alarm, (rule,))
        else:
            self.left_out += 1

    def is_due(self, now_s: float) -> bool:
        return bool(self.waiting) and now_s >= self._due_s

    def remove(self, entries: Iterable[Waiting]) -> None:
        """An alarm that has been added again meanwhile stays."""
        for entry in entries:
            if self.waiting.get(entry.alarm.id) is entry:
                del self.waiting[entry.alarm.id]

    def delivered(self, left_out: int, now_s: float) -> None:
        """Each message of a flood is followed by a longer rest."""
        self.failures = 0
        self.left_out -= left_out
        self._due_s = now_s + self._rest_s
        self._rest_s = min(self._rest_s * 2, MAX_REST_S)

    def failed(self, now_s: float) -> None:
        self._due_s = now_s + min(FIRST_REST_S * 2 ** min(self.failures, 16), MAX_RETRY_S)
        self.failures += 1
