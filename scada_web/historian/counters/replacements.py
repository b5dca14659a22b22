"""The records of replaced meters, in the database.

They are kept by the archive's id of their tag, so they follow its history through any renaming.
"""

from typing import NamedTuple

import orjson
from sqlalchemy import Connection, delete, insert

from scada_web.core.database.states import read_states, states

_KIND = "replacement"  # of state, by "TAG_ID@TIME_MS"


class Replacement(NamedTuple):
    """A meter was replaced, reset or preset."""

    time_ms: int
    closing: float  # the old meter's last reading
    opening: float  # the new meter's first


def read_replacements(connection: Connection, tag_id: int) -> list[Replacement]:
    """Oldest first."""
    saved = read_states(connection, states.c.name.like(f"{tag_id}@%"), kind=_KIND)
    return sorted(Replacement(**orjson.loads(each)) for each in saved.values())


def insert_replacement(connection: Connection, tag_id: int, replacement: Replacement) -> None:
    name, value = f"{tag_id}@{replacement.time_ms}", orjson.dumps(replacement._asdict()).decode()
    connection.execute(insert(states).values(kind=_KIND, name=name, value=value))


def delete_replacement(connection: Connection, tag_id: int, time_ms: int) -> None:
    connection.execute(delete(states).filter_by(kind=_KIND, name=f"{tag_id}@{time_ms}"))
