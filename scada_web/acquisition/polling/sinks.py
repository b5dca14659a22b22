"""Where polling sends what it learns."""

from collections.abc import Callable
from dataclasses import dataclass

from drivers import Flaw
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.events import Event, EventKind
from scada_web.core.readings import flawed_batch
from scada_web.core.times import Clock


@dataclass(frozen=True)
class Sinks:
    snapshot: Snapshot
    on_event: Callable[[Event], object]
    clock: Clock

    def log(self, kind: EventKind, source: str, message: str) -> None:
        self.on_event(Event(self.clock(), kind, source, message))

    def flag(self, tags: tuple[str, ...], flaw: Flaw) -> None:
        if tags:
            self.snapshot.publish(flawed_batch(tags, self.clock(), flaw))
