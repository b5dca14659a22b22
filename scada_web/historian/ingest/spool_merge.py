"""Merging what one server of a pair left in its spool, after the other has used the database.

Each term as the active server numbers its commits far above all before it, and notes at which
commit it found the database. That note shows which commits of an earlier spool were written.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from sqlalchemy import Engine, insert, select, update

from scada_web.core.database import reading, writing
from scada_web.core.database.states import states
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.ingest.deadband import TagChanges
from scada_web.historian.storage.head import HeadRow, pack_tags, unpack_head
from scada_web.historian.storage.samples import STALE, Samples, join
from scada_web.historian.storage.tables import progress_table

_KIND = "turn"  # of state: by the number at which a term began, the last commit before it
_MAX_COMMITS_IN_SPOOL = 10**9


def begin_term(engine: Engine, now_ms: int) -> None:
    with writing(engine) as connection:
        last = connection.scalars(select(progress_table.c.last_commit).with_for_update()).one()
        # From the clock, so that no spool fits another database by chance.
        start = max(last + _MAX_COMMITS_IN_SPOOL, 1000 * now_ms)
        connection.execute(update(progress_table).values(last_commit=start))
        connection.execute(insert(states).values(kind=_KIND, name=str(start), value=str(last)))


def has_had_terms(engine: Engine) -> bool:
    """Then a lone server too must keep clear of the numbers in another's spool."""
    with reading(engine) as connection:
        return bool(connection.scalar(select(states.c.name).filter_by(kind=_KIND).limit(1)))


def term_after(engine: Engine, first: int, last: int) -> tuple[int, int] | None:
    """If a term interrupted these commits: the last one written, and the number it began at."""
    with reading(engine) as connection:
        rows = connection.execute(select(states.c.value, states.c.name).filter_by(kind=_KIND))
        terms = [(int(written), int(start)) for written, start in rows]
    return next((term for term in terms if first - 1 <= term[0] <= last), None)


def fitted(commits: Iterable[Commit], names: Mapping[int, str], alive_ms: int) -> Iterator[Commit]:
    """Commits as they can be written after another server's, given what the database now holds.

    They add samples and events, and leave alone which tags are recording and what they are called.
    """
    ids = {name: tag_id for tag_id, name in names.items()}
    next_id = max(names, default=-1) + 1
    moved: dict[int, int] = {}  # the other server may have given the same ids to other tags
    unended_ms: dict[int, int] = {}
    ended_ms = 0
    for commit in commits:
        new = []
        for tag_id, name in commit.tags.new:
            if name not in ids:
                ids[name], next_id = next_id, next_id + 1
                new.append((ids[name], name))
            moved[tag_id] = ids[name]
        live, late = _unpack(commit.head, moved), _unpack(commit.late, moved)
        for tag_id, samples in live.items():
            unended_ms[tag_id] = int(samples.times[-1])
            if samples.codes[-1] == STALE:
                del unended_ms[tag_id]
        ended_ms = commit.alive_ms
        tags = TagChanges([], new, [])
        yield Commit(commit.number, alive_ms, tags, pack_tags(live), pack_tags(late), commit.events)
    # After a crash, the last values would hold through the time when nobody polled.
    gaps = {
        tag_id: Samples.gaps(np.array([max(time_ms, ended_ms) + 1], np.int64))
        for tag_id, time_ms in unended_ms.items()
    }
    yield Commit(0, alive_ms, TagChanges([], [], []), pack_tags(gaps), [], [])


def _unpack(rows: list[HeadRow], moved: Mapping[int, int]) -> dict[int, Samples]:
    parts = defaultdict(list)
    for row in rows:
        for tag_id, samples in unpack_head(row["shard"], [row["data"]]).items():
            parts[moved.get(tag_id, tag_id)].append(samples)
    return {tag_id: join(own) for tag_id, own in parts.items()}
