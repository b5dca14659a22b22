"""One second's work, packed and numbered, so that it can wait for the database and be retried."""

from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, insert, update

from scada_web.archive.changes import TagChanges
from scada_web.archive.event_log import insert_events
from scada_web.archive.head import HeadRow
from scada_web.archive.late import unstored
from scada_web.archive.tables import head_table, tag_table
from scada_web.events import Event

_OVERHEAD_BYTES = 500  # about what the Python objects of a row take


@dataclass(frozen=True, slots=True)
class Commit:
    number: int
    alive_ms: int
    tags: TagChanges
    head: list[HeadRow]
    late: list[HeadRow]  # samples that the database may already hold
    events: list[Event]

    @property
    def size_bytes(self) -> int:
        sizes = [len(row["data"]) for row in self.head + self.late]
        sizes += [len(event.message) for event in self.events]
        return sum(sizes) + _OVERHEAD_BYTES * (len(sizes) + 1)


def write_commit(connection: Connection, commit: Commit) -> list[HeadRow]:
    """Returns the rows that were added to the head."""
    _write_tags(connection, commit.tags)
    if commit.head:
        connection.execute(insert(head_table), commit.head)
    if late := unstored(connection, commit.late):
        connection.execute(insert(head_table), late)
    insert_events(connection, commit.events)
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
    if tags.recording:
        connection.execute(
            update_tag, [{"tag": key, "recording": flag} for key, flag in tags.recording]
        )
