"""Works out computed tags as batches arrive, and holds memory tags."""

import asyncio
import heapq
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from functools import lru_cache, partial

from drivers import Flaw, Quality, Value, collect, msg, stale
from scada_web.acquisition.computed.running_tag import RunningTag
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.database.states import StateStore
from scada_web.core.expressions import Sample
from scada_web.core.readings import QUALITY_NAMES, Batch
from scada_web.core.times import Clock, now_ms
from scada_web.project.model import Project, Tag

_log = logging.getLogger(__name__)

COMPUTED_TITLE = msg("Computed tags")
TICK_S = 1.0
MAX_PAUSE_S = 5.0  # after a longer silence of our own, the machine slept or was frozen
MAX_TOTAL = 1e15  # a float counts exactly up to here
_STATE_KIND = "computed"
_SPARE_BLOCKS = 1024


class ComputedTags:
    """Publishes the values of computed and memory tags, and saves their totals.

    Creating it blocks, and the rest runs on the event loop. Steps measure time by `steady_s`, so
    setting the clock adds nothing to a total.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        states: StateStore,
        clock: Clock = now_ms,
        steady_s: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._snapshot, self._states = snapshot, states
        self._clock, self._steady_s = clock, steady_s
        self.started_ms = clock()
        self._saved = states.load(_STATE_KIND)
        self._tags: Mapping[str, Tag] = {}
        self._running: dict[str, RunningTag] = {}
        self._order: list[RunningTag] = []
        self._readers: dict[str, list[int]] = {}  # by tag: the places in the order that read it
        self._sources: dict[str, Sample] = {}  # the devices' tags that are read
        # By the identity of a batch's tags tuple, which the entry keeps alive.
        self._blocks: dict[int, tuple[tuple[str, ...], list[int]]] = {}
        self._outbox: deque[Batch] = deque()
        self._unsaved: set[RunningTag] = set()
        self._now_s, self._published_ms = steady_s(), 0
        self._has_stopped = False
        snapshot.listen(self._receive)

    def apply(self, project: Project) -> None:
        """Run this project's tags from now on. Those that are unchanged lose nothing."""
        self._flush()
        self._save()
        self._advance()
        earlier, self._running, self._readers = self._running, {}, {}
        for place, definition in enumerate(project.computed.values()):
            tag = definition.tag
            entry = earlier.get(tag.id)
            if (
                entry is None
                or entry.definition.expression != definition.expression
                or (entry.evaluator is None and entry.definition != definition)
            ):
                entry = RunningTag(definition)
                self._restore(entry)
                self._snapshot.reset([tag.id])
            entry.definition = definition
            entry.is_polled = any(
                name not in self._running or self._running[name].is_polled for name in entry.inputs
            )
            self._running[tag.id] = entry
            for name in entry.inputs:
                self._readers.setdefault(name, []).append(place)
        gone = earlier.keys() - self._running.keys()
        self._snapshot.remove(tag for tag in gone if tag in self._snapshot)
        self._sources = {
            name: self._first_sample(project.tags[name])
            for name in self._readers.keys() - self._running.keys()
        }
        self._tags, self._order = project.tags, list(self._running.values())
        self._blocks.clear()
        self._work_out(range(len(self._order)), self._clock())
        self._flush()

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(TICK_S)
                try:
                    self.tick()
                except Exception:
                    _log.exception("Could not refresh the computed tags")
        finally:
            self._has_stopped = True
            self._save()

    def tick(self) -> None:
        """Repeat the values that no poll refreshes, so history has no false gap. Save totals."""
        self._advance()
        due = [place for place, entry in enumerate(self._order) if self._is_idle(entry)]
        self._work_out(due, self._clock())
        self._flush()
        self._save()

    def set(self, tag: str, value: Value) -> Future[None]:
        """Enter a memory tag's value. The future is done once it is saved. Raises ValueError."""
        entry = self._running.get(tag)
        if entry is None or entry.evaluator:
            raise ValueError(msg("{tag} is not a memory tag", tag))
        if (fitted := entry.fit(value)) is None:
            reason = msg("{tag} holds values of type {type}", tag, entry.definition.tag.point.kind)
            raise ValueError(reason)
        entry.entered = fitted
        return self._change(entry)

    def totals(self) -> dict[str, list[float]]:
        """By tag: what its totalisers, counts and run hours stand at."""
        return {entry.id: totals for entry in self._order if (totals := entry.totals)}

    def preset(self, tag: str, value: float) -> Future[None]:
        """Count on from `value`. The future is done once it is saved. Raises ValueError."""
        entry = self._running.get(tag)
        if entry is None or entry.evaluator is None or not entry.totals:
            raise ValueError(msg("{tag} has no total, count or run hours", tag))
        if not abs(value) <= MAX_TOTAL:
            raise ValueError(msg("a total must be a number within ±{limit:g}", MAX_TOTAL))
        if value and (count := len(entry.totals)) > 1:
            reason = msg("{tag} holds {count} totals, so it can only be reset to 0", tag, count)
            raise ValueError(reason)
        if entry.evaluator.total_names == ["count"] and (value < 0 or value != int(value)):
            raise ValueError(msg("a count must be a whole number, 0 or more"))
        entry.evaluator.totals = [float(value)] * len(entry.totals)
        return self._change(entry)

    def _change(self, entry: RunningTag) -> Future[None]:
        self._advance()
        self._work_out([self._order.index(entry)], self._clock())
        self._flush()
        return self._put(entry)

    def _receive(self, batch: Batch) -> None:
        positions = self._positions_read(batch.tags)
        if not positions:
            return
        self._advance()
        due: list[int] = []
        for position in positions:
            name, value = batch.tags[position], batch.values[position]
            flaw = batch.flaws.get(position)
            self._sources[name] = Sample(_outcome(name, value, flaw), self._now_s)
            due += self._readers[name]
        if not self._outbox:
            # Publishing now would show later listeners a result before its cause.
            asyncio.get_running_loop().call_soon(self._flush)
        self._work_out(due, batch.time_ms)
        if self._has_stopped:  # polls may outlast the ticks
            self._save()

    def _positions_read(self, tags: tuple[str, ...]) -> list[int]:
        if known := self._blocks.get(id(tags)):
            return known[1]
        if len(self._blocks) > len(self._tags) + _SPARE_BLOCKS:  # old read plans
            self._blocks.clear()
        positions = [position for position, name in enumerate(tags) if name in self._sources]
        self._blocks[id(tags)] = tags, positions
        return positions

    def _work_out(self, due: Iterable[int], time_ms: int) -> None:
        """These tags and all that follow from them: each once, after its inputs, as one batch."""
        queued = set(due)
        queue = sorted(queued)
        done: list[RunningTag] = []
        while queue:
            entry = self._order[heapq.heappop(queue)]
            has_changed = self._evaluate(entry)
            done.append(entry)
            for place in self._readers.get(entry.id, ()):
                if place not in queued and (has_changed or entry.is_polled):
                    queued.add(place)
                    heapq.heappush(queue, place)
        if done:
            # Lines stamp their batches apart, yet a tag's time goes back only if the clock does.
            self._published_ms = max(time_ms, min(self._published_ms, self._clock()))
            tags = _same_tuple(tuple(entry.id for entry in done))
            result = collect([entry.sample.outcome for entry in done])
            self._outbox.append(Batch(tags, self._published_ms, *result))

    def _evaluate(self, entry: RunningTag) -> bool:
        """Whether its value or quality has changed."""
        before = entry.sample.outcome
        if entry.evaluator is None:
            entry.sample = Sample(entry.entered, self._now_s)
        else:
            entry.sample = entry.evaluator.evaluate(partial(self._read, entry))
            if entry.evaluator.total_names:
                self._unsaved.add(entry)
        if entry.sample.outcome == before:
            return False
        entry.changed_s = self._now_s
        return True

    def _read(self, reader: RunningTag, name: str) -> Sample:
        entry = self._running.get(name)
        if entry is None:
            return self._sources[name]
        if reader.is_polled and not entry.is_polled:
            # A repeated memory value is no new sample for a derivative or a moving average.
            return Sample(entry.sample.outcome, entry.changed_s)
        return entry.sample

    def _is_idle(self, entry: RunningTag) -> bool:
        """Besides those that read no device: one that is good although its device is silent."""
        return not entry.is_polled or (
            not isinstance(entry.sample.outcome, Flaw)
            and any(isinstance(self._read(entry, name).outcome, Flaw) for name in entry.inputs)
        )

    def _advance(self) -> None:
        before_s = self._now_s
        self._now_s = max(self._steady_s(), math.nextafter(before_s, math.inf))
        if self._now_s - before_s > MAX_PAUSE_S:
            for entry in self._order:
                if entry.evaluator:
                    entry.evaluator.interrupt()

    def _first_sample(self, tag: Tag) -> Sample:
        earlier = self._tags.get(tag.id)
        if tag.id not in self._snapshot or (earlier and earlier.point != tag.point):
            return Sample(_outcome(tag.id, None, None), self._now_s)
        if tag.id in self._sources:
            return self._sources[tag.id]
        value, quality, _, reason = self._snapshot[tag.id]
        flaw = None if quality is Quality.GOOD else Flaw(quality, reason or QUALITY_NAMES[quality])
        return Sample(_outcome(tag.id, value, flaw), self._now_s)

    def _flush(self) -> None:
        while self._outbox:
            self._snapshot.publish(self._outbox.popleft())

    def _restore(self, entry: RunningTag) -> None:
        """The state of a removed tag stays saved, so a slip in an edit loses no total."""
        tag = entry.definition.tag
        if tag.name not in self._saved and tag.renamed_from in self._saved:
            self._saved[tag.name] = self._saved.pop(tag.renamed_from)
            self._states.put(_STATE_KIND, tag.name, self._saved[tag.name])
            self._states.put(_STATE_KIND, tag.renamed_from, None)
        entry.restore(self._saved.get(tag.name))

    def _save(self) -> None:
        while self._unsaved:
            entry = self._unsaved.pop()
            if entry.state() != self._saved.get(entry.definition.tag.name):
                self._put(entry)

    def _put(self, entry: RunningTag) -> Future[None]:
        name = entry.definition.tag.name
        self._saved[name] = entry.state()
        return self._states.put(_STATE_KIND, name, self._saved[name])


def _outcome(tag: str, value: Value | None, flaw: Flaw | None) -> Value | Flaw:
    if flaw:
        return Flaw(flaw.quality, msg("{tag}: {reason}", tag, flaw.reason))
    return stale(msg("{tag}: not read yet", tag)) if value is None else value


@lru_cache(maxsize=_SPARE_BLOCKS)
def _same_tuple(tags: tuple[str, ...]) -> tuple[str, ...]:
    """Listeners know a block by the identity of its tuple."""
    return tags
