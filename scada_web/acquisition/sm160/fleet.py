"""The meters of all SM160s in the project, through every change of it."""

import asyncio
import logging

from pydantic import ValidationError

from drivers.sm160.settings import Sm160Settings
from scada_web.acquisition.sm160.concentrator import CollectionContext, Concentrator
from scada_web.acquisition.sm160.progress import STATE_KIND, Progress, from_saved
from scada_web.project.model import Project

_log = logging.getLogger(__name__)


class Meters:
    """Creating it blocks."""

    def __init__(self, around: CollectionContext) -> None:
        assert around.keeper.late
        self.late, self.keeper, self._around = around.keeper.late, around.keeper, around
        self.concentrators: dict[str, Concentrator] = {}
        # Also of devices that were removed, which may come back.
        self._progress: dict[str, Progress] = {}
        for name, saved in around.states.load(STATE_KIND).items():
            try:
                self._progress[name] = from_saved(saved)
            except ValidationError:
                _log.warning("What was saved of the meters of %s is damaged; starting anew", name)

    async def apply(self, project: Project) -> None:
        """After the poller's own `apply`, which adds and removes the tags."""
        wanted = {
            name: (device, _with_zone(device.settings, project.server.timezone))
            for name, device in project.devices.items()
            if isinstance(device.settings, Sm160Settings)
        }
        for name, running in list(self.concentrators.items()):
            if wanted.get(name) != (running.device, running.settings):
                await running.stop()
                del self.concentrators[name]
        for name, (device, settings) in wanted.items():
            if name in self.concentrators:
                continue
            earlier = device.renamed_from
            if name not in self._progress and earlier in self._progress.keys() - wanted.keys():
                self._progress[name] = self._progress.pop(earlier)
                self._around.states.put(STATE_KIND, earlier, None)
            progress = self._progress.setdefault(name, Progress())
            self.concentrators[name] = Concentrator(device, settings, progress, self._around)
            self.concentrators[name].start()

    async def stop(self) -> None:
        running, self.concentrators = self.concentrators, {}
        await asyncio.gather(*(each.stop() for each in running.values()))


def _with_zone(settings: Sm160Settings, zone: str) -> Sm160Settings:
    return settings.model_copy(update={"timezone": settings.timezone or zone})
