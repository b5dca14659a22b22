"""Deciding which samples are stored."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from drivers import Quality
from scada_web.core.readings import Batch
from scada_web.historian.storage.samples import (
    BAD,
    FLOAT,
    INT,
    NO_SAMPLES,
    STALE,
    UINT,
    Floats,
    Ints,
    Mask,
    Samples,
    grouped,
    join,
    run_ends,
    run_starts,
)
from scada_web.project.model import ArchivePolicy, Tag

# A tag's first sample in each half minute is stored even if unchanged. So stored samples are less
# than a minute apart, unless the tag is polled so seldom that all of them are stored.
HEARTBEAT_MS = 30_000

_MAX_BLOCKS = 50_000  # those of old read plans pile up
_IGNORED = -1  # in place of the id of a tag that is not archived
_STATE = np.dtype(
    [
        ("recording", "?"),
        ("reported", "?"),  # `recording`, as the last commit left it
        ("seen_ms", "i8"),
        ("gap_ms", "i8"),  # where its latest gap mark lies
        ("deadband", "f8"),
        ("interval_ms", "i8"),
    ]
)


class TagChanges(NamedTuple):
    """What a commit does to the table of tags. Each pair starts with a tag's id."""

    renamed: list[tuple[int, str]]
    new: list[tuple[int, str]]
    recording: list[tuple[int, bool]]


class UnarchivedBlocks:
    """Shows, with one look-up, that a batch holds nothing for the archive."""

    def __init__(self, tags: Mapping[str, Tag]) -> None:
        self._tags = tags
        # By identity, since hashing would be slow. Holding a tuple keeps its id() its own.
        self._known: dict[int, tuple[str, ...]] = {}

    def __contains__(self, block: tuple[str, ...]) -> bool:
        if id(block) in self._known:
            return True
        for tag_id in block:
            tag = self._tags.get(tag_id)
            if tag is None or tag.archive.enabled:
                return False
        if len(self._known) >= _MAX_BLOCKS:
            self._known.clear()
        self._known[id(block)] = block
        return True


