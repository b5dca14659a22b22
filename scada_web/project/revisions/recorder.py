"""Keeps a running project's history: who changed it, hand edits, and going back."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from drivers import msg
from scada_web.core.times import Clock
from scada_web.project.files import Stamp, stamp_of
from scada_web.project.problems import Conflict, ProjectError
from scada_web.project.revisions.history import History, text_paths
from scada_web.project.store import ProjectStore

_log = logging.getLogger(__name__)

_Result = TypeVar("_Result")

_BY_HAND = msg("The files were edited")
# Long enough for an editor to finish writing, and for a page's save to be put down to its user.
_QUIET_CHECKS = 4


class RevisionRecorder:
    """Adds each change to the history. One thread does all the work, so they stay in order."""

    def __init__(self, store: ProjectStore, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._history = History(store.folder)
        self._worker = ThreadPoolExecutor(1, "project history")
        self._stamps: dict[Path, Stamp | None] = {}
        self._quiet_checks = 0

    async def start(self) -> None:
        await self.read(lambda _: self._record(None, msg("As found when the server started")))

    def note(self, user: str, message: str) -> None:
        """Put whatever has just changed down to this user. Does not block; for any thread."""
        self._worker.submit(self._record, user, message)

    async def look_for_hand_edits(self) -> None:
        """Call this about twice a second."""
        await self.read(lambda _: self._check_stamps())

    async def read(self, reader: Callable[[History], _Result]) -> _Result:
        """Runs after all that has been noted so far."""
        return await asyncio.wrap_future(self._worker.submit(reader, self._history))

    async def go_back(self, number: int, newest: int, user: str | None, message: str) -> None:
        """`newest` is the last change that the user has seen.

        Raises HistoryError, Conflict, or ProjectError if that version is no valid project today.
        """

        def restore(history: History) -> None:
            history.record(self._clock(), None, _BY_HAND)  # so that going back loses nothing
            if history.versions()[0].number != newest:
                raise Conflict(
                    msg("The project has changed since you opened this page. Reload it.")
                )
            try:
                self._store.replace_all(history.contents(history.version(number)))
            finally:
                self._record(user, message)

        await self.read(restore)

    async def stop(self) -> None:
        await asyncio.to_thread(self._worker.shutdown)

    def _check_stamps(self) -> None:
        stamps = {path: stamp_of(path) for path in text_paths(self._store.folder)}
        self._quiet_checks = self._quiet_checks + 1 if stamps == self._stamps else 0
        self._stamps = stamps
        if self._quiet_checks == _QUIET_CHECKS:
            self._record(None, _BY_HAND)

    def _record(self, user: str | None, message: str) -> None:
        try:
            self._history.record(self._clock(), user, message)
        except (OSError, ProjectError) as error:
            _log.warning("A change of the project could not be kept in its history: %s", error)
