"""A short queue in which a flood cannot keep out those who have no part in it."""

import asyncio
from bisect import insort
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class Displaced(Exception):
    """The queue is full of those with a better rank."""


class FairQueue:
    """The lowest rank goes first. When too many wait, the highest is turned away."""

    def __init__(self, at_once: int, max_waiting: int) -> None:
        self._free, self._max_waiting = at_once, max_waiting
        self._waiting: list[tuple[int, asyncio.Future[bool]]] = []

    @asynccontextmanager
    async def take(self, rank: int) -> AsyncIterator[None]:
        admitted: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        insort(self._waiting, (rank, admitted), key=lambda entry: entry[0])
        self._advance()
        try:
            if not await asyncio.shield(admitted):
                raise Displaced
            yield
        finally:
            if not admitted.done():
                self._waiting.remove((rank, admitted))
            elif admitted.result():
                self._free += 1
                self._advance()

    def _advance(self) -> None:
        while self._free and self._waiting:
            self._free -= 1
            self._waiting.pop(0)[1].set_result(True)
        if len(self._waiting) > self._max_waiting:
            self._waiting.pop()[1].set_result(False)
