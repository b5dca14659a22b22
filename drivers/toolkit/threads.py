"""Threads for work that must not wait behind a slow disk or database.

`asyncio.to_thread` has only a few threads, which all callers share. It suits files and the
database, but all of them may hang at once. Whatever live values depend on uses these instead.
"""

import asyncio
import contextvars
import importlib
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from types import ModuleType
from typing import TypeVar, TypeVarTuple

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_computing = ThreadPoolExecutor(4, thread_name_prefix="computing")


async def compute(work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """Run long work off the event loop. It must use no file, network or database."""
    context = contextvars.copy_context()
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(_computing, lambda: context.run(work, *arguments))


async def import_off_loop(name: str) -> ModuleType:
    """Import a module that is too slow to import at the start."""
    return await asyncio.wrap_future(in_own_thread(importlib.import_module, name))


def in_own_thread(work: Callable[[*Arguments], T], *arguments: *Arguments) -> Future[T]:
    """Start a call that may never return. It holds up no other, nor the end of the process."""
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()  # so a waiter that gives up does not cancel it

    def run() -> None:
        try:
            outcome.set_result(work(*arguments))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=getattr(work, "__name__", None), daemon=True).start()
    return outcome
