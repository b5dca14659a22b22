"""A small plant to watch from a browser, and a network between them that can be spoiled."""

import asyncio
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.server import RunningServer, running_server, wait_until, write_project

HOSTILE = "<img src=x onerror=alert(1)><b>&amp;"
PROJECT = """\
server: {{public_view: {public}, timezone: Asia/Kathmandu, title: "{hostile}"}}
lines:
  lan: {{tcp: "{endpoint}", timeout: 500ms}}
devices:
  mixer:
    title: Mixer
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 100ms
    tags:
      speed: {{holding: 0, scale: 0.1, unit: rpm, description: Shaft speed}}
      mode: {{holding: 1, states: {{0: Stopped, 1: Mixing, 2: "{hostile}"}}}}
      status: {{holding: 2, bits: {{0: Ready, 3: Fault, 4: "{hostile}"}}}}
      level: {{holding: 3, missing: [0x8000], unit: "%"}}
      total: {{holding: 4, type: uint64}}
      odd: {{holding: 8, unit: "{hostile}", description: "{hostile}"}}
"""


@dataclass
class Panel:
    server: RunningServer
    mixer: ModbusDevice
    folder: Path
    project_text: str

    def reset(self):
        self.mixer.silent = False
        self.mixer.set("holding", 0, [125, 1, 0b0001, 40, 0, 0, 0, 7, 5])
        write_project(self.folder, self.project_text)
        plant = self.server.plant
        wait_until(lambda: not plant.problems and list(plant.project.devices) == ["mixer"])
        wait_until(lambda: plant.snapshot["mixer.speed"][:2] == (12.5, "good"))
        return self


@contextmanager
def running_panel(folder, public=True):
    mixer = ModbusDevice(1, holding=dict.fromkeys(range(600), 0))
    with Simulator() as simulator:
        endpoint = simulator.serve_tcp(ModbusTcpBus(mixer)).endpoint
        text = PROJECT.format(endpoint=endpoint, hostile=HOSTILE, public=str(public).lower())
        with running_server(write_project(folder, text)) as server:
            yield Panel(server, mixer, folder, text).reset()


def value_of(page, tag):
    return page.locator(f'.value[data-tag="{tag}"]').first


class Network:
    """A relay on loopback, in front of the server. Any thread may set its two switches."""

    def __init__(self, server_port):
        self.websockets = "pass"  # or "refuse" or "hang", as proxies do
        self.frozen = False  # connections stay open, and nothing moves
        self._server_port = server_port

    def __enter__(self):
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)
        self.url = None
        self._leaving = False
        self._thread.start()
        wait_until(lambda: self.url)
        return self

    def __exit__(self, *exception):
        self._leaving = True
        self._thread.join()

    async def _serve(self):
        listener = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{listener.sockets[0].getsockname()[1]}"
        await self._wait_while(lambda: not self._leaving)
        listener.close()

    async def _wait_while(self, condition):
        while condition():  # noqa: ASYNC110 - another thread sets the switches
            await asyncio.sleep(0.02)

    async def _relay(self, reader, writer):
        with suppress(OSError, asyncio.CancelledError):
            first = await reader.read(65536)
            if not first.startswith(b"GET /api/v1/stream") or self.websockets == "pass":
                replies, requests = await asyncio.open_connection("127.0.0.1", self._server_port)
                requests.write(first)
                await asyncio.gather(self._copy(reader, requests), self._copy(replies, writer))
            elif self.websockets == "hang":
                await reader.read()
        writer.close()

    async def _copy(self, reader, writer):
        try:
            while data := await reader.read(65536):
                await self._wait_while(lambda: self.frozen)
                writer.write(data)
        finally:
            writer.close()
