"""A screen of 500 changing elements: its first load, its updates a second and the browser's memory.

A real server polls a Modbus TCP device whose every register changes between polls, and Chromium
shows the screen, without a GPU. Needs Playwright and Chromium. Exits with 1 if an aim is missed.
"""

import argparse
import shutil
import socket
import socketserver
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from playwright.sync_api import Page, sync_playwright

ELEMENTS, COLUMNS, ROUNDS = 500, 25, 4
MAX_BYTES = 300_000
MIN_UPDATES = 9.5  # a second; the server sends 10
MAX_GROWTH = 1.1
KINDS = [
    "symbol: number, size: [70, 40], tag: TAG",
    "symbol: bar, size: [70, 40], tag: TAG, normal: [10, 90]",
    "symbol: gauge, size: [70, 52], tag: TAG",
    "symbol: tank, size: [60, 52], tag: TAG",
    "symbol: rectangle, size: [30, 30], follow: {rotate: TAG * 3.6, fill: TAG}",
]
# An update counts once it has reached a frame, so those that the browser skips are not counted.
COUNT_UPDATES = """async (seconds) => {
  const counts = new Map();
  const changed = new Set();
  const observers = [...document.querySelectorAll("[data-element]")].map((node) => {
    counts.set(node, 0);
    const observer = new MutationObserver(() => changed.add(node));
    observer.observe(node, {subtree: true, attributes: true, childList: true, characterData: true});
    return observer;
  });
  const start = performance.now();
  while (performance.now() - start < seconds * 1000) {
    await new Promise(requestAnimationFrame);
    for (const node of changed) counts.set(node, counts.get(node) + 1);
    changed.clear();
  }
  for (const observer of observers) observer.disconnect();
  return Math.min(...counts.values()) / ((performance.now() - start) / 1000);
}"""


class Device(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        with suppress(ConnectionError):
            while len(request := self.rfile.read(12)) == 12:
                number, _, _, unit, function, first, count = struct.unpack(">HHHBBHH", request)
                step = int(time.monotonic() * 25)
                values = [(step + first + n) % 100 for n in range(count)]
                head = struct.pack(">HHHBBB", number, 0, 3 + 2 * count, unit, function, 2 * count)
                self.wfile.write(head + struct.pack(f">{count}H", *values))


def write_project(folder: Path, port: int) -> None:
    tags = "".join(f"      t{n}: {{holding: {n}, unit: '%'}}\n" for n in range(ELEMENTS))
    (folder / "scada.yaml").write_text(
        f"server: {{public_view: true}}\nlines: {{lan: {{tcp: '127.0.0.1:{port}'}}}}\ndevices:\n"
        f"  plc:\n    line: lan\n    protocol: modbus-tcp\n    period: 40ms\n    tags:\n{tags}"
    )
    lines = ["size: [2000, 1500]", "elements:"]
    for n in range(ELEMENTS):
        keys = KINDS[n % len(KINDS)].replace("TAG", f"plc.t{n}")
        at = [n % COLUMNS * 80, n // COLUMNS * 75]
        lines.append(f"  e{n}: {{{keys}, at: {at}, label: E{n}}}")
    (folder / "screens").mkdir()
    (folder / "screens" / "wall.yaml").write_text("\n".join(lines))


@contextmanager
def running_server(folder: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "scada_web", "serve", f"--project={folder}", f"--port={port}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            url = f"http://127.0.0.1:{port}/screens/wall"
            while server.poll() is None:
                with suppress(httpx.TransportError):
                    httpx.get(url, trust_env=False, timeout=60)
                    break
                time.sleep(0.2)
            if server.poll() is not None:
                sys.exit("The server did not start.")
            yield url
        finally:
            server.terminate()


def measure(page: Page, url: str, round_s: float) -> bool:
    session = page.context.new_cdp_session(page)
    sizes: list[float] = []
    session.on("Network.loadingFinished", lambda event: sizes.append(event["encodedDataLength"]))
    session.send("Network.enable")
    page.set_default_timeout(120_000)
    page.goto(url)
    page.wait_for_selector(f'[data-element="e{ELEMENTS - 1}"][data-quality="good"]')
    loaded = sum(sizes)
    print(f"First load, with headers: {loaded / 1000:.0f} kB in {len(sizes)} requests")
    session.send("Network.disable")
    session.send("Performance.enable")

    def metrics(*, collected: bool = True) -> dict[str, float]:
        if collected:
            session.send("HeapProfiler.collectGarbage")
        return {m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]}

    page.evaluate(COUNT_UPDATES, round_s)  # lets the compiler settle
    rates, history = [], [metrics()]
    for _ in range(ROUNDS):
        rates.append(page.evaluate(COUNT_UPDATES, round_s))
        busy_s = metrics(collected=False)["ThreadTime"] - history[-1]["ThreadTime"]
        cpu_ms = 1000 * busy_s / (rates[-1] * round_s or 1)
        history.append(now := metrics())
        print(
            f"Slowest element: {rates[-1]:.1f} updates a second; "
            f"heap {now['JSHeapUsedSize'] / 2**20:.1f} MiB, {now['Nodes']:.0f} nodes; "
            f"{cpu_ms:.0f} ms of the page's thread for each update of them all"
        )
    growth = max(history[-1][key] / history[0][key] for key in ("JSHeapUsedSize", "Nodes"))
    print(f"Memory, last over first: {growth:.2f}")
    return loaded < MAX_BYTES and min(rates) >= MIN_UPDATES and growth < MAX_GROWTH


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=7, help="of each of the four rounds")
    round_s = parser.parse_args().seconds
    with (
        tempfile.TemporaryDirectory() as name,
        socketserver.ThreadingTCPServer(("127.0.0.1", 0), Device) as device,
        sync_playwright() as playwright,
    ):
        device.daemon_threads = True
        threading.Thread(target=device.serve_forever, daemon=True).start()
        write_project(Path(name), device.server_address[1])
        with running_server(Path(name)) as url:
            program = shutil.which("chromium") or shutil.which("google-chrome")
            browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
            page = browser.new_page(viewport={"width": 1920, "height": 1080})
            is_met = measure(page, url, round_s)
            browser.close()
        device.shutdown()
    sys.exit(0 if is_met else 1)


if __name__ == "__main__":
    main()
