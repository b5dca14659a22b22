"""Merging what a server spooled into a database that has gone another way meanwhile.

That happens when the other server of a pair has used it, and when a lone server has started without
it and then finds it other than its local copy said. The database's states are never replaced.

Each term as the active server numbers its commits far above all before it, and notes at which
commit it found the database. That note shows which commits of an earlier spool were written.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import orjson
from sqlalchemy import Engine, insert, select, update

from scada_web.core.database import reading, writing
from scada_web.core.database.states import StateChanges, States, read_states, states
from scada_web.historian.ingest.alarm_journal import JournalEntry, JournalRow, as_history
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.ingest.deadband import TagChanges
from scada_web.historian.ingest.progress import Progress
from scada_web.historian.query.clock_breaks import STRETCH_KIND
from scada_web.historian.storage.head import HeadRow, pack_tags, unpack_head
from scada_web.historian.storage.samples import STALE, Samples, join
from scada_web.historian.storage.tables import progress_table

_KIND = "turn"  # of state: by the number at which a term began, the last commit before it
_MAX_COMMITS_IN_SPOOL = 10**9
_SET_BY_PEOPLE = ("shelved", "out-of-service")  # states of alarms


class LoneRun(NamedTuple):
    """What a lone server made of its states, from when it started without its database."""

    before: States
    after: States
    names: Mapping[int, str]

    def added_stretches(self, database: Progress) -> StateChanges:
        """Its record of the clock, numbered on from the database's."""
        known, last = _last_stretch(self.before), _last_stretch(database.states)
        changes: StateChanges = {}
        for own in range(known + 1, _last_stretch(self.after) + 1):
            number = own - known + last
            stretch = orjson.loads(self.after[STRETCH_KIND, str(own)]) | {"number": number}
            changes[STRETCH_KIND, str(number)] = orjson.dumps(stretch).decode()
        return changes

    def added_totals(self, database: Progress) -> StateChanges:
        """The database's totals, each with what it has gained in this run."""
        changes: StateChanges = {}
        for key, encoded in self.after.items():
            if encoded == self.before.get(key) or not (own := _totals(encoded)):
                continue
            start = _totals(self.before.get(key)) or [(name, 0.0) for name, _ in own]
            true = _totals(database.states.get(key))
            if len({tuple(name for name, _ in each) for each in (own, start, true)}) == 1:
                totals = [
                    (name, total + (now - then))
                    for (name, total), (_, now), (_, then) in zip(true, own, start, strict=True)
                ]
                state = orjson.loads(database.states[key]) | {"totals": totals}
                changes[key] = orjson.dumps(state).decode()
        return changes


def begin_term(engine: Engine, now_ms: int) -> int:
    """Gives the number after which its commits start."""
    with writing(engine) as connection:
        last = connection.scalars(select(progress_table.c.last_commit).with_for_update()).one()
        # From the clock, so that no spool fits another database by chance.
        start = max(last + _MAX_COMMITS_IN_SPOOL, 1000 * now_ms)
        connection.execute(update(progress_table).values(last_commit=start))
        connection.execute(insert(states).values(kind=_KIND, name=str(start), value=str(last)))
    return int(start)


def has_had_terms(engine: Engine) -> bool:
    """Then a lone server too must keep clear of the numbers in another's spool."""
    with reading(engine) as connection:
        return bool(connection.scalar(select(states.c.name).filter_by(kind=_KIND).limit(1)))


def term_after(engine: Engine, first: int, last: int) -> tuple[int, int] | None:
    """If a term interrupted these commits: the last one written, and the number it began at."""
    with reading(engine) as connection:
        saved = read_states(connection, kind=_KIND)
    terms = [(int(written), int(start)) for (_, start), written in saved.items()]
    return next((term for term in terms if first - 1 <= term[0] <= last), None)


def fitted(
    commits: Iterable[Commit], database: Progress, lone: LoneRun | None = None
) -> Iterator[Commit]:
    """Commits as they can be written after others that their server did not know of.

    They add samples, events and the alarms' history, and leave alone the states, which tags are
    recording and what they are called. Nobody ran after a `lone` server, so its alarms' states
    count, unless a person has set another.
    """
    alive_ms = database.alive_ms
    ids = {name: tag_id for tag_id, name in database.names.items()}
    next_id = max(database.names, default=-1) + 1
    moved: dict[int, int] = {}  # the other server may have given the same ids to other tags
    unmoved = list(lone.names.items()) if lone else []  # none of its ids need be the database's
    hidden = {alarm for alarm, (state, _) in database.alarms.items() if state in _SET_BY_PEOPLE}
    stretches = _last_stretch(lone.before if lone else {}), _last_stretch(database.states)
    past: list[JournalRow] = []
    unended_ms: dict[int, int] = {}
    ended_ms = 0
    for commit in commits:
        new = []
        for tag_id, name in unmoved if lone else commit.tags.new:
            if name not in ids:
                ids[name], next_id = next_id, next_id + 1
                new.append((ids[name], name))
            moved[tag_id] = ids[name]
        unmoved = []
        journal: list[JournalEntry] = []
        for row in commit.journal:
            if isinstance(row, JournalRow):
                (past if not lone or row.alarm in hidden else journal).append(row)
        live, late = _unpack(commit.head, moved), _unpack(commit.late, moved)
        if lone:
            live = {tag_id: _renumbered(samples, *stretches) for tag_id, samples in live.items()}
        for tag_id, samples in live.items():
            unended_ms[tag_id] = int(samples.times[-1])
            if samples.codes[-1] == STALE:
                del unended_ms[tag_id]
        ended_ms = commit.alive_ms
        tags = TagChanges([], new, [])
        rows = pack_tags(live), pack_tags(late)
        yield Commit(commit.number, alive_ms, tags, *rows, commit.events, {}, journal)
    # After a crash, the last values would hold through the time when nobody polled.
    gaps = {
        tag_id: Samples.gaps(np.array([max(time_ms, ended_ms) + 1], np.int64))
        for tag_id, time_ms in unended_ms.items()
    }
    journal = [*as_history(past, ended_ms)]
    yield Commit(0, alive_ms, TagChanges([], [], []), pack_tags(gaps), [], [], {}, journal)


def _last_stretch(states: States) -> int:
    return max((int(name) for kind, name in states if kind == STRETCH_KIND), default=0)


def _renumbered(samples: Samples, known: int, last: int) -> Samples:
    """With the numbers that `added_stretches` gives."""
    own = samples.all_stretches()
    return replace(samples, stretches=np.where(own > known, own - known + last, 0))


def _totals(encoded: str | None) -> list[tuple[str, float]]:
    """Those in a computed tag's state, each with the name of its function."""
    state = orjson.loads(encoded or "null")
    return state.get("totals", []) if isinstance(state, dict) else []


def _unpack(rows: list[HeadRow], moved: Mapping[int, int]) -> dict[int, Samples]:
    parts = defaultdict(list)
    for row in rows:
        for tag_id, samples in unpack_head(row["shard"], [row["data"]]).items():
            parts[moved.get(tag_id, tag_id)].append(samples)
    return {tag_id: join(own) for tag_id, own in parts.items()}
