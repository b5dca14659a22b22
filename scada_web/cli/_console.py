"""A server's standard output and error, which never keep it waiting.

A terminal that is paused, or a pipe that nobody reads, blocks whoever writes to it. So each stream
is replaced by a queue, which a thread of its own writes out. A full queue drops what comes, and
says how much once it moves again.
"""

import atexit
import io
import linecache
import logging
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from traceback import TracebackException
from typing import Any, TextIO

MAX_WAITING_BYTES = 1024 * 1024  # for each stream

_ENTRY_BYTES = 200  # what an entry takes beside its text
_TRACEBACK_BYTES = 16 * 1024
_LAST_WAIT_S = 1.0
_RETRY_S = 0.05


class QueuedOutput(io.RawIOBase):
    """Takes what is written at once, and passes it on as fast as `target` takes it."""

    name = "<console>"

    def __init__(self, target: io.RawIOBase) -> None:
        self._target = target
        self._waiting: deque[tuple[Callable[[], bytes], int]] = deque()
        self._waiting_bytes = self._lost_lines = 0
        self._is_dropping, self._is_within_line = False, False
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name="console", daemon=True).start()

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._target.isatty()

    def fileno(self) -> int:
        return self._target.fileno()

    def write(self, data: Any) -> int:
        if text := bytes(memoryview(data)):
            self.put(lambda: text, len(text), text.count(b"\n"))
        return len(text)

    def put(self, render: Callable[[], bytes], size_bytes: int, lines: int) -> None:
        """`render` is called in the queue's thread, so it may be slow."""
        size_bytes += _ENTRY_BYTES
        with self._changed:
            # It drops until all that waits is out, so that there is one gap and not many.
            self._is_dropping |= self._waiting_bytes >= MAX_WAITING_BYTES
            if self._is_dropping:
                self._lost_lines += lines
            else:
                self._waiting.append((render, size_bytes))
                self._waiting_bytes += size_bytes
                self._changed.notify_all()

    def drain(self, timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting, timeout_s)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                render, size_bytes = self._waiting[0]
            with suppress(Exception):  # as when the reader has gone, which leaves nobody to tell
                self._write_out(render())
            with self._changed:
                self._waiting.popleft()
                self._waiting_bytes -= size_bytes
                if self._is_dropping and not self._waiting:
                    self._report_loss()
                self._changed.notify_all()

    def _report_loss(self) -> None:
        note = f"Lines lost here, because the console or pipe took no output: {self._lost_lines}\n"
        self._is_dropping, self._lost_lines = False, 0
        self.write((f"\n{note}" if self._is_within_line else note).encode())

    def _write_out(self, text: bytes) -> None:
        self._is_within_line = not text.endswith(b"\n")
        while text:
            if (written := self._target.write(text)) is None:  # it is full, and set not to block
                time.sleep(_RETRY_S)
            text = text[written or 0 :]


class _QueuedLog(logging.Handler):
    """Leaves tracebacks to the queue's thread, since they quote source files from the disk."""

    def __init__(self, output: QueuedOutput, encoding: str) -> None:
        super().__init__()
        self._output, self._encoding = output, encoding
        self._formatter = logging.Formatter()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            line = f"{self._formatter.formatTime(record)} {record.levelname} {record.getMessage()}"
        except Exception:
            self.handleError(record)
            return
        error = record.exc_info[1] if record.exc_info else None
        # Unlike the error itself, this keeps no frame and its variables alive.
        trace = TracebackException.from_exception(error, lookup_lines=False) if error else None

        def render() -> bytes:
            text = "".join([line, "\n", *(trace.format() if trace else ())])
            if trace:
                linecache.clearcache()  # or whoever logs next would check those files for changes
            return text.encode(self._encoding, "backslashreplace")

        self._output.put(render, len(line) + (_TRACEBACK_BYTES if trace else 0), lines=1)


def queue_output() -> None:
    """Send the log, warnings and all that is printed through queues, for good."""
    if sys.__stdout__ and sys.stdout is sys.__stdout__:  # or a program that runs us has taken it
        sys.stdout, _ = _queued(sys.__stdout__)
    if sys.__stderr__ and sys.stderr is sys.__stderr__:
        sys.stderr, output = _queued(sys.__stderr__)
        logging.basicConfig(handlers=[_QueuedLog(output, sys.stderr.encoding)])
        warnings.showwarning = _log_warning


def _queued(stream: TextIO) -> tuple[TextIO, QueuedOutput]:
    stream.flush()
    # Beneath the buffer, whose lock a blocked thread would still hold when Python exits.
    target: Any = getattr(stream.buffer, "raw", stream.buffer)
    output = QueuedOutput(target)
    atexit.register(output.drain, _LAST_WAIT_S)
    return io.TextIOWrapper(output, stream.encoding, "backslashreplace", write_through=True), output


def _log_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    """Python's own way would read the line from its source file."""
    log = logging.getLogger("py.warnings")
    log.warning("%s:%s: %s: %s", filename, lineno, category.__name__, message)
