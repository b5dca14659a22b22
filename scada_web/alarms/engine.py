"""Every alarm's state."""

from collections.abc import Callable

from scada_web.alarms.model import Transition


class AlarmEngine:
    def __init__(self) -> None:
        self._listeners: list[Callable[[Transition], None]] = []

    def listen(self, listener: Callable[[Transition], None]) -> None:
        """Call `listener` with every transition. It runs in the poll, so must be quick.

        `engine.get(id)` gives an Alarm or None, and `engine.abnormal()` all that are not normal,
        such as those restored at a start, for which no transition is sent.
        """
        self._listeners.append(listener)
