"""What the scenarios need of a server under test."""

import socket
import sqlite3
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path

from benchmarks.plant.viewers import Stream
from benchmarks.plant.work import LOOPBACK, Failed, Work


class Server(ABC):
    name: str

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.headers: dict[str, str] = {}
        self.environment: dict[str, str] | None = None
        # Bound but not listening: the server can take this port, and it is handed to nobody else.
        self._reservation = socket.socket()
        self._reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._reservation.bind((LOOPBACK, 0))
        self.port: int = self._reservation.getsockname()[1]

    @abstractmethod
    def configure(self, work: Work, ports: list[int]) -> None:
        """Leave it stopped, and ready to do this work at its next start."""

    @abstractmethod
    def command(self) -> list[str]: ...

    @abstractmethod
    def stream(self) -> Stream: ...

    @abstractmethod
    def stored(self) -> int:
        """How many samples are committed to its history."""

    @abstractmethod
    def registered(self) -> int:
        """How many tags its history knows."""

    @property
    def pid(self) -> int:
        return self._process.pid

    @contextmanager
    def running(self) -> Iterator[None]:
        with (self.folder / "server.log").open("ab") as log:
            self._process = subprocess.Popen(
                self.command(), cwd=self.folder, env=self.environment, stdout=log, stderr=log
            )
        try:
            self.wait_until(self._listens, "listen")
            yield
            self.require_alive()
        finally:
            self._process.terminate()
            try:
                self._process.wait(15)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()

    def wait_until(
        self, done: Callable[[], bool], what: str, patience_s: float = 90, pause_s: float = 0.03
    ) -> None:
        began_s = time.monotonic()
        while not done():
            self.require_alive()
            if time.monotonic() - began_s > patience_s:
                raise Failed(f"{self.name} did not {what} within {patience_s:.0f} s")
            time.sleep(pause_s)

    def require_alive(self) -> None:
        if self._process.poll() is not None:
            log = (self.folder / "server.log").read_text(errors="replace")
            raise Failed(
                f"{self.name} ended with status {self._process.returncode}:\n{log[-1500:]}"
            )

    @contextmanager
    def request(
        self, path: str, body: bytes | None = None, kind: str = "application/json"
    ) -> Iterator[HTTPResponse]:
        with closing(HTTPConnection(LOOPBACK, self.port, timeout=90)) as connection:
            headers = self.headers | {"Content-Type": kind}
            connection.request("GET" if body is None else "POST", path, body, headers)
            reply = connection.getresponse()
            if reply.status >= 400:
                raise Failed(f"{self.name}: {path[:80]} gave {reply.status} {reply.read(300)!r}")
            yield reply

    def fetch(self, path: str, body: bytes | None = None, kind: str = "application/json") -> bytes:
        with self.request(path, body, kind) as reply:
            return reply.read()

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0


def number_from(database: Path, query: str) -> int:
    with closing(sqlite3.connect(f"file:{database}?mode=ro", timeout=20, uri=True)) as connection:
        return int(connection.execute(query).fetchone()[0] or 0)
