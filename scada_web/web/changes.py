"""Which of the watched tags have changed since viewers were last told."""

from collections import Counter
from collections.abc import Iterable

from drivers.readings import Quality
from scada_web.polling.snapshot import Snapshot
from scada_web.readings import Batch, Reading, ReadingJson

NO_SUCH_TAG = Reading(None, Quality.BAD, None, "the project has no such tag")


def read(snapshot: Snapshot, tag: str) -> Reading:
    try:
        return snapshot[tag]
    except KeyError:
        return NO_SUCH_TAG


class Changes:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._watchers: Counter[str] = Counter()
        self._told: dict[str, Reading] = {}
        self._polled: dict[int, tuple[str, ...]] = {}  # by identity: hashing them would be slow
        snapshot.listen(self._note)

    def watch(self, tags: Iterable[str]) -> None:
        for tag in tags:
            self._watchers[tag] += 1
            if tag not in self._told:
                self._told[tag] = read(self._snapshot, tag)

    def unwatch(self, tags: Iterable[str]) -> None:
        for tag in tags:
            self._watchers[tag] -= 1
            if not self._watchers[tag]:
                del self._watchers[tag], self._told[tag]

    def take(self, *, look_at_all: bool) -> dict[str, ReadingJson]:
        """Tags that were added, reset or removed are only noticed by looking at all."""
        polled, self._polled = self._polled, {}
        told = self._told
        candidates = (
            told if look_at_all else [t for tags in polled.values() for t in told.keys() & tags]
        )
        changed = {}
        for tag in candidates:
            new, old = read(self._snapshot, tag), told[tag]
            told[tag] = new
            if new.value != old.value or new.quality != old.quality or new.reason != old.reason:
                changed[tag] = new.to_json()
        return changed

    def whole(self, tags: Iterable[str]) -> dict[str, ReadingJson]:
        """The readings as of the last `take`, so that later changes follow on from them."""
        return {tag: self._told[tag].to_json() for tag in tags}

    def _note(self, batch: Batch) -> None:
        if self._told:
            self._polled[id(batch.tags)] = batch.tags
