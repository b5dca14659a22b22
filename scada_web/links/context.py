"""What a running link works with."""

from dataclasses import dataclass

from drivers import msg
from scada_web.access.registry import Registry
from scada_web.access.sign_in import PasswordCheck
from scada_web.core.events import EventKind
from scada_web.runtime.plant import Plant


@dataclass(eq=False)
class LinkContext:
    """The plant as a link uses it, and the link's state. A failure and its end are logged once."""

    kind: str
    plant: Plant
    registry: Registry
    passwords: PasswordCheck
    is_up: bool = False
    detail: str = ""  # empty until the link has reported
    _has_failed: bool = False

    def log(self, kind: EventKind, message: str, user: str | None = None) -> None:
        self.plant.log(kind, f"links.{self.kind}", message, user)

    def note_up(self, detail: str) -> None:
        if self._has_failed:
            self.log(EventKind.RECOVERY, msg("Works again: {detail}", detail))
        self.is_up, self.detail, self._has_failed = True, detail, False

    def note_down(self, reason: str) -> None:
        if not self._has_failed:
            self.log(EventKind.ERROR, msg("Does not work: {reason}", reason))
        self.is_up, self.detail, self._has_failed = False, reason, True
