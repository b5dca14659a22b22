"""Deciding which samples are stored."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import numpy as np

from drivers.readings import Quality
from scada_web.archive.samples import BAD, STALE, Ints, Mask, Samples, join, run_ends, run_starts
from scada_web.readings import Batch

# A tag's first sample in each half minute is stored even if unchanged. So stored samples are less
# than a minute apart, unless the tag is polled so seldom that all of them are stored.
HEARTBEAT_MS = 30_000


class ChangeFilter:
    """Gives tags their ids, and remembers the latest sample of each."""

    def __init__(self, ids: Mapping[str, int], recording: Sequence[int]) -> None:
        self._ids = dict(ids)
        self._next_id = max(ids.values(), default=-1) + 1
        self._ids_of_block: dict[int, tuple[tuple[str, ...], Ints]] = {}
        self._latest = Samples.gaps(np.zeros(self._next_id, np.int64))
        self._recording: Mask = np.zeros(self._next_id, np.bool_)
        self._recording[list(recording)] = True
        self._reported = self._recording.copy()
        self._new_tags: dict[str, int] = {}

    def changes(self, batches: Sequence[Batch]) -> tuple[Ints, Samples]:
        """The samples to store, with their tag ids."""
        ids = np.concatenate([self._block_ids(batch.tags) for batch in batches])
        self._make_room()
        order = np.argsort(ids, kind="stable")
        ids, samples = ids[order], _flatten(batches)[order]

        firsts = run_starts(ids)
        before = np.arange(len(ids)) - 1
        before[firsts] = len(ids) + np.arange(np.count_nonzero(firsts))
        previous = join([samples, self._latest[ids[firsts]]])[before]
        keep = (
            (firsts & ~self._recording[ids])
            | (samples.codes != previous.codes)
            | (samples.words != previous.words)
            | (samples.times // HEARTBEAT_MS != previous.times // HEARTBEAT_MS)
            | (samples.times < previous.times)
        )
        if samples.texts is not None:
            keep |= samples.texts != previous.all_texts()

        lasts = run_ends(ids)
        self._remember(ids[lasts], samples[lasts])
        return ids[keep], samples[keep]

    def end(self, tags: Iterable[str] | None, time_ms: int) -> tuple[Ints, Samples]:
        """The samples that start a gap for these tags, or for all."""
        if tags is None:
            ids = np.flatnonzero(self._recording)
        else:
            ids = np.array(sorted({self._ids[tag] for tag in tags if tag in self._ids}), np.int64)
            ids = ids[self._recording[ids]]
        self._recording[ids] = False
        return ids, Samples.gaps(np.maximum(self._latest.times[ids] + 1, time_ms))

    def take_tag_changes(self) -> tuple[dict[str, int], dict[int, bool]]:
        """Since the last call: the new tags, and those whose recording started or ended."""
        new_tags, self._new_tags = self._new_tags, {}
        changed = np.flatnonzero(self._recording != self._reported)
        self._reported = self._recording.copy()
        return new_tags, dict(zip(changed.tolist(), self._recording[changed].tolist(), strict=True))

    def _block_ids(self, tags: tuple[str, ...]) -> Ints:
        if known := self._ids_of_block.get(id(tags)):
            return known[1]
        for tag in tags:
            if tag not in self._ids:
                self._ids[tag] = self._new_tags[tag] = self._next_id
                self._next_id += 1
        if len(self._ids_of_block) > 2 * len(self._ids):  # most are from old read plans
            self._ids_of_block.clear()
        ids = np.array([self._ids[tag] for tag in tags], np.int64)
        self._ids_of_block[id(tags)] = tags, ids  # holding the tuple keeps its id() its own
        return ids

    def _make_room(self) -> None:
        if missing := self._next_id - len(self._latest):
            self._latest = join([self._latest, Samples.gaps(np.zeros(missing, np.int64))])
            self._recording = np.pad(self._recording, (0, missing))
            self._reported = np.pad(self._reported, (0, missing))

    def _remember(self, ids: Ints, samples: Samples) -> None:
        latest = self._latest
        latest.times[ids], latest.codes[ids] = samples.times, samples.codes
        latest.words[ids] = samples.words
        if samples.texts is not None:
            texts = latest.all_texts()
            texts[ids] = samples.texts
            self._latest = Samples(latest.times, latest.codes, latest.words, texts)
        self._recording[ids] = True


def _flatten(batches: Sequence[Batch]) -> Samples:
    times = np.repeat([batch.time_ms for batch in batches], [len(batch.tags) for batch in batches])
    samples = Samples.of(times, list(chain.from_iterable(batch.values for batch in batches)))
    offset = 0
    for batch in batches:
        if batch.flaws:
            codes = [BAD if flaw.quality is Quality.BAD else STALE for flaw in batch.flaws.values()]
            samples.codes[offset:][list(batch.flaws)] = codes
        offset += len(batch.tags)
    return samples
