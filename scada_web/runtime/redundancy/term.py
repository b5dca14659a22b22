"""One stretch of being the active server, and the fences that keep a plant within it."""

import asyncio
import socket
import threading
from pathlib import Path
from typing import Any

from sqlalchemy import Engine, event

from drivers import Line, LineSettings, msg
from drivers.line import Timing
from scada_web.alarms.system_alarms import NO_STANDBY
from scada_web.core.database.engine import migrate, open_with
from scada_web.core.events import EventKind
from scada_web.runtime.plant import Leadership, Plant
from scada_web.runtime.redundancy.db_fencing import DbFence
from scada_web.runtime.redundancy.leader_lock import Heartbeat, restrict_to_term
from scada_web.runtime.redundancy.lease import Lease, steady_s

_CHECK_EVERY_S = 0.1
_HUNG_AFTER_S = 30.0
_ALARM_AFTER_S = 10.0  # so that restarting the standby, or copying files to it, raises none


class Term(Leadership):
    """The leadership of a plant that may act only while its lease is held."""

    is_shared = True

    def __init__(self, url: str, name: str, lease: Lease, before: Heartbeat | None) -> None:
        self.lease = lease
        self.fence = DbFence()
        self.is_finished = threading.Event()
        self.standby_trouble: str | None = None
        self._alive_s: float | None = None
        self._url, self._name, self._before = url, name, before

    @property
    def is_active(self) -> bool:
        return self.lease.is_held

    @property
    def is_ending(self) -> bool:
        return self.lease.is_ending

    @property
    def is_hung(self) -> bool:
        """The beat has its own thread, and must not go on for a plant that has come to a halt."""
        return self._alive_s is not None and steady_s() - self._alive_s > _HUNG_AFTER_S

    def finish(self) -> None:
        """Its plant has stopped, or never started."""
        self.lease.end()
        self.fence.cut()
        self.is_finished.set()

    def open_database(self, url: str, data_folder: Path | None = None) -> Engine:
        """The one that holds the lock, whatever the project has come to say."""

        def equip(engine: Engine) -> None:
            self.fence.attach(engine)
            restrict_to_term(engine, self._name)
            event.listen(engine, "commit", self._check_commit)

        return open_with(self._url, migrate, data_folder, equip)

    def open_line(self, settings: LineSettings, data_folder: Path) -> Line:
        return _FencedLine(settings, data_folder, self.lease)

    async def watch(self, plant: Plant) -> None:
        host = socket.gethostname()
        plant.log(EventKind.SERVER, "standby", _takeover_message(host, self._before))
        ready_s, logged = steady_s(), None
        try:
            while not self.is_ending:
                self._alive_s = steady_s()
                if not (trouble := self.standby_trouble):
                    ready_s, logged = steady_s(), None
                    plant.alarms.clear(NO_STANDBY.id, msg("a standby is ready"))
                elif steady_s() - ready_s > _ALARM_AFTER_S:
                    plant.alarms.activate(NO_STANDBY.id, trouble)
                    if logged not in (None, trouble):  # an alarm keeps the cause that raised it
                        message = msg("The cause of the alarm is now: {reason}", trouble)
                        plant.log(EventKind.ERROR, "standby", message)
                    logged = trouble
                await asyncio.sleep(_CHECK_EVERY_S)
            plant.stop_control()  # now, while the lease still lets it switch outputs off
        finally:
            if self.is_ending:
                message = msg("{host} stands down: it has lost the database, or was held up", host)
                plant.log(EventKind.ERROR, "standby", message)

    def _check_commit(self, _connection: object) -> None:
        if not self.lease.is_held:
            self.fence.cut()


def _takeover_message(host: str, before: Heartbeat | None) -> str:
    if before is None:
        return msg("{host} is active", host)
    if before.is_last:
        return msg("{host} took over from {other}, which stopped", host, before.host)
    return msg("{host} took over from {other}, which fell silent", host, before.host)


class _FencedLine(Line):
    """A line that stalls once the lease is over. An error would be blamed on the device."""

    def __init__(self, settings: LineSettings, data_folder: Path, lease: Lease) -> None:
        super().__init__(settings, data_folder=data_folder)
        self._lease = lease

    async def prepare(self, timing: Timing) -> None:
        await self._hold_back()
        await super().prepare(timing)

    async def exchange(self, *arguments: Any, **options: Any) -> bool:
        await self._hold_back()  # nothing else runs between this and the request going out
        try:
            return await super().exchange(*arguments, **options)
        finally:
            # A reply that has waited through a freeze would be stamped as new.
            if not (task := asyncio.current_task()) or not task.cancelling():
                await self._hold_back()

    async def _hold_back(self) -> None:
        if not self._lease.is_held:
            await asyncio.Future()
