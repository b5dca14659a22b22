"""Which profile fits the name that a device gives itself."""

import unicodedata
from collections.abc import Iterable
from fnmatch import fnmatchcase

from scada_web.project.loading.profiles import Profile

# Firmware mixes the two scripts freely within one name.
_LOOK_ALIKES = str.maketrans("АВЕІКМНОРСТУХ", "ABEIKMHOPCTYX")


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