class DeadbandFilter:
    """Gives tags their ids, and remembers the last stored sample of each."""

    def __init__(self, ids: Mapping[str, int], recording: Sequence[int]) -> None:
        self._ids = dict(ids)
        self._next_id = max(ids.values(), default=-1) + 1
        self._ids_of_block: dict[int, tuple[tuple[str, ...], Ints]] = {}
        self._policies: Mapping[str, ArchivePolicy] = {}
        self._ignored: Collection[str] = ()
        self._stored = NO_SAMPLES
        self._state = np.zeros(0, _STATE)
        self._make_room()
        self._state["recording"][list(recording)] = self._state["reported"][list(recording)] = True
        self._renamed: list[tuple[int, str]] = []
        self._new: list[tuple[int, str]] = []

    @property
    def tags(self) -> set[str]:
        """Those that have an id or a policy."""
        return self._ids.keys() | self._policies.keys()

    def follow(self, policies: Mapping[str, ArchivePolicy], ignored: Collection[str]) -> None:
        self._policies, self._ignored = policies, ignored
        self._ids_of_block.clear()  # so each tag's policy is looked up with its next batch

    def rename(self, new_name: Callable[[str], str]) -> dict[str, str]:
        """Gives the new names by the old ones, of the tags that have history."""
        moves = {old: new for old in self._ids if (new := new_name(old)) != old}
        moved = {new: self._ids.pop(old) for old, new in moves.items()}
        self._ids |= moved
        # Names are unique in the table at every step, so a swap goes through names that no tag has.
        self._renamed += [(tag_id, f"renaming {tag_id}") for tag_id in moved.values()]
        self._renamed += [(tag_id, new) for new, tag_id in moved.items()]
        self._ids_of_block.clear()
        return moves

    def id_of(self, tag: str) -> int:
        if tag not in self._ids:
            self._ids[tag] = self._next_id
            self._new.append((self._next_id, tag))
            self._next_id += 1
        return self._ids[tag]

    def flatten(self, batches: Sequence[Batch]) -> tuple[Ints, Samples]:
        """All samples of archived tags, with their tag ids, in the order of those."""
        ids = np.concatenate([self._block_ids(batch.tags) for batch in batches])
        order = np.argsort(ids, kind="stable")[np.count_nonzero(ids == _IGNORED) :]
        return ids[order], _flatten(batches)[order]

    def changes(self, batches: Sequence[Batch]) -> tuple[Ints, Samples]:
        """The samples to store, with their tag ids."""
        ids, samples = self.flatten(batches)
        thinned = (self._state["deadband"][ids] > 0) | (self._state["interval_ms"][ids] > 0)
        if thinned.any():
            keep = np.empty(len(ids), np.bool_)
            keep[~thinned] = self._keep_changes(ids[~thinned], samples[~thinned])
            keep[thinned] = self._keep_by_policy(ids[thinned], samples[thinned])
        else:
            keep = self._keep_changes(ids, samples)
        lasts = run_ends(ids)
        self._state["seen_ms"][ids[lasts]] = samples.times[lasts]
        return ids[keep], samples[keep]

    def end(self, tags: Iterable[str] | None, time_ms: int) -> tuple[Ints, Samples]:
        """The samples that start a gap for these tags, or for all."""
        self._make_room()
        recording = self._state["recording"]
        if tags is None:
            ids = np.flatnonzero(recording)
        else:
            ids = np.array(sorted({self._ids[tag] for tag in tags if tag in self._ids}), np.int64)
            ids = ids[recording[ids]]
        recording[ids] = False
        self._state["gap_ms"][ids] = np.maximum(self._state["seen_ms"][ids] + 1, time_ms)
        return ids, Samples.gaps(self._state["gap_ms"][ids])

    def take_tag_changes(self) -> TagChanges:
        """What has changed since the last call."""
        recording = self._state["recording"]
        changed = np.flatnonzero(recording != self._state["reported"])
        self._state["reported"] = recording
        flags = list(zip(changed.tolist(), recording[changed].tolist(), strict=True))
        changes = TagChanges(self._renamed, self._new, flags)
        self._renamed, self._new = [], []
        return changes

    def _keep_changes(self, ids: Ints, samples: Samples) -> Mask:
        """Where every change is stored, a sample can be compared with the one before it."""
        firsts = run_starts(ids)
        before = np.arange(len(ids)) - 1
        before[firsts] = len(ids) + np.arange(np.count_nonzero(firsts))
        previous = join([samples, self._stored[ids[firsts]]])[before]
        keep: Mask = (
            (firsts & ~self._state["recording"][ids])
            | self._must_store(ids, samples, previous)
            | _heartbeat_due(samples, previous)
            | _differ(samples, previous)
        )
        kept = np.flatnonzero(keep)
        lasts = kept[run_ends(ids[kept])]
        self._remember(ids[lasts], samples[lasts])
        return keep

    def _keep_by_policy(self, ids: Ints, samples: Samples) -> Mask:
        """Each choice rests on the last, so take every tag's first sample, then every second."""
        keep = np.empty(len(ids), np.bool_)
        for _, positions in grouped(np.arange(len(ids)) - ids.searchsorted(ids)):
            tags, new = ids[positions], samples[positions]
            state, stored = self._state[tags], self._stored[tags]
            moved = _differ(new, stored) & ~(_distance(new, stored) <= state["deadband"])
            keep[positions] = kept = (
                ~state["recording"]
                | self._must_store(tags, new, stored)
                | (new.times - stored.times >= state["interval_ms"])
                & (moved | _heartbeat_due(new, stored))
            )
            self._remember(tags[kept], new[kept])
        return keep

    def _must_store(self, ids: Ints, samples: Samples, previous: Samples) -> Mask:
        """A new quality or type, a clock set back, or the end of the gap that it left ahead."""
        gap_ms = self._state["gap_ms"][ids]
        keep: Mask = samples.codes != previous.codes
        keep |= samples.times < previous.times
        keep |= (previous.times < gap_ms) & (gap_ms <= samples.times)
        return keep

    def _block_ids(self, tags: tuple[str, ...]) -> Ints:
        if known := self._ids_of_block.get(id(tags)):
            return known[1]
        if len(self._ids_of_block) > 2 * len(self._ids) + len(self._ignored):  # old read plans
            self._ids_of_block.clear()
        ids = [_IGNORED if tag in self._ignored else self.id_of(tag) for tag in tags]
        self._make_room()
        deadband, interval_ms = self._state["deadband"], self._state["interval_ms"]
        for tag, tag_id in zip(tags, ids, strict=True):
            if tag_id != _IGNORED and (policy := self._policies.get(tag)):
                deadband[tag_id] = policy.deadband
                interval_ms[tag_id] = round(1000 * policy.interval_s)
        block = np.array(ids, np.int64)
        self._ids_of_block[id(tags)] = tags, block  # holding the tuple keeps its id() its own
        return block

    def _make_room(self) -> None:
        if self._next_id > len(self._state):
            missing = 2 * self._next_id - len(self._state)
            self._stored = join([self._stored, Samples.gaps(np.zeros(missing, np.int64))])
            self._state = np.concatenate([self._state, np.zeros(missing, _STATE)])

    def _remember(self, ids: Ints, samples: Samples) -> None:
        stored = self._stored
        stored.times[ids], stored.codes[ids] = samples.times, samples.codes
        stored.words[ids] = samples.words
        if samples.texts is not None:
            texts = stored.all_texts()
            texts[ids] = samples.texts
            self._stored = Samples(stored.times, stored.codes, stored.words, texts)
        self._state["recording"][ids] = True


def _heartbeat_due(samples: Samples, previous: Samples) -> Mask:
    due: Mask = samples.times // HEARTBEAT_MS != previous.times // HEARTBEAT_MS
    return due


def _differ(samples: Samples, previous: Samples) -> Mask:
    differ: Mask = samples.words != previous.words
    if samples.texts is not None:
        differ |= samples.texts != previous.all_texts()
    return differ


def _distance(samples: Samples, previous: Samples) -> Floats:
    """NaN for bits and text, which no deadband holds back."""
    with np.errstate(invalid="ignore", over="ignore"):
        rough = np.abs(samples.numbers() - previous.numbers())
    exact = np.abs((samples.words - previous.words).astype(np.float64))  # also past 2**53
    whole = (samples.codes == INT) | (samples.codes == UINT)
    return np.select([whole, samples.codes == FLOAT], [np.maximum(rough, exact), rough], np.nan)


def _flatten(batches: Sequence[Batch]) -> Samples:
    times = np.array([batch.time_ms for batch in batches], np.int64)
    times = times.repeat([len(batch.tags) for batch in batches])
    samples = Samples.of(times, list(chain.from_iterable(batch.values for batch in batches)))
    offset = 0
    for batch in batches:
        if batch.flaws:
            codes = [BAD if flaw.quality is Quality.BAD else STALE for flaw in batch.flaws.values()]
            samples.codes[offset:][list(batch.flaws)] = codes
        offset += len(batch.tags)
    return samples
