"""An event loop in a thread of its own, of the kind that aiomqtt needs.

aiomqtt watches its socket with `add_reader`, which Windows' default loop lacks. It gets this
loop on every system, so that the code which Windows needs is the code that is tested.
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

_log = logging.getLogger(__name__)

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


class _InPlace(ThreadPoolExecutor):
    """A pool's thread that waits for a silent host would hold up the server's exit."""

    def submit(
        self, work: Callable[Arguments, Result], /, *args: Arguments.args, **named: Arguments.kwargs
    ) -> Future[Result]:
        future: Future[Result] = Future()
        try:
            future.set_result(work(*args, **named))
        except Exception as error:
            future.set_exception(error)
        return future


class SideLoop:
    def __init__(self, name: str) -> None:
        self._loop = asyncio.SelectorEventLoop()
        self._loop.set_default_executor(_InPlace())
        # What goes astray here is the wreckage of a connection whose loss is reported anyway.
        self._loop.set_exception_handler(lambda _, details: _log.debug("%s: %s", name, details))
        self._closing = asyncio.Event()
        threading.Thread(target=self._run, name=name, daemon=True).start()

    async def call(self, work: Coroutine[object, object, Result]) -> Result:
        """Cancelling the caller cancels the work."""
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self._loop))

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._closing.wait())
