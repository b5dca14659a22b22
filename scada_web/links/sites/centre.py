"""At a centre: all the sites of the project, through every change of it."""

import asyncio
import importlib
from contextlib import suppress
from typing import TYPE_CHECKING

from drivers import LineSettings
from drivers.site.settings import HISTORY_LAG, SiteSettings
from scada_web.acquisition.health import DeviceHealth, LineHealth, State
from scada_web.acquisition.polling.remote import is_remote
from scada_web.core.database import DatabaseError
from scada_web.core.readings import Reading
from scada_web.historian.query.gaps import COPIED_KIND
from scada_web.links.sites.progress import STATE_KIND, Progress
from scada_web.project.model import Device
from scada_web.runtime.plant import Plant

if TYPE_CHECKING:
    from scada_web.links.sites.follower import Follower

_RETRY_S = 1.0


class Centre:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._followers: dict[str, Follower] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._progress: dict[str, Progress] = {}
        self._saving = asyncio.Lock()

    async def run(self) -> None:
        self._plant.poller.remote = self
        await self._load_progress()
        try:
            while True:
                project = self._plant.project
                await self._apply()
                await self._plant.project_after(project)
        finally:
            await self._stop(list(self._followers))

    def device_health(self, name: str) -> DeviceHealth | None:
        follower = self._followers.get(name)
        is_current = follower and follower.suits(self._plant.project.devices.get(name))
        return follower.health() if follower and is_current else None

    def line_health(self, name: str) -> LineHealth | None:
        """It is online while the broker is, whatever has become of the sites."""
        followers = [
            each
            for each in self._followers.values()
            if each.device.line == name and each.health().state is not State.DISABLED
        ]
        if not followers:
            return None
        if all(each.broker_trouble for each in followers):
            return LineHealth(State.OFFLINE, followers[0].broker_trouble)
        is_starting = all(each.health().state is State.STARTING for each in followers)
        return LineHealth(State.STARTING if is_starting else State.ONLINE)

    async def test_read(self, line: LineSettings, device: Device) -> dict[str, Reading]:
        await _preload("test_read")
        from scada_web.links.sites.test_read import read_once

        plant = self._plant
        readings = await read_once(plant.project.folder, line, device, plant.clock)
        lag = f"{device.name}.{HISTORY_LAG}"
        if (follower := self._followers.get(device.name)) and lag in plant.snapshot:
            is_same = (follower.line, follower.device.settings) == (line, device.settings)
            readings |= {HISTORY_LAG: plant.snapshot[lag]} if is_same else {}
        return readings

    async def _load_progress(self) -> None:
        while True:
            with suppress(DatabaseError):
                saved = await asyncio.to_thread(self._plant.states.load, STATE_KIND)
                self._progress = {name: Progress.model_validate(saved[name]) for name in saved}
                return
            await asyncio.sleep(_RETRY_S)

    async def _apply(self) -> None:
        plant = self._plant
        devices = plant.project.devices
        await self._stop(
            [n for n, each in self._followers.items() if not each.suits(devices.get(n))]
        )
        if any(map(is_remote, devices.values())):
            await _preload("follower")
            self._start_followers()
        for name in self._progress.keys() - self._followers.keys():
            with suppress(DatabaseError):  # then it is done at the next change or start
                progress = self._progress[name]
                await plant.backfill.store(progress.closing_gaps(name, progress.tags))
                del self._progress[name]
                self._forget(name)

    def _forget(self, name: str) -> None:
        for kind in (STATE_KIND, COPIED_KIND):
            self._plant.states.put(kind, name, None)

    def _start_followers(self) -> None:
        from scada_web.links.sites.follower import Follower

        for name, device in self._plant.project.devices.items():
            if isinstance(device.settings, SiteSettings) and name not in self._followers:
                progress = self._progress[name] = self._progress_of(device, device.settings)
                follower = Follower(self._plant, device, progress, self._saving)
                self._followers[name] = follower
                self._tasks[name] = asyncio.create_task(follower.run(), name=f"site {name}")

    def _progress_of(self, device: Device, settings: SiteSettings) -> Progress:
        known, earlier = self._progress.get(device.name), device.renamed_from
        if not known and earlier in self._progress and earlier not in self._followers:
            known = self._progress.pop(earlier)
            self._forget(earlier)
        if known and known.site == settings.site and known.backfill_s >= settings.backfill_s:
            return known
        first_ms = max(0, self._plant.clock() - round(1000 * settings.backfill_s))
        if known and known.site == settings.site:
            first_ms = min(first_ms, known.first_ms)
        return Progress(site=settings.site, backfill_s=settings.backfill_s, first_ms=first_ms)

    async def _stop(self, names: list[str]) -> None:
        tasks = [self._tasks.pop(name) for name in names]
        for name, task in zip(names, tasks, strict=True):
            task.cancel()
            del self._followers[name]
        if tasks:
            await asyncio.wait(tasks)


async def _preload(module: str) -> None:
    """The MQTT library is slow to import, and a server without sites has no need of it."""
    await asyncio.to_thread(importlib.import_module, f"scada_web.links.sites.{module}")
