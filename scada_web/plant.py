"""A running project: its files, its polling and its archive, wired together."""

import asyncio
import logging
from concurrent.futures import Future
from pathlib import Path

from scada_web.archive.archive import Archive
from scada_web.database import open_database
from scada_web.events import Event, EventKind
from scada_web.polling.poller import Poller
from scada_web.polling.snapshot import Snapshot
from scada_web.project.problems import Problem
from scada_web.project.store import ProjectStore
from scada_web.reports.schedule import run_schedule
from scada_web.times import Clock, now_ms

_log = logging.getLogger(__name__)

_WATCH_EVERY_S = 0.5


class Plant:
    """Creating one blocks, and raises ProjectError or DatabaseError. The rest runs on the loop."""

    def __init__(self, folder: Path, clock: Clock = now_ms) -> None:
        self.clock = clock
        self.store = ProjectStore(folder)
        self.project = self.store.project
        self.problems: tuple[Problem, ...] = ()  # why the files are not the running project
        self.engine = open_database(self.project.archive.url)
        self.archive = Archive(self.engine, self.project.folder / "data", clock)
        self.archive.configure(self.project)
        self.snapshot = Snapshot()
        self.snapshot.listen(self.archive.record)
        self.poller = Poller(self.snapshot, self._log_event, clock)
        self._refreshing = asyncio.Lock()
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        await asyncio.to_thread(self.archive.start)
        self.log(EventKind.SERVER, "server", "Started")
        await self.poller.apply(self.project)
        reports = run_schedule(lambda: self.project, self.engine, self.log, self.clock)
        self._tasks = [
            asyncio.create_task(self._watch_files(), name="project watcher"),
            asyncio.create_task(reports, name="report schedule"),
        ]

    async def stop(self) -> None:
        async with self._refreshing:
            for task in self._tasks:
                task.cancel()
        if self._tasks:
            await asyncio.wait(self._tasks)
        await self.poller.stop()
        self.log(EventKind.SERVER, "server", "Stopped")
        await asyncio.to_thread(self.archive.close)
        await asyncio.to_thread(self.engine.dispose)

    def log(
        self, kind: EventKind, source: str, message: str, user: str | None = None
    ) -> Future[None]:
        """The future is done once the event is in the database, or spooled for it."""
        return self._log_event(Event(self.clock(), kind, source, message, user))

    def _log_event(self, event: Event) -> Future[None]:
        level = logging.WARNING if event.kind is EventKind.ERROR else logging.INFO
        _log.log(level, "%s: %s", event.source, event.message)
        return self.archive.log(event)

    async def refresh(self) -> None:
        """Run the store's newest project. A caller that goes away does not leave it half done."""
        await asyncio.shield(self._refresh())

    async def _refresh(self) -> None:
        async with self._refreshing:
            self._note_problems(self.store.problems)
            earlier, project = self.project, self.store.project
            if project is earlier:
                return
            if project.archive.url != earlier.archive.url:
                self.log(EventKind.ERROR, "project", "The new `archive.url` needs a restart")
            self.archive.configure(project)
            # The poller brings the snapshot into line before it first waits.
            self.project = project
            await self.poller.apply(project)
            self.archive.end(earlier.tags.keys() - project.tags.keys(), self.clock())

    def _note_problems(self, problems: tuple[Problem, ...]) -> None:
        if problems and problems != self.problems:
            more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
            self.log(EventKind.ERROR, "project", f"Change not applied: {problems[0]}{more}")
        elif self.problems and not problems:
            self.log(EventKind.RECOVERY, "project", "The project files are valid again")
        self.problems = problems

    async def _watch_files(self) -> None:
        while True:
            await asyncio.sleep(_WATCH_EVERY_S)
            try:
                await self._pick_up_hand_edits()
            except Exception:
                _log.exception("Could not pick up a change of the project files")

    async def _pick_up_hand_edits(self) -> None:
        running = self.project
        if await asyncio.to_thread(self.store.reload):
            await self.refresh()
            if self.project is not running:
                self.log(EventKind.CHANGE, "project", "The project files were edited")
