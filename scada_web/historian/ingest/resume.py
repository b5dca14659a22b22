"""Finding where to go on, from the database, the spool and the local copy of the states."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from sqlalchemy import Engine

from drivers import msg
from scada_web.core.database import DatabaseError
from scada_web.core.database.checksums import has_suspects
from scada_web.core.database.states import StateChanges, States
from scada_web.core.database.states import states as states_table
from scada_web.core.times import Clock
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.ingest.deadband import TagChanges
from scada_web.historian.ingest.local_copy import Departure, LocalCopy
from scada_web.historian.ingest.progress import Progress, read_progress
from scada_web.historian.ingest.spool import FOREIGN, Spool, UnusableSpool
from scada_web.historian.ingest.spool_merge import (
    LoneRun,
    begin_term,
    fitted,
    has_had_terms,
    term_after,
)
from scada_web.historian.storage.head import pack_head, unpack_head
from scada_web.historian.storage.samples import Samples
from scada_web.historian.storage.set_aside import spare_name

_SAMPLES_LOST = msg(
    "The last run could write neither the database nor the spool, so its last samples are lost. "
    "Its totals and alarm states were kept, and its newest events"
)
_STATES_LOST = msg(
    "The last run could not save its last samples, events and states. "
    "Totals, memory values and alarm states may have gone back: check them"
)
_MERGED = msg(
    "The server ran without a copy of this database's states. It goes on from those in the "
    "database, and has added the history and what the totals counted meanwhile"
)


class Resumption:
    """The start of a run. Call one of the `from_` methods, which block, and read the rest."""

    def __init__(self, clock: Clock, spool: Spool | None, copy: LocalCopy | None) -> None:
        self.progress = Progress()  # once all that waits is written
        self.recovered: list[Commit] = []  # they follow the spool, and only the copy had them
        self.spooled_from_ms: int | None = None
        self.problems: list[str] = []  # for the event log
        self._clock, self._spool, self._copy = clock, spool, copy
        self._nameless: set[int] | None = None  # ids of tags, once a row that may name some is lost
        if spool and copy:
            earlier = {commit.number: commit for commit in copy.after(0)}
            spool.spare = lambda number: copy.find(number) or earlier.get(number)
        if copy and copy.has_lost_states:
            self.problems.append(_STATES_LOST)

    def from_database(self, engine: Engine, *, has_standby: bool) -> None:
        copy, found = self._copy, read_progress(engine)
        continues = bool(copy and copy.continues(found))
        departure = copy.departure if copy and not continues else None
        database = found
        # Only a server with a data folder can have left a spool, or be mistaken for another.
        if departure or has_standby or (copy and has_had_terms(engine)):
            database = replace(found, last_commit=begin_term(engine, self._clock()))
        unsaved = copy.after(0) if copy else []
        was_at_risk = bool(copy and copy.is_at_risk)
        own = self._own_progress()
        spooled_to = 0
        self._restart(database)
        if spool := self._spool:
            with self._setting_aside(spool, database):
                ends = spool.ends()
                if departure and ends and ends[0] <= own.last_commit:
                    self._fit_after_departure(spool, departure, own, found.last_commit)
                else:
                    _fit_after_term(engine, spool, database)
                for commit in spool.resume(database.last_commit, is_vouched_for=continues):
                    self._follow(commit)
                spooled_to = ends[1] if ends else 0
        if departure:
            self._merge(departure, own, unsaved, max(departure.last_commit, spooled_to))
        elif continues:
            saved = max(found.last_commit, spooled_to)
            self._recover([each for each in unsaved if each.number > saved], was_at_risk)
        elif was_at_risk and _STATES_LOST not in self.problems:
            self.problems.append(_STATES_LOST)
        self._make_up_for_damage(
            own.states if continues and has_suspects(engine, states_table) else {}
        )
        if copy:
            copy.save()

    def from_copy(self) -> None:
        """Without the database, which may have taken any of the commits that the copy holds."""
        copy, spool = self._copy, self._spool
        assert copy
        assert spool
        departure, unsaved, was_at_risk = copy.departure, copy.after(0), copy.is_at_risk
        written, copied_to = copy.written, copy.last_commit
        is_complete = written is not None and not copy.is_outdated
        self._restart(written or Progress())
        with self._setting_aside(spool, self.progress.copy()):
            first, last = spool.ends() or (1, 0)
            if last and not (written and first <= copied_to + 1 and last >= written.last_commit):
                # Only the database can tell what the ids in that spool mean.
                departure, unsaved, is_complete = None, [], False
                self._restart(Progress(last))
            for commit in spool.resume(first - 1):
                if commit.number > self.progress.last_commit:
                    self._follow(commit)
        unsaved = [each for each in unsaved if each.number > self.progress.last_commit]
        self._recover(unsaved, was_at_risk, may_be_written=True)
        progress = self.progress
        here = Departure(progress.last_commit, progress.states.copy(), is_complete)
        copy.departure = departure or here
        copy.save()

    def _own_progress(self) -> Progress:
        """Where the copy says that the last run ended."""
        if not (self._copy and self._copy.written):
            return Progress()
        progress = self._copy.written.copy()
        for commit in self._copy.after(0):
            progress.follow(commit)
        return progress

    def _restart(self, written: Progress) -> None:
        self.progress, self.spooled_from_ms = written.copy(), None
        if self._copy:
            self._copy.restart(written)

    def _follow(self, commit: Commit) -> None:
        self.progress.follow(commit)
        if self._copy:
            self._copy.follow(commit)
        if self._nameless is None and not all(each.has_other_records for each in commit.damaged):
            self._nameless = set()
        for row in commit.head + commit.late:
            if self._nameless is not None:
                self._nameless.update(unpack_head(row["shard"], [row["data"]]))
            if self.spooled_from_ms is None or row["start_ms"] < self.spooled_from_ms:
                self.spooled_from_ms = row["start_ms"]

    def _make_up_for_damage(self, copied: States) -> None:
        """Put back states from the copy, and keep samples that lost their name from another tag."""
        states: StateChanges = {
            key: copied[key] for key in copied.keys() - self.progress.states.keys()
        }
        nameless = sorted((self._nameless or set()) - self.progress.names.keys())
        tags = TagChanges([], [(tag_id, spare_name(tag_id)) for tag_id in nameless], [])
        if states or nameless:
            self._recover([Commit(0, 0, tags, [], [], [], states)], was_at_risk=False)

    @contextmanager
    def _setting_aside(self, spool: Spool, written: Progress) -> Iterator[None]:
        try:
            yield
        except UnusableSpool as error:
            self._note_set_aside(spool.set_aside(self._clock()).name, str(error))
            self._restart(written)
        except sqlite3.OperationalError as error:
            spool.close()
            raise DatabaseError(msg("cannot use {path}: {reason}", spool.path, error)) from None

    def _note_set_aside(self, name: str, reason: str) -> None:
        self.problems.append(msg("The spool was set aside as {name}: {reason}", name, reason))

    def _recover(
        self, commits: list[Commit], was_at_risk: bool, *, may_be_written: bool = False
    ) -> None:
        """Queue commits whose samples are lost, so that the gap starts where those began."""
        progress = self.progress
        if commits and was_at_risk:
            self.problems.append(_SAMPLES_LOST)
        for commit in commits:
            number = max(commit.number, progress.last_commit + 1)
            if not may_be_written:
                tags = commit.tags._replace(recording=[])
                commit = replace(commit, number=number, alive_ms=progress.alive_ms, tags=tags)
            elif not self.recovered and (ids := progress.recording_ids):
                # If the database has the commit, samples and all, it skips this gap with it.
                gaps = Samples.gaps(np.full(len(ids), progress.alive_ms + 1, np.int64))
                commit = replace(commit, head=list(pack_head(np.array(ids, np.int64), gaps)))
            self.recovered.append(commit)
            self._follow(commit)

    def _fit_after_departure(
        self, spool: Spool, departure: Departure, own: Progress, last_written: int
    ) -> None:
        """What came before the departure is written as it is, and the rest by its tags' names."""
        ahead, lone = self.progress.copy(), LoneRun(departure.states, own.states, own.names)

        def fit(commits: Iterator[Commit]) -> Iterator[Commit]:
            for commit in commits:
                if commit.number > departure.last_commit:
                    yield from fitted(chain([commit], commits), ahead, lone)
                    return
                ahead.follow(commit)
                yield commit

        first, _ = spool.ends() or (0, 0)
        if not first - 1 <= last_written <= departure.last_commit:
            last_written = departure.last_commit
            if first <= last_written:
                self._note_set_aside(spool.copy_aside(self._clock()).name, FOREIGN)
        spool.renumber(last_written, ahead.last_commit, fit)

    def _merge(
        self, departure: Departure, own: Progress, unsaved: list[Commit], saved: int
    ) -> None:
        """Add what a run without the database did to states that it did not know."""
        unspooled = [each for each in unsaved if each.number > saved]
        lone = LoneRun(departure.states, own.states, own.names)
        commits = list(fitted(unspooled, self.progress, lone))
        states = lone.added_stretches(self.progress)
        # After a renaming, a total's earlier value is not the one under its name.
        if not any(each.tags.renamed for each in unsaved if each.number > departure.last_commit):
            states |= lone.added_totals(self.progress)
        commits.append(Commit(0, 0, TagChanges([], [], []), [], [], [], states))
        self._recover([replace(each, number=0) for each in commits], was_at_risk=False)
        self.problems.append(_MERGED)


def _fit_after_term(engine: Engine, spool: Spool, database: Progress) -> None:
    if not ((ends := spool.ends()) and (term := term_after(engine, *ends))):
        return
    written, began_at = term
    if began_at == database.last_commit:  # nothing was written in between
        spool.renumber(written, database.last_commit, iter)
    else:
        spool.renumber(written, database.last_commit, partial(fitted, database=database))
