"""Downloads from a real server, while a Modbus device on loopback times that server's polls."""

import csv
import os
import socket
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

from benchmarks.stores import START_MS, PlainTable, Store, elapsed_s, peak_mib, polls, show
from scada_web.core.times import iso_utc

TAGS = 125
PERIOD_MS = 50
PROJECT = """
lines:
  lan: {{tcp: "127.0.0.1:{port}"}}
devices:
  probe:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: {period_ms}ms
    tags:
      level: {{holding: 0}}
"""


class Device:
    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.polled_s: list[float] = []
        threading.Thread(target=self._answer, daemon=True).start()

    def _answer(self) -> None:
        while True:
            with self._listener.accept()[0] as connection:
                while request := connection.recv(12, socket.MSG_WAITALL):
                    self.polled_s.append(time.perf_counter())
                    value = len(self.polled_s) % 2**16
                    connection.sendall(request[:4] + struct.pack(">HBBBH", 5, 1, 3, 2, value))

    def lateness(self) -> str:
        """Of the polls since the last call."""
        polled_s, self.polled_s = self.polled_s, []
        late_ms = np.diff(polled_s) * 1000 - PERIOD_MS
        return (
            f"{len(polled_s)} polls, late by {np.percentile(late_ms, 99):.1f} ms at the 99th "
            f"percentile and {late_ms.max():.1f} ms at worst"
        )


@contextmanager
def serving(folder: Path, device: Device) -> Iterator[tuple[int, Callable[[str], int]]]:
    """The server's process id, and a function that downloads from it."""
    (folder / "scada.yaml").write_text(PROJECT.format(port=device.port, period_ms=PERIOD_MS))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    program = [sys.executable, "-m", "scada_web"]
    create = [*program, "token", "create", "benchmark", "--role", "engineer"]
    headers = {
        "Authorization": f"Bearer {subprocess.check_output(create, cwd=folder).decode().strip()}"
    }

    def download(path: str) -> int:
        request = Request(f"http://127.0.0.1:{port}/api/v1/{path}", headers=headers)
        with build_opener(ProxyHandler({})).open(request) as reply:
            return sum(piece.count(b"\n") for piece in iter(lambda: reply.read(2**16), b""))

    serve = [*program, "serve", "--port", str(port)]
    with subprocess.Popen(serve, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            while len(device.polled_s) < 20:
                if server.poll() is not None:
                    raise SystemExit("The server did not start.")
                time.sleep(0.1)
            yield server.pid, download
        finally:
            server.terminate()


def plain_export(path: Path, rows: int) -> tuple[float, float]:
    """Its time and its peak memory."""
    query = "SELECT time, tag, value FROM samples WHERE time < ? ORDER BY time, tag"
    found = PlainTable(path).database.execute
    lines = (
        (datetime.fromtimestamp(time_ms / 1000, UTC).isoformat(), tag, value, "good")
        for time_ms, tag, value in found(query, [START_MS + rows // TAGS * 1000])
    )
    with Path(os.devnull).open("w") as file:
        return elapsed_s(csv.writer(file).writerows, lines), peak_mib()


def exporting(folder: Path, rows: int) -> None:
    store, plain = Store(folder / "data/scada.db"), PlainTable(folder / "plain.db")
    seconds = polls(TAGS, rows // TAGS)
    while batches := [batch for second in islice(seconds, 600) for batch in second]:
        store.write(batches)
        plain.write(batches)
    store.finish()
    plain.finish()

    device, peaks_mib = Device(), []
    with (
        serving(folder, device) as (server, download),
        ProcessPoolExecutor(1, get_context("spawn")) as worker,
    ):
        device.lateness()
        time.sleep(min(10, rows / 500_000))
        print(f"No export: {device.lateness()}")
        for count in rows // 10, rows:
            began, to = time.perf_counter(), iso_utc(START_MS + count // TAGS * 1000 - 1)
            lines = download(f"export.csv?layout=long&to={to}")
            took_s = time.perf_counter() - began
            assert lines == count + 1, f"{lines} lines for {count} samples"
            print(f"Export of {count:,} rows: {device.lateness()}")
            peaks_mib.append(peak_mib(server))
            plain_s, plain_mib = worker.submit(plain_export, plain.path, count).result()
            show("  time", took_s, plain_s, "s")
            show("  peak memory of the process", peaks_mib[-1], plain_mib, "MiB")
            device.lateness()
    print(f"Ten times the rows take {peaks_mib[1] / peaks_mib[0]:.2f} times the memory")
