"""The devices that a scan has found, and the profiles that fit the names they give themselves."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from drivers import DeviceSettings, Found
from scada_web.project.loading.profiles import Profile

# Firmware mixes the two scripts freely within one name.
_LOOK_ALIKES = str.maketrans("АВЕІКМНОРСТУХ", "ABEIKMHOPCTYX")


@dataclass(frozen=True)
class FoundDevice:
    """What a discovery reported, with where it was found."""

    protocol: str
    found: Found
    settings: DeviceSettings
    baud: int
    format: str
    profile: Profile | None

    @property
    def last_address(self) -> int:
        return self.found.last_address or self.settings.address

    @property
    def location(self) -> str:
        """Its address or addresses. If it has none, the keys that tell it from others."""
        if not self.settings.has_address:
            keys = self.settings.model_dump(mode="json", exclude_unset=True)  # masks secrets
            return " ".join(map(str, keys.values()))
        first, last = self.settings.address, self.last_address
        return f"{first}-{last}" if last > first else str(first)

    def is_same(self, other: DeviceSettings) -> bool:
        """A device that answers in two framings is still one device."""
        ours = self.settings
        if not ours.has_address:
            keys = ours.model_fields_set
            return type(ours) is type(other) and all(
                getattr(ours, key) == getattr(other, key) for key in keys
            )
        if ours.address_claim(()).space != other.address_claim(()).space:
            return False
        return ours.address == other.address or self.found.answers_any_address

    def entry(self, line: str) -> dict[str, object]:
        """The device, as a project file would have it."""
        entry = {"line": line, "protocol": self.protocol, **self.found.keys}
        if self.profile:
            return entry | {"profile": self.profile.name}
        return entry | {"tags": self.found.tags} if self.found.tags else entry


def _fold(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).upper().translate(_LOOK_ALIKES)
    return "".join(each for each in folded if each.isalnum() or each == "*")


def propose_profile(model: str, protocol: str, profiles: Iterable[Profile]) -> Profile | None:
    """The one whose `models` spell out most of this name."""
    name = _fold(model)
    fitting = [
        (len(pattern.replace("*", "")), profile)
        for profile in profiles
        if name and protocol in profile.protocols
        for pattern in map(_fold, profile.models)
        if fnmatchcase(name, pattern)
    ]
    return max(fitting, key=lambda each: each[0])[1] if fitting else None
