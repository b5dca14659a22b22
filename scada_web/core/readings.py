"""Values with their time and quality, as they travel from the poller to everything else."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypedDict

from drivers import msg
from drivers.readings import NO_FLAWS, Flaw, Quality, Value
from scada_web.core.times import iso_utc

QUALITY_NAMES = {Quality.GOOD: msg("good"), Quality.BAD: msg("bad"), Quality.STALE: msg("stale")}


class ReadingJson(TypedDict):
    value: Value | None
    quality: str
    time: str | None
    reason: str | None


class Reading(NamedTuple):
    value: Value | None
    quality: Quality
    time_ms: int | None  # when the value was read; None if it never was
    reason: str | None = None

    def to_json(self) -> ReadingJson:
        time = None if self.time_ms is None else iso_utc(self.time_ms)
        return {"value": self.value, "quality": self.quality, "time": time, "reason": self.reason}


class Batch(NamedTuple):
    """What one reply, or one failure, says about some tags.

    Work is done per batch, not per tag, wherever it can be. The same `tags` tuple comes back poll
    after poll until the read plan changes. A position that has a flaw holds None.
    """

    tags: tuple[str, ...]
    time_ms: int
    values: Sequence[Value | None]
    flaws: Mapping[int, Flaw] = NO_FLAWS
    age_s: float = 0.0  # how long it waited for the rest of its poll, by a steady clock


def flawed_batch(tags: tuple[str, ...], time_ms: int, flaw: Flaw) -> Batch:
    return Batch(tags, time_ms, [None] * len(tags), dict.fromkeys(range(len(tags)), flaw))
