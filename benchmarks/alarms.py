"""Ten thousand alarms at once: what they cost polling and pages, and whether an event is lost.

A real server polls 100 Modbus TCP devices of 100 alarmed tags, and one more device every 50 ms on a
line of its own. The devices and the client run in this process.
"""

import argparse
import socket
import socketserver
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import httpx
from sqlalchemy import Engine

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.core.database import open_database
from scada_web.core.events import EventKind
from scada_web.historian.event_log import EventFilter, count_events

DEVICES = TAGS = 100
ALARMS = DEVICES * TAGS
FAST_UNIT = 200
PHASE_S = 4.0


class Devices(socketserver.StreamRequestHandler):
    level = 0
    fast_polls: list[float]

    def handle(self) -> None:
        with suppress(ConnectionError):
            while len(request := self.rfile.read(12)) == 12:
                number, _, _, unit, function, _, count = struct.unpack(">HHHBBHH", request)
                if unit == FAST_UNIT:
                    Devices.fast_polls.append(time.perf_counter())
                head = struct.pack(">HHHBBB", number, 0, 3 + 2 * count, unit, function, 2 * count)
                self.wfile.write(head + Devices.level.to_bytes(2) * count)


def write_project(folder: Path, port: int) -> None:
    (folder / "profiles").mkdir()
    tags = (f"  t{n}: {{holding: {n}, alarms: {{high: {{above: 5}}}}}}\n" for n in range(TAGS))
    (folder / "profiles" / "unit.yaml").write_text("tags:\n" + "".join(tags))
    endpoint = f"{{tcp: '127.0.0.1:{port}'}}"
    lines = [f"lines: {{main: {endpoint}, fast: {endpoint}}}", "devices:"]
    lines += [
        f"  d{n}: {{line: main, protocol: modbus-tcp, address: {n}, profile: unit}}"
        for n in range(1, DEVICES + 1)
    ]
    lines.append(
        f"  fast: {{line: fast, protocol: modbus-tcp, address: {FAST_UNIT}, period: 50ms, "
        "tags: {x: {holding: 0}}}"
    )
    (folder / "scada.yaml").write_text("\n".join(lines))


def phase(client: httpx.Client, is_over: Callable[[], bool]) -> list[float]:
    """The median and the worst of the gaps between fast polls, and of a page's requests."""
    Devices.fast_polls, waits = [], []
    started = time.perf_counter()
    while time.perf_counter() - started < PHASE_S or not is_over():
        for path in ("/api/v1/alarms/summary", "/api/v1/alarms?limit=100"):
            waits.append(client.get(path).raise_for_status().elapsed.total_seconds())
        time.sleep(0.25)
    gaps = [after - before for before, after in pairwise(Devices.fast_polls)]
    return [figure for each in (gaps, waits) for figure in (statistics.median(each), max(each))]


def measure(client: httpx.Client, database: Engine) -> None:
    def events() -> int:
        return count_events(database, EventFilter(kinds=[EventKind.ALARM]))

    for _ in range(300):
        with suppress(httpx.ConnectError):
            client.get("/healthz")
            break
        time.sleep(0.2)
    time.sleep(2)
    results = {"calm": phase(client, lambda: True)}
    Devices.level = 9
    deadline = time.monotonic() + 60
    results["raising"] = phase(client, lambda: events() >= ALARMS or time.monotonic() > deadline)
    seen = client.get("/api/v1/alarms/summary").json()
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(client.post, "/api/v1/alarms/ack", json={"revision": seen["revision"]})
        results["acknowledging"] = phase(client, reply.done)
    print(
        f"{'ms, and times calm':20}", *(f"{x:>16}" for x in ("poll gap", "worst", "page", "worst"))
    )
    for name, figures in results.items():
        pairs = zip(figures, results["calm"], strict=True)
        print(f"{name:20}", *(f"{1000 * x:8.0f} ({x / calm:5.1f})" for x, calm in pairs))
    print(f"{reply.result().json()}; {events()} events are archived; {2 * ALARMS} are due")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    Devices.fast_polls = []
    with (
        tempfile.TemporaryDirectory() as folder,
        socketserver.ThreadingTCPServer(("127.0.0.1", 0), Devices) as devices,
    ):
        threading.Thread(target=devices.serve_forever, daemon=True).start()
        write_project(Path(folder), devices.server_address[1])
        database = open_database(f"sqlite:///{folder}/data/scada.db")
        token = Accounts(database).create_token("benchmark", Role.OPERATOR)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        serve = [sys.executable, "-m", "scada_web", "serve", "--project", folder, f"--port={port}"]
        client = httpx.Client(
            base_url=f"http://127.0.0.1:{port}",
            headers={"Authorization": f"Bearer {token}"},
            timeout=120,
            trust_env=False,
        )
        with client, subprocess.Popen(serve, stdout=subprocess.DEVNULL) as server:
            try:
                measure(client, database)
            finally:
                server.terminate()
                database.dispose()
        devices.shutdown()


if __name__ == "__main__":
    main()
