"""A recipe beside the plant. Only a good reading counts."""

import math
from collections.abc import Iterable

from drivers.readings import Quality, Value
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.readings import Reading
from scada_web.project.problems import quote


def capture(snapshot: Snapshot, tags: Iterable[str]) -> dict[str, Value]:
    """Raises ValueError, naming each tag that has no good value."""
    values: dict[str, Value] = {}
    causes = []
    for tag in tags:
        if tag not in snapshot:
            causes.append(f"there is no tag {quote(tag)}")
            continue
        value, quality, _, reason = snapshot[tag]
        if quality is Quality.GOOD and value is not None:
            values[tag] = value
        else:
            causes.append(f"{quote(tag)} is {quality} ({reason})")
    if causes:
        raise ValueError("Nothing was captured: " + "; ".join(causes))
    return values


def matches(value: Value, reading: Reading) -> bool | None:
    """None if it cannot be told."""
    if reading.quality is not Quality.GOOD:
        return None
    if isinstance(value, float) and isinstance(reading.value, float):
        return math.isclose(value, reading.value)
    return value == reading.value
