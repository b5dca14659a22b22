"""At a centre: keeping one device's tags in step with its site's list."""

import asyncio
import time

from scada_web.core.events import EventKind
from scada_web.core.rate_limit import RateLimiter
from scada_web.links.sites import profile
from scada_web.links.sites.rpc import NoAnswer, RpcClient
from scada_web.links.sites.wire_format import AskList, Listed, TagList
from scada_web.project.model import Device
from scada_web.project.problems import Conflict, ProjectError
from scada_web.runtime.plant import Plant

_MAX_CHARACTERS = 16_000_000
_MAX_PAGES = 200
# Each save reloads the project and adds to its history.
_SAVES_AT_ONCE, _SAVE_EVERY_S = 10, 30.0


class Listing:
    def __init__(self, plant: Plant, saving: asyncio.Lock) -> None:
        """All sites share the lock."""
        self.revision: str | None = None
        self.sources: set[str] = set()
        self.redefined: set[str] = set()  # their values do not fit the profile that is running
        self._plant, self._saving = plant, saving
        self._listed: list[Listed] = []
        self._saved_for: Device | None = None
        self._saves = RateLimiter(_SAVES_AT_ONCE, _SAVE_EVERY_S)
        self._trouble: str | None = None
        self._retry_at_s = 0.0

    async def fetch(self, asker: RpcClient, device: Device, timeout_s: float) -> None:
        listed: list[Listed] = []
        revision, size = None, 0
        for _ in range(_MAX_PAGES):
            page = await asker.ask(AskList(start=len(listed)), TagList, timeout_s)
            if page.revision != (revision or page.revision):
                listed, revision = [], None
                continue
            listed, revision = listed + page.tags, page.revision
            if (size := size + sum(map(_size_of, page.tags))) > _MAX_CHARACTERS:
                break
            if len(listed) == page.total:
                self.redefined = await self._compare(device, listed)
                self._listed, self.sources = listed, {each.id for each in listed}
                self.revision, self._saved_for, self._retry_at_s = revision, None, 0.0
                return
            if len(listed) > page.total:
                break
        raise NoAnswer("the site's list of tags is too long, or keeps changing")

    async def save(self, device: Device) -> None:
        """If there is something to save. A failure is logged once, and tried again later."""
        is_due = self.revision is not None and self._saved_for is not device
        if not is_due or time.monotonic() < self._retry_at_s or not self._saves.take():
            return
        plant = self._plant
        try:
            async with self._saving:
                change = await asyncio.to_thread(profile.adopt, plant.store, device, self._listed)
                if change:
                    await plant.refresh()
        except (ProjectError, Conflict) as error:
            trouble = str(error.problems[0] if isinstance(error, ProjectError) else error)
            if trouble != self._trouble:
                news = f"The site's new list of tags cannot be taken: {trouble}"
                plant.log(EventKind.ERROR, device.name, news)
            self._trouble, self._retry_at_s = trouble, time.monotonic() + _SAVE_EVERY_S
            return
        self._saved_for = plant.project.devices.get(device.name, device) if change else device
        self.redefined, self._trouble = set(), None
        if change:
            news = f"The tags of {device.name} follow its site: {change}"
            plant.log(EventKind.CHANGE, device.name, news)
            plant.revisions.note(f"site {device.name}", news)

    async def _compare(self, device: Device, listed: list[Listed]) -> set[str]:
        return await asyncio.to_thread(profile.redefined, self._plant.store.folder, device, listed)


def _size_of(tag: Listed) -> int:
    texts = (tag.id, tag.unit, tag.description, *tag.states.values(), *tag.bits.values())
    return sum(len(text) + 10 for text in texts)
