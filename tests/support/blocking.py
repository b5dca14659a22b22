"""A pytest plugin that fails a test if the server makes a blocking call on a plant's event loop.

It watches each loop on which a Plant has started. A call blocks if it uses a file, imports a
module, looks up a name, uses the database, sleeps, or waits for a thread. So does taking a lock
that any thread holds during such a call. What a test's own code does on the loop is its business.

Imports are judged only in a run without xdist's workers, as in test_blocking.py. Among workers it
is chance which test first meets a module, so a finding would come and go.
"""

import asyncio
import functools
import inspect
import ipaddress
import logging
import os
import ssl
import sys
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path

import pytest
from sqlalchemy import event
from sqlalchemy.engine import Engine
from sqlalchemy.pool import Pool

ADVICE = """\
The server made a blocking call on the event loop, where a slow disk, database or name server
would hold up every poll and the end of a pulse. To mend it:
- a file or the database: `await asyncio.to_thread(...)`, or make the route a plain `def`;
- long computing that live values need: `drivers.toolkit.threads.compute`;
- an import, a template or a time zone: load it before the plant starts, or in a thread;
- a host's name: `drivers.transport.lookup.Host`;
- a lock: do not hold it during the slow call, or do not take it on the loop.
"""

_ROOT = Path(__file__).parents[2]
_SERVER = (f"{_ROOT / 'scada_web'}{os.sep}", f"{_ROOT / 'drivers'}{os.sep}")
_TESTS = f"{_ROOT / 'tests'}{os.sep}"
_ASYNC = inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
_AUDITED = {
    *("open", "import", "os.listdir", "os.scandir", "os.mkdir", "os.remove", "os.rename"),
    *("os.rmdir", "os.chmod", "os.truncate", "os.utime", "os.system", "subprocess.Popen"),
    *("socket.gethostbyname", "socket.gethostbyaddr", "sqlite3.connect"),
}
_UNAUDITED = {
    os: ("stat", "lstat", "readlink", "access", "fsync", "statvfs"),
    time: ("sleep",),
    ssl.SSLContext: ("load_cert_chain", "load_verify_locations", "set_default_verify_paths"),
    threading.Thread: ("join",),
}
# A new thread answers at once. pytest's log handlers read source files, but the server's do not.
_HARMLESS = (threading.Thread.start.__code__, logging.Handler.handle.__code__)

findings = {}  # by place, so that each is told once
_loops = weakref.WeakSet()
_judges_imports = True


class _Held(threading.local):
    def __init__(self):
        self.locks = []


_held = _Held()


def _server_stack():
    """The server's lines that led here, innermost first, unless a test called them directly."""
    lines, frame, is_servers = [], sys._getframe(1), False
    while frame and frame.f_code is not asyncio.Handle._run.__code__:
        code = frame.f_code
        is_import = code.co_filename.startswith("<frozen importlib")
        if code in _HARMLESS or (is_import and not _judges_imports):
            return []
        if code.co_filename.startswith(_SERVER):
            lines.append(f"{code.co_filename[len(str(_ROOT)) + 1 :]}:{frame.f_lineno}")
            is_servers = is_servers or bool(code.co_flags & _ASYNC)
        elif code.co_filename.startswith(_TESTS) and code.co_filename != __file__:
            return lines if is_servers else []
        elif code is asyncio.Runner.run.__code__:
            break
        frame = frame.f_back
    return lines


def _is_watched():
    loop = asyncio._get_running_loop()
    return loop is not None and loop in _loops


def _note(what, stack):
    findings.setdefault(stack[0], "\n    from ".join([what, *stack[:6]]))


def _blocking(what, let_go=None):
    if _is_watched() and (stack := _server_stack()):
        _note(what, stack)
    for lock in _held.locks:
        if lock is not let_go and not lock.held_during and (stack := _server_stack()):
            lock.held_during = f"{what} at {stack[0]}"
            lock.judge()


class _Lock:
    """A lock of the server's, which remembers how it has been used."""

    def __init__(self, real):
        self._real, self.held_during, self._taken_on_loop = real, None, None

    def acquire(self, blocking=True, timeout=-1):
        if blocking and not self._taken_on_loop and _is_watched():
            self._taken_on_loop = _server_stack()
            self.judge()
        if is_taken := self._real.acquire(blocking, timeout):
            _held.locks.append(self)
        return is_taken

    def release(self, *_error):
        with suppress(ValueError):  # another thread took it
            _held.locks.remove(self)
        self._real.release()

    __enter__, __exit__ = acquire, release

    def __getattr__(self, name):
        return getattr(self._real, name)

    def judge(self):
        if self.held_during and self._taken_on_loop:
            _note(f"a lock that is held during {self.held_during}", self._taken_on_loop)


def _watch_locks(kind):
    make = getattr(threading, kind)

    def made():
        frame = sys._getframe(1)
        if frame.f_code is threading.Condition.__init__.__code__:
            frame = frame.f_back
        return _Lock(make()) if frame.f_code.co_filename.startswith(_SERVER) else make()

    setattr(threading, kind, made)


def _watch_call(owner, name):
    call = getattr(owner, name)

    @functools.wraps(call)
    def watched(*arguments, **options):
        _blocking(f"{owner.__name__}.{name}")
        return call(*arguments, **options)

    setattr(owner, name, watched)
    for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        if call in able:
            able.add(watched)


def _watch_waiting():
    """Events, semaphores, queues and futures all wait on a condition."""
    wait = threading.Condition.wait

    def watched(condition, timeout=None):
        if timeout != 0:
            _blocking("waiting for a thread", let_go=condition._lock)
        return wait(condition, timeout)

    threading.Condition.wait = watched


def _audit(name, arguments):
    if name in _AUDITED and (_judges_imports or name != "import"):
        _blocking(f"{name} of {arguments[0]!r}")
    elif name == "socket.getaddrinfo" and arguments[0]:
        try:
            ipaddress.ip_address(arguments[0])
        except ValueError:
            _blocking(f"a lookup of {arguments[0]!r}")


def watch():
    """Call it once, before the server is imported. It cannot be undone."""
    sys.addaudithook(_audit)
    for owner, names in _UNAUDITED.items():
        for name in filter(functools.partial(hasattr, owner), names):
            _watch_call(owner, name)
    for target, name in ((Pool, "checkout"), (Engine, "before_cursor_execute")):
        event.listen(target, name, lambda *_: _blocking("a use of the database"))
    _watch_waiting()
    _watch_locks("Lock")
    _watch_locks("RLock")

    from scada_web.runtime.plant import Plant

    start = Plant.start

    async def start_watched(plant):
        _loops.add(asyncio.get_running_loop())
        await start(plant)

    Plant.start = start_watched


def take_findings():
    return [findings.pop(place) for place in list(findings)]


def pytest_load_initial_conftests():
    watch()


def pytest_configure(config):
    global _judges_imports
    _judges_imports = not hasattr(config, "workerinput")


@pytest.fixture(autouse=True)
def _nothing_blocks_the_loop():
    yield
    if found := take_findings():
        pytest.fail("\n".join([ADVICE, *found]), pytrace=False)
