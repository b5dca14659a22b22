"""A device's secret keys, such as a password: never sent to a page, and kept if left empty."""

import re
from collections.abc import Mapping
from functools import cache

from pydantic import SecretStr

from drivers.protocol import protocols
from scada_web.project.validation import fields_of

_ONLY_A_REFERENCE = re.compile(r"\$\{\w+\}")


@cache
def _keys_by_protocol() -> dict[str, list[str]]:
    return {
        name: [
            key for key, each in fields_of(kind.settings).items() if each.annotation is SecretStr
        ]
        for name, kind in protocols().items()
    }


def without_secrets(device: Mapping[str, object]) -> dict[str, object]:
    """`${NAME}` stays: it tells where the secret is, and nothing of it."""
    secret = {key for keys in _keys_by_protocol().values() for key in keys}
    return {
        key: value
        for key, value in device.items()
        if key not in secret or _ONLY_A_REFERENCE.fullmatch(str(value))
    }


def keeping_secrets(device: Mapping[str, object], saved: Mapping[str, object]) -> dict[str, object]:
    secret = _keys_by_protocol().get(str(device.get("protocol")), ())
    kept = {key: saved[key] for key in secret if key in saved and device.get(key) in (None, "")}
    return {**device, **kept}
