"""The way from the OPC UA server's thread to the plant, which lives on the main event loop."""

import asyncio
from collections.abc import Coroutine, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from drivers import msg
from scada_web.access.hashing import digest
from scada_web.access.roles import ANONYMOUS, Caller
from scada_web.access.sign_in import Attempt, TooManyAttempts, WrongPassword
from scada_web.control.results import WriteResult
from scada_web.core.database import DatabaseError
from scada_web.core.events import EventKind
from scada_web.core.readings import Reading
from scada_web.links.context import LinkContext
from scada_web.links.opcua.status import Code, UaFault

T = TypeVar("T")

STALLED_AFTER_S = 2.0
_TAGS_PER_SLICE = 1000


class PlantBridge:
    """Reads, writes and signs in for clients. Made on the plant's loop, and used from the server's.

    The project and the directory of users are frozen and replaced whole, so they are read directly.
    """

    def __init__(self, context: LinkContext) -> None:
        self.plant = context.plant
        self._context, self._registry = context, context.registry
        self._passwords = context.passwords
        self._loop = asyncio.get_running_loop()
        self._is_stalled = False

    def note_up(self, detail: str) -> None:
        self._loop.call_soon_threadsafe(self._context.note_up, detail)

    def note_down(self, reason: str) -> None:
        self._loop.call_soon_threadsafe(self._context.note_down, reason)

    async def readings(self, tags: Sequence[str]) -> list[Reading | None] | None:
        """None for a tag that is gone, and for the whole while the plant is stalled or deposed."""
        readings: list[Reading | None] = []
        for start in range(0, len(tags), _TAGS_PER_SLICE):
            if self._is_stalled:
                return None
            try:
                async with asyncio.timeout(STALLED_AFTER_S):
                    readings += await self._run_in_plant(
                        self._read_snapshot(tags[start : start + _TAGS_PER_SLICE])
                    )
            except TimeoutError:
                self._is_stalled = True
                self._loop.call_soon_threadsafe(self._end_stall)
                return None
        return readings if self.plant.leadership.is_active else None

    async def write(self, tag: str, value: object, caller: Caller) -> WriteResult:
        return await self._run_in_plant(self.plant.control.write(tag, value, caller))

    def anonymous(self) -> Caller:
        def look_up() -> Caller | None:
            return ANONYMOUS if self.plant.project.server.public_view else None

        if look_up() is None:
            raise UaFault(Code.BadIdentityTokenRejected)
        return replace(ANONYMOUS, look_up=look_up)

    async def sign_in(self, name: str, password: str, address: str) -> Caller:
        """The password may be an API token, with any name."""
        return await self._run_in_plant(self._sign_in(Attempt(name, password, address)))

    async def _run_in_plant(self, work: Coroutine[Any, Any, T]) -> T:
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self._loop))

    def _end_stall(self) -> None:
        self._is_stalled = False

    async def _read_snapshot(self, tags: Sequence[str]) -> list[Reading | None]:
        snapshot = self.plant.snapshot
        return [snapshot[tag] if tag in snapshot else None for tag in tags]  # noqa: SIM401

    async def _sign_in(self, attempt: Attempt) -> Caller:
        token_digest = digest(attempt.password)
        if caller := self._registry.token_caller(token_digest):
            return caller
        try:
            caller = (await self._passwords.verify(attempt)).caller
        except TooManyAttempts:
            raise UaFault(Code.BadServerTooBusy) from None
        except DatabaseError:
            raise UaFault(Code.BadResourceUnavailable) from None
        except WrongPassword:
            # The check has caught up with the database, which may have a new token.
            if caller := self._registry.token_caller(token_digest):
                return caller
            failure = msg("Failed sign-in over OPC UA from {address}", attempt.address)
            self._context.log(EventKind.SIGN_IN, failure)
            raise UaFault(Code.BadUserAccessDenied) from None
        success = msg("Signed in over OPC UA from {address}", attempt.address)
        self._context.log(EventKind.SIGN_IN, success, caller.name)
        return caller
