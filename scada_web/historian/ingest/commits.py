"""One second's work, packed and numbered, so that it can wait for the database and be retried."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, bindparam, insert, update

from scada_web.core.database.states import StateChanges, write_states
from scada_web.core.events import Event
from scada_web.historian.event_log import insert_events
from scada_web.historian.ingest.alarm_journal import JournalEntry, JournalRow, write_journal
from scada_web.historian.ingest.deadband import TagChanges
from scada_web.historian.query.reader import Reader
from scada_web.historian.query.request import TimeRange
from scada_web.historian.storage.head import HeadRow, pack_tags, unpack_head
from scada_web.historian.storage.head_rows import insert_head
from scada_web.historian.storage.samples import Samples
from scada_web.historian.storage.tables import tag_table

_OVERHEAD_BYTES = 500  # about what the Python objects of a row take


class SpoolDamage(NamedTuple):
    """Stands in a commit for what a damaged row of the spool has lost."""

    row: str  # as JSON, to be set aside
    lost: list[tuple[int, int, int, int]] | None  # shard, times and count of each, if known
    before_ms: int  # the last reply that earlier commits account for; 0 if they are written
    has_other_records: bool  # only samples are lost


@dataclass(frozen=True, slots=True)
class Commit:
    number: int
    alive_ms: int
    tags: TagChanges
    head: list[HeadRow]
    late: list[HeadRow]  # samples that the database may already hold
    events: list[Event]
    states: StateChanges = field(default_factory=dict)
    journal: list[JournalEntry] = field(default_factory=list)
    damaged: list[SpoolDamage] = field(default_factory=list)

    @property
    def size_bytes(self) -> int:
        sizes = [len(row["data"]) for row in self.head + self.late]
        sizes += [len(event.message) for event in self.events]
        sizes += [len(value or "") for value in self.states.values()]
        sizes += [len(row.data) for row in self.journal if isinstance(row, JournalRow)]
        return sum(sizes) + _OVERHEAD_BYTES * (len(sizes) + 1)


def write_commit(connection: Connection, commit: Commit) -> list[HeadRow]:
    """Returns the rows that were added to the head."""
    _write_tags(connection, commit.tags)
    insert_head(connection, commit.head)
    insert_head(connection, late := _unstored(connection, commit.late))
    insert_events(connection, commit.events)
    write_states(connection, commit.states)
    write_journal(connection, commit.journal)
    return commit.head + late


def _write_tags(connection: Connection, tags: TagChanges) -> None:
    update_tag = update(tag_table).where(tag_table.c.id == bindparam("tag"))
    if tags.renamed:  # first, and in order: a later one may take the name that this one frees
        connection.execute(update_tag, [{"tag": key, "name": name} for key, name in tags.renamed])
    if tags.new:
        connection.execute(
            insert(tag_table).values(recording=False),
            [{"id": key, "name": name} for key, name in tags.new],
        )
    # Every tag starts and stops with the server, so runs of neighbours are set together.
    runs = [
        {"first": first, "last": last, "recording": flag}
        for first, last, flag in _runs(dict(tags.recording))
    ]
    if runs:
        in_run = tag_table.c.id.between(bindparam("first"), bindparam("last"))
        connection.execute(update(tag_table).where(in_run), runs)


def _runs(flags: dict[int, bool]) -> Iterator[tuple[int, int, bool]]:
    """The first id, last id and flag of each run of consecutive ids with the same flag."""
    places = enumerate(sorted(flags))
    for (_, flag), run in groupby(places, key=lambda at: (at[1] - at[0], flags[at[1]])):
        ids = [tag_id for _, tag_id in run]
        yield ids[0], ids[-1], flag


def _unstored(connection: Connection, rows: Sequence[HeadRow]) -> list[HeadRow]:
    """Back-dated rows without what is stored already, or repeated: the same tag, time and value."""
    reader = Reader(connection)
    fresh: dict[int, Samples] = {}
    for shard in {row["shard"] for row in rows}:
        own = [row for row in rows if row["shard"] == shard]
        span = TimeRange(min(row["start_ms"] for row in own), max(row["end_ms"] for row in own))
        for tag_id, samples in unpack_head(shard, [row["data"] for row in own]).items():
            fresh[tag_id] = _without_known(reader, tag_id, samples, span)
    return pack_tags(fresh)


def _without_known(reader: Reader, tag_id: int, samples: Samples, span: TimeRange) -> Samples:
    known = set(_identities(reader.head(tag_id, span), samples))
    for chunk in reader.chunks(tag_id, span):
        if samples.between(chunk.summary.start_ms, chunk.summary.end_ms):
            known.update(_identities(reader.decode(chunk), samples))
    keep = np.zeros(len(samples), np.bool_)
    for position, identity in enumerate(_identities(samples, samples)):
        keep[position] = identity not in known
        known.add(identity)
    return samples[keep]


def _identities(samples: Samples, at_times_of: Samples) -> Iterator[tuple[object, ...]]:
    samples = samples[np.isin(samples.times, at_times_of.times)]
    columns = samples.times, samples.codes, samples.words, samples.all_texts()
    return zip(*(column.tolist() for column in columns), strict=True)
