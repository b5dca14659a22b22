"""The server's threads on the virtual clock, so that a seed always gives the same run.

Each thread is a greenlet. It runs the server's own code until that waits, and the event loop
resumes it when the wait is over. A seeded delay decides which of two threads comes first.
"""

import asyncio
import threading
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from greenlet import getcurrent, greenlet

from tests.support.virtual import VirtualLoop, now


class ThreadedLoop(VirtualLoop):
    def __init__(self, random):
        super().__init__()
        self.greenlet = getcurrent()
        self.delay_s = lambda: random.choice((0.001, 0.002, 0.005, 0.04))

    def run_in_executor(self, _executor, work, *arguments):
        done = Future()
        Thread(lambda: _work_for(done, work, arguments)).start()
        return asyncio.wrap_future(done)


class Event:
    def __init__(self):
        self._is_set, self._waiting = False, []

    def set(self):
        self._is_set, loop = True, asyncio.get_running_loop()
        while self._waiting:
            self._waiting.pop()(loop.delay_s())

    def clear(self):
        self._is_set = False

    def wait(self, timeout_s=None):
        if self._is_set:
            return
        loop, thread, timers = asyncio.get_running_loop(), getcurrent(), []

        def resume_in(delay_s):
            timers.append(loop.call_later(max(delay_s, 0.001), thread.switch))

        self._waiting = [resume_in]
        if timeout_s is not None:
            resume_in(timeout_s)
        loop.greenlet.switch()
        self._waiting = []
        for timer in timers:
            timer.cancel()


class Thread:
    def __init__(self, target, **_options):
        self._target, self._is_alive, self._ended = target, False, Event()
        self.join = self._ended.wait

    def start(self):
        self._is_alive, loop = True, asyncio.get_running_loop()
        loop.call_soon(greenlet(self._run, loop.greenlet).switch)

    def is_alive(self):
        return self._is_alive

    def _run(self):
        try:
            self._target()
        finally:
            self._is_alive = False
        self._ended.set()


class _AtOnce(Executor):
    def submit(self, work, *arguments):
        _work_for(done := Future(), work, arguments)
        return done


def _work_for(done, work, arguments):
    if done.set_running_or_notify_cancel():
        try:
            done.set_result(work(*arguments))
        except Exception as error:
            done.set_exception(error)


def sleep(seconds):
    Event().wait(seconds)


@contextmanager
def virtual_threads():
    time = SimpleNamespace(monotonic=now, sleep=sleep)
    replaced = {
        "historian.archive.threading": SimpleNamespace(
            Thread=Thread, Event=Event, Lock=threading.Lock
        ),
        "historian.archive.time": time,
        "historian.ingest.backlog.time": time,
        "project.revisions.recorder.ThreadPoolExecutor": lambda *_: _AtOnce(),
    }
    with ExitStack() as patches:
        for name, replacement in replaced.items():
            patches.enter_context(patch(f"scada_web.{name}", replacement))
        yield
