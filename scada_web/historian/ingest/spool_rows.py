"""A commit as a row of the spool, and what is left of it when that row is damaged."""

import base64
import json
import re
from collections.abc import Callable
from dataclasses import astuple, replace
from io import BytesIO
from typing import Any

from scada_web.core.database.checksums import checksum
from scada_web.core.events import Event, EventKind
from scada_web.core.translations import dump_message, load_message
from scada_web.historian.ingest.alarm_journal import JournalRow
from scada_web.historian.ingest.commits import Commit, SpoolDamage
from scada_web.historian.ingest.deadband import TagChanges
from scada_web.historian.storage.codec import require_version
from scada_web.historian.storage.damage import Damaged, decoding
from scada_web.historian.storage.head import HeadRow, slots_and_times

_VERSION = 3  # in 1, an event has no code and parameters; in 2, a commit has no states or journal
_CHECKSUMS = re.compile(r"([0-9a-f]{8}) ([0-9a-f]{8}) ")  # of the outline, and of the samples

SpoolRow = tuple[int, str, bytes]  # a commit's number, its outline and its samples
Spare = Callable[[int], Commit | None]  # finds a commit by its number, without its samples


def encode_row(commit: Commit) -> SpoolRow:
    samples = b"".join(row["data"] for row in commit.head + commit.late)
    outline = json.dumps(outline_of(commit))
    checksums = f"{checksum(outline, commit.number):08x} {checksum(samples):08x} "
    return commit.number, checksums + outline, samples


def decode_row(row: SpoolRow, before_ms: int, spare: Spare) -> Commit:
    """Never raises. `before_ms` is the `alive_ms` of the commit before, or 0 if that is written."""
    number, outline, samples = row
    try:
        with decoding():
            if found := _CHECKSUMS.match(outline):  # release 1 wrote none
                outline = outline[found.end() :]
                if int(found[1], 16) != checksum(outline, number):
                    raise ValueError
            commit = commit_from(
                number, json.loads(outline), samples if isinstance(samples, bytes) else b""
            )
    except Damaged:
        kept = spare(number)
        commit = kept or Commit(number, before_ms, TagChanges([], [], []), [], [], [])
        damage = SpoolDamage(_as_text(row), None if samples else [], before_ms, kept is not None)
        return replace(commit, damaged=[damage])
    if found and int(found[2], 16) == checksum(samples):
        return commit
    head, late = ([*filter(_is_whole, rows)] for rows in (commit.head, commit.late))
    lost = [_extent(each) for each in commit.head + commit.late if not _is_whole(each)]
    if not lost:
        return commit
    damage = SpoolDamage(_as_text(row), lost, before_ms, has_other_records=True)
    return replace(commit, head=head, late=late, damaged=[*commit.damaged, damage])


def _is_whole(row: HeadRow) -> bool:
    try:
        times = slots_and_times(row["data"])[1]
    except Damaged:
        return False
    return (times.min(), times.max(), len(times)) == _extent(row)[1:]


def _extent(row: HeadRow) -> tuple[int, int, int, int]:
    return row["shard"], row["start_ms"], row["end_ms"], row["count"]


def _as_text(row: SpoolRow) -> str:
    return json.dumps(row, default=lambda raw: {"base64": base64.b64encode(raw).decode()})


def outline_of(commit: Commit) -> list[object]:
    """All but its number and its samples' bytes, as JSON can hold it."""
    head, late = (
        [(*_extent(row), len(row["data"])) for row in rows] for rows in (commit.head, commit.late)
    )
    events = [(*astuple(event), dump_message(event.message)) for event in commit.events]
    states = [(*key, value) for key, value in commit.states.items()]
    records = [events, states, commit.journal, *commit.damaged]
    return [_VERSION, commit.alive_ms, commit.tags, head, late, *records]


def commit_from(number: int, outline: list[Any], samples: bytes = b"") -> Commit:
    version, *fields = outline
    require_version(version, _VERSION)
    alive_ms, tags, head, late, events, states, journal, *damaged = (
        fields if version > 2 else [*fields, [], []]
    )
    data = BytesIO(samples)
    head, late = (
        [
            HeadRow(shard=shard, start_ms=start, end_ms=end, count=count, data=data.read(size))
            for shard, start, end, count, size in rows
        ]
        for rows in (head, late)
    )
    return Commit(
        number,
        alive_ms,
        TagChanges(*tags),
        head,
        late,
        [_event(*event) for event in events],
        {(kind, name): value for kind, name, value in states},
        [entry if isinstance(entry, dict) else JournalRow(*entry) for entry in journal],
        [SpoolDamage(*each) for each in damaged],
    )


def _event(
    time_ms: int, kind: str, source: str, text: str, user: str | None, dumped: str | None = None
) -> Event:
    return Event(time_ms, EventKind(kind), source, load_message(text, dumped), user)
