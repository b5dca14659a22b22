"""What a plant keeps for drivers that push: their states, their late history and their tags."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import orjson

from drivers import protocols
from scada_web.acquisition.pushing.storage import DriverStorage, state_kind
from scada_web.core.events import Event
from scada_web.core.readings import Batch
from scada_web.historian.query.gaps import COPIED_KIND, HOLD_KIND, Horizon
from scada_web.project.model import Device, Project
from scada_web.project.renames.renaming import Renaming
from scada_web.runtime.offered_tags import OfferedTags

if TYPE_CHECKING:
    from scada_web.runtime.plant import Plant

_COMMIT_WAIT_S = 5.0  # within which the archive has stored what was recorded


class PlantStorage(DriverStorage):
    """Keeps it in the plant's database. A state outlives its device, and follows a renaming."""

    def __init__(self, plant: "Plant") -> None:
        self._plant, self._backfill = plant, plant.backfill
        self.offered_tags = OfferedTags(plant)
        self._kinds: set[str] = set()  # of drivers' states
        self._renaming = Renaming()  # that of the last edit
        self._delayed_ms: dict[str, int] = {}  # by device

    @property
    def is_active(self) -> bool:
        return self._plant.leadership.is_active

    @property
    def is_up_to_date(self) -> bool:
        return self._backfill.is_up_to_date

    @property
    def is_clock_trusted(self) -> bool:
        return self._plant.clock_watch.doubt() is None

    async def load_state(self, kind: str, device: Device) -> Any:
        self._kinds.add(kind)
        return self._plant.states.get(kind, device.name)

    def rename(self, renaming: Renaming, project: Project) -> None:
        """Call it with each new project, also if that renames nothing."""
        self._renaming = renaming
        for name in renaming.devices.keys() & project.devices.keys():
            protocol = project.devices[name].protocol
            self._kinds.add(state_kind(protocols()[protocol].driver, protocol))
        if renaming.devices:
            for kind in self._kinds:
                self._plant.states.rename(kind, renaming)

    def save_state(self, kind: str, device: Device, encoded: bytes) -> None:
        # A driver that is being stopped still has the name from before the edit.
        is_current = device is self._plant.project.devices.get(device.name)
        name = device.name if is_current else self._renaming(device.name)
        if self._plant.states.get(kind, name) != (state := orjson.loads(encoded)):
            self._plant.states.put(kind, name, state)

    async def store(self, samples: Sequence[Batch]) -> None:
        await self._backfill.store(samples)

    async def log(self, events: Sequence[Event]) -> None:
        await self._backfill.log(events)

    async def log_once(self, events: Sequence[Event]) -> None:
        await self._backfill.log_once(events)

    def note_delayed(self, device: str, time_ms: int) -> None:
        """Gathered for a while, and noted when the last of them is surely stored."""

        def note() -> None:
            from_ms = self._delayed_ms.pop(device)
            loop.call_later(_COMMIT_WAIT_S, self._plant.backfill_log.note, device, from_ms)

        loop = asyncio.get_running_loop()
        if device not in self._delayed_ms:
            loop.call_later(_COMMIT_WAIT_S, note)
        self._delayed_ms[device] = min(time_ms, self._delayed_ms.get(device, time_ms))

    def set_hold(self, tag: str, hold_ms: int) -> None:
        self._plant.states.put(HOLD_KIND, tag, hold_ms)

    def set_horizon(self, device: str, horizon: Horizon) -> None:
        self._plant.states.put(COPIED_KIND, device, horizon._asdict())

    async def offer_tags(
        self, device: Device, tags: Mapping[str, Mapping[str, Any]]
    ) -> Collection[str]:
        return await self.offered_tags.offer(device, tags)
