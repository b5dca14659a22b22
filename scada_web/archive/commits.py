"""One second's work, packed and numbered, so that it can wait for the database and be retried."""

from dataclasses import dataclass

from sqlalchemy import Engine, bindparam, insert, select, update

from scada_web.archive.event_log import insert_events
from scada_web.archive.head import HeadRow
from scada_web.archive.tables import head_table, progress_table, tag_table
from scada_web.database import DatabaseError, writing
from scada_web.events import Event

_OVERHEAD_BYTES = 500  # about what the Python objects of a row take


@dataclass(slots=True)
class Commit:
    number: int
    alive_ms: int
    new_tags: dict[str, int]
    recording: dict[int, bool]
    head: list[HeadRow]
    events: list[Event]
    sent: bool = False  # an attempt got as far as asking the database to commit

    @property
    def size_bytes(self) -> int:
        sizes = [len(row["data"]) for row in self.head] + [len(e.message) for e in self.events]
        return sum(sizes) + _OVERHEAD_BYTES * (len(sizes) + 1)


def write_commit(engine: Engine, commit: Commit) -> None:
    with writing(engine) as connection:
        last = connection.execute(select(progress_table.c.last_commit).with_for_update()).one()[0]
        if commit.sent and last == commit.number:
            return  # it went through, and only the confirmation was lost
        if last >= commit.number:
            raise DatabaseError("another server is archiving into the same database")
        connection.execute(
            update(progress_table).values(last_commit=commit.number, alive_ms=commit.alive_ms)
        )
        if commit.new_tags:
            connection.execute(
                insert(tag_table).values(recording=False),
                [{"id": tag_id, "name": name} for name, tag_id in commit.new_tags.items()],
            )
        if commit.recording:
            connection.execute(
                update(tag_table).where(tag_table.c.id == bindparam("tag")),
                [{"tag": tag_id, "recording": flag} for tag_id, flag in commit.recording.items()],
            )
        if commit.head:
            connection.execute(insert(head_table), commit.head)
        insert_events(connection, commit.events)
        commit.sent = True
