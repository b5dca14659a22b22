"""The tags that a device lists itself, kept as a profile so that they are there without it."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from drivers import joined, msg
from scada_web.core.events import EventKind
from scada_web.core.rate_limit import RateLimiter
from scada_web.project.files import PROJECT_FILE, read_file, write_file
from scada_web.project.loading.loader import load_project
from scada_web.project.loading.profiles import (
    Profile,
    ProfileLibrary,
    parse_profile,
    placeholder,
    project_profile_paths,
)
from scada_web.project.model import Device
from scada_web.project.problems import Conflict, ProjectError
from scada_web.project.store import ProjectStore
from scada_web.project.yaml.document import Keys, keys_of
from scada_web.project.yaml.patch import new_text

if TYPE_CHECKING:
    from scada_web.runtime.plant import Plant

_log = logging.getLogger(__name__)

MAX_TAGS = 50_000

_HEADING = "# Written by scada-web from a {}'s list of tags. Adjust them in scada.yaml.\n"
_COSMETIC_KEYS = {"description", "decimals"}
# Each save reloads the project and adds to its history.
_SAVES_AT_ONCE, _SAVE_EVERY_S = 10, 30.0


class OfferedTags:
    """Saves the offers one at a time, apart from the drivers, which a save restarts."""

    def __init__(self, plant: "Plant") -> None:
        self._plant = plant
        self._waiting: dict[str, tuple[Device, Keys]] = {}  # by device
        self._refusals: dict[str, str] = {}  # the last that was logged, by device
        self._saves = RateLimiter(_SAVES_AT_ONCE, _SAVE_EVERY_S)
        self._offered = asyncio.Event()

    async def offer(self, device: Device, tags: Mapping[str, Mapping[str, Any]]) -> set[str]:
        """Gives the device's tags whose values the saved profile would misrepresent."""
        if len(tags) > MAX_TAGS:
            raise ValueError(f"a device may offer {MAX_TAGS} tags at most")
        written = await asyncio.to_thread(_as_written, tags)
        redefined = await asyncio.to_thread(_redefined, self._plant.store.folder, device, written)
        self._waiting[device.name] = device, written
        self._offered.set()
        return redefined

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SAVE_EVERY_S):
                    await self._offered.wait()
            self._offered.clear()
            for name in list(self._waiting):
                if self._saves.take(name):
                    await self._save(*self._waiting.pop(name))

    async def _save(self, offerer: Device, tags: Keys) -> None:
        """A refusal is logged once, and the offer is tried again later."""
        plant, name = self._plant, offerer.name
        device = plant.project.devices.get(name)
        if device is None or not device.enabled or device.settings != offerer.settings:
            return
        try:
            if change := await asyncio.to_thread(_adopt, plant.store, device, tags):
                await plant.refresh()
                message = msg(
                    "The tags of {device} follow its {source}: {change}",
                    name,
                    device.protocol,
                    change,
                )
                plant.log(EventKind.CHANGE, name, message)
                plant.revisions.note(f"{device.protocol} {name}", message)
            self._refusals.pop(name, None)
        except (ProjectError, Conflict) as error:
            reason = str(error.problems[0] if isinstance(error, ProjectError) else error)
            if reason != self._refusals.get(name):
                message = msg(
                    "The {source}'s new list of tags cannot be taken: {reason}",
                    device.protocol,
                    reason,
                )
                plant.log(EventKind.ERROR, name, message)
            self._refusals[name] = reason
            self._waiting.setdefault(name, (offerer, tags))
        except Exception:
            _log.exception("Saving the tags of %s failed unexpectedly", name)


def _as_written(keys: Mapping[Any, Any]) -> Keys:
    """As text, without what is empty. A profile would take `$name` for a parameter."""
    written: Keys = {}
    for key, value in keys.items():
        if isinstance(value, Mapping):
            value = _as_written(value)
        elif value is not None and placeholder(value := str(value)):
            value = value.replace("$", "\N{FULLWIDTH DOLLAR SIGN}")
        if value:
            written[str(key)] = value
    return written


def _redefined(folder: Path, device: Device, tags: Keys) -> set[str]:
    """Blocks. Also the tags of the project file that show the same values."""
    if (profile := _generated(folder, device, device.profile)) is None:
        return set()
    places = {
        profile.tags[name].point.location
        for name, saved in profile.written_tags.items()
        if name in tags and _meaning(saved) != _meaning(keys_of(tags[name]))
    }
    return {name for name, tag in device.tags.items() if tag.point.location in places}


def _meaning(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key not in _COSMETIC_KEYS}


def _adopt(store: ProjectStore, device: Device, offered: Keys) -> str | None:
    """Blocks. Says what has changed, if anything. Raises ProjectError or Conflict."""
    folder, name = store.folder, f"{device.protocol}-{device.name}"
    earlier, saved = _generated(folder, device, device.profile), _generated(folder, device, name)
    if not offered or (device.profile and not earlier):
        return None  # a profile that someone has written is left to them
    if saved is None and name in ProfileLibrary(folder).names:
        raise Conflict(msg("there is already a profile {name}: rename or remove it", name))
    old = earlier.written_tags if earlier else {}
    # Or the project would no longer load. Such a tag is stale from now on.
    tags = offered | {
        tag: old[tag] for tag in old if tag not in offered and tag in store.document.text
    }
    head: Keys = {
        "title": f"Tags of the {device.protocol} {device.name}",
        "verified": f"The {device.protocol} itself has listed them.",
        "protocols": [device.protocol],
    }
    text = _HEADING.format(device.protocol) + new_text(head | {"tags": tags})
    if saved and saved.document.text == text and device.profile == name:
        return None
    file = f"profiles/{name}.yaml"
    parse_profile(name, file, text)
    _try_out(folder, file, text)
    write_file(folder, file, text.encode())
    if device.profile == name:
        store.reload()
    elif entry := store.device_entries().get(device.name):
        store.put_device(device.name, entry.values | {"profile": name}, entry.revision)
    return _describe(old, tags)


def _generated(folder: Path, device: Device, name: str | None) -> Profile | None:
    profile, heading = (
        ProfileLibrary(folder).get(name) if name else None,
        _HEADING.format(device.protocol),
    )
    return profile if profile and profile.document.text.startswith(heading) else None


def _try_out(folder: Path, file: str, text: str) -> None:
    """What a device says must never leave the project's files broken."""
    names = [PROJECT_FILE, *(f"profiles/{path.name}" for path in project_profile_paths(folder))]
    with TemporaryDirectory() as copy:
        for name in names:
            write_file(Path(copy), name, read_file(folder, name).raw)
        write_file(Path(copy), file, text.encode())
        load_project(Path(copy))


def _describe(old: Mapping[str, object], new: Mapping[str, object]) -> str:
    added, removed = len(new.keys() - old.keys()), len(old.keys() - new.keys())
    changed = sum(old[name] != new[name] for name in old.keys() & new.keys())
    parts = (
        added and msg("{count} added", added),
        changed and msg("{count} changed", changed),
        removed and msg("{count} removed", removed),
    )
    return joined(filter(None, parts)) or msg("as before")
