"""Where polling sends what it learns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from drivers import Flaw
from scada_web.acquisition.pushing.storage import DriverStorage
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.events import Event, EventKind
from scada_web.core.readings import Batch, flawed_batch
from scada_web.core.times import Clock


@dataclass(frozen=True)
class Sinks:
    """The snapshot, the event log and the storage of drivers, with the clock that stamps them."""

    snapshot: Snapshot
    on_event: Callable[[Event], object]
    clock: Clock
    storage: DriverStorage = field(default_factory=DriverStorage)

    def log(self, kind: EventKind, source: str, message: str) -> None:
        self.on_event(Event(self.clock(), kind, source, message))

    def flawed(self, tags: tuple[str, ...], flaw: Flaw) -> Batch:
        return flawed_batch(tags, self.clock(), flaw)

    def flag(self, tags: tuple[str, ...], flaw: Flaw) -> None:
        if tags:
            self.snapshot.publish(self.flawed(tags, flaw))
