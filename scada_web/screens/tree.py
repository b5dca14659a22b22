"""The tree that operators find screens in, with the alarms that each would show."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import TypedDict
from urllib.parse import quote

from scada_web.alarms.machine import AWAITING, LISTED
from scada_web.alarms.model import Alarm
from scada_web.project.model import Priority, Project
from scada_web.screens.load import ScreenFile

_DEEPEST = 8  # a screen below this depth is listed at the top


class AlarmCount(TypedDict):
    total: int
    unacknowledged: int
    priority: Priority  # the highest


@dataclass(frozen=True)
class Node:
    title: str
    path: str
    alarms: AlarmCount | None
    has_problems: bool = False
    children: Sequence["Node"] = ()


class AlarmIndex:
    """The alarms that are active or unacknowledged, by what they concern."""

    def __init__(self, alarms: Iterable[Alarm]) -> None:
        self._by_tag: dict[str, set[Alarm]] = {}
        self._by_device: dict[str, set[Alarm]] = {}
        self._offline: dict[str, set[Alarm]] = {}
        for alarm in alarms:
            if alarm.state not in LISTED:
                continue
            if alarm.tag:
                self._by_tag.setdefault(alarm.tag, set()).add(alarm)
            if alarm.device:
                self._by_device.setdefault(alarm.device, set()).add(alarm)
            if alarm.device and not alarm.tag:
                self._offline.setdefault(alarm.device, set()).add(alarm)

    def of_device(self, name: str) -> set[Alarm]:
        return set(self._by_device.get(name, ()))

    def of_tags(self, tag_ids: Iterable[str]) -> set[Alarm]:
        """With those of their devices as a whole, such as being offline."""
        found: set[Alarm] = set()
        for tag_id in tag_ids:
            found.update(self._by_tag.get(tag_id, ()))
            found.update(self._offline.get(tag_id.partition(".")[0], ()))
        return found


def screen_nodes(files: Sequence[ScreenFile], project: Project, index: AlarmIndex) -> list[Node]:
    """A screen counts its own alarms and those of the screens below it, each once."""
    by_name = {file.name: file for file in reversed(files)}
    below: dict[str | None, list[ScreenFile]] = {}
    for file in sorted(by_name.values(), key=lambda each: (each.order, each.title.casefold())):
        below.setdefault(_parent(file, by_name), []).append(file)

    def branch(file: ScreenFile) -> tuple[Node, set[Alarm]]:
        branches = [branch(child) for child in below.get(file.name, ())]
        alarms = _alarms_of(file, project, index).union(*(found for _, found in branches))
        children = [node for node, _ in branches]
        path = f"/screens/{quote(file.name)}"
        return Node(file.title, path, _count(alarms), bool(file.problems), children), alarms

    return [branch(file)[0] for file in below.get(None, ())]


def device_nodes(project: Project, index: AlarmIndex) -> list[Node]:
    return [
        Node(device.title or name, f"/devices/{quote(name)}/screen", _count(index.of_device(name)))
        for name, device in project.devices.items()
    ]


def _parent(file: ScreenFile, by_name: dict[str, ScreenFile]) -> str | None:
    """None also if it is missing or leads in a circle, so that no screen drops out of the tree."""
    if file.parent not in by_name:
        return None
    above = file
    for _ in range(_DEEPEST):
        if above.parent is None or above.parent not in by_name:
            return file.parent
        above = by_name[above.parent]
    return None


def _alarms_of(file: ScreenFile, project: Project, index: AlarmIndex) -> set[Alarm]:
    """A screen that serves many devices counts the same tags of them all."""
    tag_ids = set(file.tag_ids)
    for parameter in file.screen.parameters.values() if file.screen else ():
        if choices := parameter.choices_in(project):
            prefix = f"{choices[0]}."
            names = [tag.removeprefix(prefix) for tag in file.tag_ids if tag.startswith(prefix)]
            tag_ids.update(f"{choice}.{name}" for choice in choices for name in names)
    return index.of_tags(tag_ids)


def _count(alarms: Collection[Alarm]) -> AlarmCount | None:
    if not alarms:
        return None
    return {
        "total": len(alarms),
        "unacknowledged": sum(alarm.state in AWAITING for alarm in alarms),
        "priority": min((alarm.priority for alarm in alarms), key=lambda each: each.rank),
    }
