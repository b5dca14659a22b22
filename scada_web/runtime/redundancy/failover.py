"""The life of a server with `standby: true`: passive, active, and passive again."""

import asyncio
import gc
import logging
import signal
from contextlib import closing
from types import FrameType

from sqlalchemy.exc import SQLAlchemyError

from scada_web.core.database import DatabaseError, describe
from scada_web.core.folder_lock import claim_folder
from scada_web.project.store import ProjectStore
from scada_web.runtime import gc_tuning
from scada_web.runtime.lifecycle import Frontend, tune_for_polling
from scada_web.runtime.plant import Plant
from scada_web.runtime.redundancy.election import Election
from scada_web.runtime.redundancy.term import Term

_log = logging.getLogger(__name__)

_RELOAD_EVERY_S = 1.0


def serve_with_failover(store: ProjectStore, frontend: Frontend) -> None:
    """Until told to stop. The project is kept loaded, and all else is read at each takeover."""
    with (
        closing(claim_folder(store.folder / "data")),
        closing(Election(store.project.archive.url, store.folder)) as election,
    ):
        _FailoverLoop(store, election, frontend).run()


class _FailoverLoop:
    def __init__(self, store: ProjectStore, election: Election, frontend: Frontend) -> None:
        self._store, self._election, self._frontend = store, election, frontend
        self._failure: str | None = None  # of the last attempt to take over
        self._following: asyncio.Task[None] | None = None
        frontend.prepare_standby(
            lambda: store.project.server.title, lambda: not (election.trouble or self._failure)
        )

    def run(self) -> None:
        election, frontend = self._election, self._frontend
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._note_signal)
        while not frontend.must_stop:
            gc_tuning.give_back()
            frontend.serve_standby(
                self._on_passive, lambda: bool(election.term or election.fatal_error)
            )
            if election.fatal_error:
                raise election.fatal_error
            if (term := election.term) and not frontend.must_stop:
                self._take_over(term)

    def _take_over(self, term: Term) -> None:
        gc.disable()  # as at any start
        try:
            plant = Plant(self._store, leadership=term)
            self._frontend.serve_plant(plant, tune_for_polling, lambda: term.is_ending)
        except (DatabaseError, SQLAlchemyError) as error:
            if describe(error) != self._failure:
                _log.error("Cannot take over, and will keep trying: %s", describe(error))
            self._failure = describe(error)
        else:
            self._failure = None
        finally:
            term.finish()

    def _note_signal(self, _number: int, _frame: FrameType | None) -> None:
        self._frontend.must_stop = True

    def _on_passive(self) -> None:
        self._following = asyncio.create_task(self._follow_files())

    async def _follow_files(self) -> None:
        while True:
            if await asyncio.to_thread(self._store.reload) and self._store.problems:
                _log.warning("Change not applied: %s", self._store.problems[0])
            await asyncio.sleep(_RELOAD_EVERY_S)
