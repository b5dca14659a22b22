"""What waits for one target, and when to send it. Pure: the time is passed in."""

from dataclasses import dataclass, field

from scada_web.alarms.model import Alarm

GATHER_S = 2.0  # alarms that come together go together
FIRST_REST_S = 5.0
MAX_REST_S = 60.0
MAX_RETRY_S = 600.0
MAX_WAITING = 20_000

Key = tuple[str, str]  # a rule's name and an alarm's id


@dataclass
class Outbox:
    """The alarms that wait for one target."""

    waiting: dict[Key, Alarm] = field(default_factory=dict)
    left_out: int = 0
    failures: int = 0  # in a row
    _due_s: float = float("-inf")
    _rest_s: float = FIRST_REST_S

    def add(self, key: Key, alarm: Alarm, now_s: float) -> None:
        if not self.waiting:
            if now_s > self._due_s + self._rest_s:
                self._rest_s = FIRST_REST_S  # the flood, if there was one, is over
            self._due_s = max(self._due_s, now_s + GATHER_S)
        self._keep(key, alarm)

    def is_due(self, now_s: float) -> bool:
        return bool(self.waiting) and now_s >= self._due_s

    def take(self) -> tuple[dict[Key, Alarm], int]:
        """All that waits, and how many were left out."""
        taken = self.waiting, self.left_out
        self.waiting, self.left_out = {}, 0
        return taken

    def delivered(self, now_s: float) -> None:
        """Each message of a flood is followed by a longer rest."""
        self.failures = 0
        self._due_s = now_s + self._rest_s
        self._rest_s = min(self._rest_s * 2, MAX_REST_S)

    def failed(self, taken: dict[Key, Alarm], left_out: int, now_s: float) -> None:
        """Put back what `take` gave, to go with whatever has come since."""
        newer, self.waiting = self.waiting, taken
        self.left_out += left_out
        for key, alarm in newer.items():
            self._keep(key, alarm)
        self._due_s = now_s + min(FIRST_REST_S * 2 ** min(self.failures, 16), MAX_RETRY_S)
        self.failures += 1

    def _keep(self, key: Key, alarm: Alarm) -> None:
        if len(self.waiting) < MAX_WAITING or key in self.waiting:
            self.waiting[key] = alarm
        else:
            self.left_out += 1
