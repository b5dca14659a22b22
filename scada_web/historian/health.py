"""How the archive is doing."""

from enum import StrEnum
from typing import NamedTuple


class ArchiveState(StrEnum):
    OK = "ok"
    SPOOLING = "spooling"  # history waits for the database, and nothing is lost
    AT_RISK = "at-risk"  # the spool cannot be written either, so it waits in memory
    DROPPING = "dropping"  # there is no room left: a gap is growing


class ArchiveHealth(NamedTuple):
    state: ArchiveState
    reason: str | None
    spooled_bytes: int
