"""Where a value stops holding although no stored sample says so.

Whoever feeds the archive leaves notes in the database, so that every reader, in any process, comes
to the same gaps. They are never stored as samples, since what is missing may yet arrive.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import orjson
from sqlalchemy import Connection, delete, insert, select

from scada_web.core.database.states import read_state, states
from scada_web.historian.query.clock_breaks import MARGIN_MS, Stretch
from scada_web.historian.query.request import ALL_TIME
from scada_web.historian.storage.samples import BOOL, Samples, join
from scada_web.historian.storage.tables import progress_table

# Kinds of state.
HOLD_KIND = "hold"  # by tag: for how many milliseconds one of its records can be believed
COPIED_KIND = "copied"  # by device: a Horizon
_OWN_KIND = "archive"

# The archive's own marks, each a time.
IDLE = "idle"  # the server was running, and had nothing to write
EXPIRED = "expired"  # the newest sample that retention has removed

NOTE_IDLE_EVERY_MS = 4000
OVERDUE_MS = 10_000
NEVER = ALL_TIME.to_ms


class Horizon(NamedTuple):
    """How far a source's history is whole. Until more is due, its last values are taken to hold."""

    until_ms: int
    due_ms: int


class GapRule(NamedTuple):
    """How long one tag's values hold, as seen at `present_ms`."""

    present_ms: int
    hold_ms: int = NEVER  # after any sample
    unknown_from_ms: int = NEVER  # after the newest, while more is overdue

    @property
    def is_possible(self) -> bool:
        return min(self.hold_ms, self.unknown_from_ms) < NEVER

    def end_ms(self, time_ms: int) -> int:
        """When a value of this time stops holding, unless another sample has come by then."""
        return min(time_ms + self.hold_ms + 1, max(time_ms + 1, self.unknown_from_ms))

    def marked(self, samples: Samples, to_ms: int) -> Samples:
        """With gaps where values stop holding. Samples are in order; none follows by `to_ms`."""
        if not (self.is_possible and samples):
            return samples
        after = samples.times + 1
        ends = np.minimum(after + self.hold_ms, np.maximum(after, self.unknown_from_ms))
        following = np.append(samples.times[1:], to_ms + 1)
        ended = (samples.codes >= BOOL) & (ends < following) & (ends <= self.present_ms)
        return join([samples, Samples.gaps(ends[ended])]).in_time_order()


def recording_horizon(connection: Connection, stretches: Sequence[Stretch]) -> Horizon:
    """Of the tags that the server polls. It is overdue after a crash, and behind the spool."""
    alive_ms = connection.execute(select(progress_table.c.alive_ms)).scalar_one()
    heard = [alive_ms, read_mark(connection, IDLE) or 0]
    if stretches:  # a clock that was ahead has left marks that would never be overdue
        heard = [time_ms for time_ms in heard if time_ms <= stretches[-1].to_ms + MARGIN_MS]
    return Horizon(alive_ms, max(heard, default=0) + OVERDUE_MS)


def copied_horizon(connection: Connection, device: str) -> Horizon | None:
    saved = read_state(connection, COPIED_KIND, device)
    return None if saved is None else Horizon(**orjson.loads(saved))


def describe_expiry(until: str) -> str:
    return f"Samples up to {until} have been removed, as archive.retention asks."


def read_mark(connection: Connection, name: str) -> int | None:
    saved = read_state(connection, _OWN_KIND, name)
    return None if saved is None else int(saved)


def write_mark(connection: Connection, name: str, time_ms: int) -> None:
    connection.execute(delete(states).filter_by(kind=_OWN_KIND, name=name))
    connection.execute(insert(states).values(kind=_OWN_KIND, name=name, value=str(time_ms)))
