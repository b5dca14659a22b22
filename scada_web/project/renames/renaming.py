"""The new name of everything, after one edit."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Renaming:
    """Exchanges names among devices, and ids among tags. A device takes its tags along.

    It is one to one: if `a` becomes `b`, then `b`, which has nothing, becomes `a`. So it can never
    mix two histories, and it can always be undone.
    """

    devices: Mapping[str, str] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)  # those that do not just follow a device

    def __bool__(self) -> bool:
        return bool(self.devices or self.tags)

    def __call__(self, name: str) -> str:
        """The new form of a device's name or a tag's id."""
        device, dot, own_name = name.partition(".")
        return self.tags.get(name) or self.devices.get(device, device) + dot + own_name

    def alarm(self, alarm_id: str) -> str:
        """An alarm's id begins with its tag's id, or its device's name."""
        owner, dot, own_name = alarm_id.rpartition(".")
        return self(owner) + dot + own_name

    @property
    def names(self) -> list[str]:
        return [*self.devices, *self.tags]

    def inverse(self) -> "Renaming":
        return Renaming(_inverse(self.devices), _inverse(self.tags))

    def then(self, later: "Renaming") -> "Renaming":
        devices = {old: later(self(old)) for old in (*self.devices, *later.devices)}
        by_device = Renaming({old: new for old, new in devices.items() if old != new})
        tags = {old: later(self(old)) for old in (*self.tags, *map(self.inverse(), later.tags))}
        return Renaming(
            by_device.devices, {old: new for old, new in tags.items() if by_device(old) != new}
        )


def one_to_one(moves: Mapping[str, str]) -> dict[str, str]:
    """Close each chain of moves, from its free end to the name that it has left."""
    closed = dict(moves)
    for first in moves.keys() - moves.values():
        last = first
        while last in moves:
            last = moves[last]
        closed[last] = first
    return closed


def _inverse(moves: Mapping[str, str]) -> dict[str, str]:
    return {new: old for old, new in moves.items()}
