"""Keeping sessions few, as PLCs allow only a handful.

Drivers come and go with each write, test and edit, so a session belongs to the line. All that sign
in alike share it, and it ends with the line or once nobody has used it for a while.
"""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from drivers import DeviceSettings, Line, LineDown, msg
from drivers.opcua.settings import OpcUaSettings
from drivers.opcua.statuses import Rejected, ServerFull
from drivers.toolkit.threads import import_off_loop

if TYPE_CHECKING:
    from drivers.opcua.connection import Connection

IDLE_S = 15.0
_FORGOTTEN_AFTER_S = 120.0
_SIGN_IN_KEYS = [
    key for key in OpcUaSettings.model_fields if key not in DeviceSettings.model_fields
]


@asynccontextmanager
async def connected(
    line: Line, settings: OpcUaSettings, timeout_s: float
) -> AsyncIterator[Connection]:
    """Raises a DriverError, with nothing read or written."""
    await line.wait_until_allowed()
    key = tuple(getattr(settings, name) for name in _SIGN_IN_KEYS)
    session = line.sessions.get(key)
    if not isinstance(session, _Session):
        # Most likely the settings were edited. A session that is still wanted opens again.
        await _close_others(line, None)
        session = line.sessions[key] = _Session(line, settings)
    try:
        yield await session.acquire(timeout_s)
    finally:
        session.release()
        if not (task := asyncio.current_task()) or not task.cancelling():
            await line.wait_until_allowed()


async def _close_others(line: Line, kept: _Session | None) -> bool:
    """Returns whether any was open."""
    was_any_open = False
    for key, other in list(line.sessions.items()):
        if isinstance(other, _Session) and other is not kept:
            was_any_open |= other.is_open
            await other.close()
            if other.is_forgotten:
                del line.sessions[key]
    return was_any_open


class _Session:
    def __init__(self, line: Line, settings: OpcUaSettings) -> None:
        self._line, self._settings = line, settings
        self._loop = asyncio.get_running_loop()
        self._connection: Connection | None = None
        self._idle_timer: asyncio.TimerHandle | None = None
        self._sign_out: asyncio.Task[None] | None = None
        self._rejection: Rejected | None = None
        self._retry_at = self._used_at = self._loop.time()

    @property
    def is_open(self) -> bool:
        return self._connection is not None and self._connection.is_open

    @property
    def is_forgotten(self) -> bool:
        return self._loop.time() - self._used_at > _FORGOTTEN_AFTER_S

    async def acquire(self, timeout_s: float) -> Connection:
        if self._idle_timer:
            self._idle_timer.cancel()
        if self._rejection and self._loop.time() < self._retry_at:
            raise self._rejection.with_traceback(None)
        await self._await_sign_out()
        connection = self._connection = self._connection or await self._new_connection()
        self._line.down_reason = None
        try:
            await self._make_ready(connection, timeout_s)
        except Rejected as error:
            self._rejection, self._retry_at = error, self._loop.time() + error.hold_off_s
            raise
        except LineDown as error:
            self._line.down_reason = str(error)
            raise
        return connection

    async def _new_connection(self) -> Connection:
        endpoint = self._line.settings.endpoint
        if endpoint is None:
            raise LineDown(msg("OPC UA needs a `tcp` line"))
        module = await import_off_loop("drivers.opcua.connection")
        create: Callable[..., Connection] = module.Connection
        return create(*endpoint, self._settings, self._line.data_folder)

    async def _make_ready(self, connection: Connection, timeout_s: float) -> None:
        try:
            await connection.ready(timeout_s)
        except ServerFull:
            if not await _close_others(self._line, self):
                raise
            await connection.ready(timeout_s)

    def release(self) -> None:
        self._used_at = self._loop.time()
        if self._connection and self._connection.channel.is_connected:
            idle_s = min(IDLE_S, self._connection.channel.longest_silence_s)
            self._idle_timer = self._loop.call_later(idle_s, self._start_sign_out)

    def _start_sign_out(self) -> None:
        if self._idle_timer:
            self._idle_timer.cancel()
        if self._connection and not self._sign_out:
            sign_out = self._connection.channel.sign_out()
            self._sign_out = self._loop.create_task(sign_out, name="OPC UA sign-out")

    async def _await_sign_out(self) -> None:
        if self._sign_out:
            await asyncio.shield(self._sign_out)
            self._sign_out = None

    async def close(self) -> None:
        self._start_sign_out()
        await self._await_sign_out()
