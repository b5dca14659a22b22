"""An object in a process of its own, so that load shares no interpreter with what measures it."""

import asyncio
import signal
from collections.abc import Awaitable, Callable
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import Concatenate, Generic, ParamSpec, Self, TypeVar

import uvloop

from benchmarks.plant.work import Failed

T = TypeVar("T")
R = TypeVar("R")
P = ParamSpec("P")
_PATIENCE_S = 120


class Remote(Generic[T]):
    def __init__(self, kind: Callable[[], T]) -> None:
        context = get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_host, args=(kind, theirs), daemon=True)
        self._process.start()
        theirs.close()
        self.pid = self._process.pid or 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def call(
        self, method: Callable[Concatenate[T, P], Awaitable[R]], *args: P.args, **kwargs: P.kwargs
    ) -> R:
        self._pipe.send((method, args, kwargs))
        if not self._pipe.poll(_PATIENCE_S):
            raise Failed(f"{method.__qualname__} took more than {_PATIENCE_S} s")
        answer: R | Exception = self._pipe.recv()
        if isinstance(answer, Exception):
            raise Failed(f"{method.__qualname__}: {answer!r}")
        return answer


def _host(kind: Callable[[], object], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends this process
    uvloop.run(_obey(kind(), pipe))


async def _obey(target: object, pipe: Connection) -> None:
    while True:
        try:
            method, args, kwargs = await asyncio.to_thread(pipe.recv)
        except EOFError:
            return
        try:
            pipe.send(await method(target, *args, **kwargs))
        except Exception as error:
            pipe.send(error)
