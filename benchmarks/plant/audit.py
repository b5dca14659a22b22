"""Comparing the archive with what the devices gave out."""

import time
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import orjson

from benchmarks.plant.farm import Farm
from benchmarks.plant.ours import Ours
from benchmarks.plant.rig import Rig, S
from benchmarks.plant.work import tag_id
from scada_web.core.times import iso_utc

GRACE_S = 2.5  # for the last poll and the commit after it
_TAGS_AT_ONCE = 20
_POINTS = 100_000


class Audit(NamedTuple):
    tags: int
    changes: int
    missing: Counter[str]  # by device
    wrong: int
    in_probes: int  # not stored: a probe is no poll, and all is read straight after it

    @property
    def clean(self) -> bool:
        return self.changes > 0 and not (self.missing or self.wrong)

    def __str__(self) -> str:
        where = "".join(f", {count:,} in {name}" for name, count in self.missing.most_common(5))
        return (
            f"of {self.changes:,} changes of {self.tags:,} tags, "
            f"{self.missing.total():,} are missing{where}; {self.wrong:,} are wrong"
        ) + (f"; {self.in_probes:,} more came only in probes" if self.in_probes else "")


def catch_up(rig: Rig[S]) -> None:
    """Let the values stand still for as long as a server that keeps up needs to store them."""
    rig.farm.call(Farm.freeze, True)
    time.sleep(GRACE_S + rig.work.period_ms / 1000)


def audit(rig: Rig[Ours], since_ms: int, most_tags: int) -> Audit:
    """Value for value, through the history API. The devices must be frozen."""
    every = rig.work.places()
    count = min(most_tags, len(every))
    places = [every[at * len(every) // count + at % (len(every) // count)] for at in range(count)]
    changes, missing, wrong, in_probes = 0, Counter[str](), 0, 0
    for start in range(0, count, _TAGS_AT_ONCE):
        some = places[start : start + _TAGS_AT_ONCE]
        for place, kept in zip(some, _history(rig.server, some, since_ms), strict=True):
            given = Counter(rig.farm.call(Farm.given, *place))
            changes += given.total()
            absent = given - Counter(kept)
            lost = absent - Counter(rig.farm.call(Farm.probed, *place))
            missing[f"d{place[0]}"] += lost.total()
            in_probes += absent.total() - lost.total()
            wrong += sum(value not in given for value in kept)
    return Audit(count, changes, +missing, wrong, in_probes)


def _history(server: Ours, places: Sequence[tuple[int, int]], since_ms: int) -> list[list[int]]:
    tags, since = [tag_id(*place) for place in places], iso_utc(since_ms)
    query = f"tags={','.join(tags)}&from={since}&points={_POINTS}"
    found = orjson.loads(server.fetch(f"/api/v1/history?{query}"))["series"]
    return [
        [
            value
            for stamp, value in zip(found[tag]["time"], found[tag]["value"], strict=True)
            if value is not None and stamp != since  # what was in force at the start is not new
        ]
        for tag in tags
    ]
