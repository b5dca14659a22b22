"""What a running link works with."""

from dataclasses import dataclass

from scada_web.access.registry import Registry
from scada_web.access.sign_in import PasswordCheck
from scada_web.core.events import EventKind
from scada_web.runtime.plant import Plant


@dataclass(eq=False)
class LinkContext:
    """A link says how it is doing as often as it likes: a failure and its end are logged once."""

    kind: str
    plant: Plant
    registry: Registry
    passwords: PasswordCheck
    is_up: bool = False
    detail: str = "starting"
    _has_failed: bool = False

    def note_up(self, detail: str) -> None:
        if self._has_failed:
            self.plant.log(EventKind.RECOVERY, f"links.{self.kind}", f"Works again: {detail}")
        self.is_up, self.detail, self._has_failed = True, detail, False

    def note_down(self, reason: str) -> None:
        if not self._has_failed:
            self.plant.log(EventKind.ERROR, f"links.{self.kind}", f"Does not work: {reason}")
        self.is_up, self.detail, self._has_failed = False, reason, True
