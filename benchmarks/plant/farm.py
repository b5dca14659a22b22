"""Modbus TCP devices that cost little, and remember each change that they gave out."""

import asyncio
import struct
import time
from array import array
from collections import defaultdict
from functools import partial
from typing import NamedTuple, cast

from benchmarks.plant.work import LOOPBACK, registers, value_at

_REQUEST = struct.Struct(">HHHBBHH")
_REPLY = struct.Struct(">HHHBBB")


class Served(NamedTuple):
    time_s: float
    values: int
    changes: int


class _Device:
    def __init__(self, number: int) -> None:
        self.number = number
        self.away_until_s = 0.0
        self.has_been_away = False
        self.probed_ms: list[int] = []
        self.changed_s: dict[tuple[int, int], array[float]] = defaultdict(lambda: array("d"))


class Farm:
    def __init__(self) -> None:
        self._devices: list[_Device] = []
        self._polled: set[int] = set()
        self._values = self._changes = 0
        self._frozen_s: float | None = None

    async def open(self, devices: int) -> list[int]:
        """The port of each device."""
        loop, ports = asyncio.get_running_loop(), []
        self._devices = [_Device(number) for number in range(devices)]
        for device in self._devices:
            listener = await loop.create_server(partial(_Connection, self, device), LOOPBACK, 0)
            ports.append(listener.sockets[0].getsockname()[1])
        return ports

    async def served(self) -> Served:
        return Served(time.monotonic(), self._values, self._changes)

    async def devices_polled(self) -> int:
        return len(self._polled)

    async def forget_polls(self) -> None:
        self._polled.clear()

    async def freeze(self, frozen: bool) -> None:
        """Frozen devices answer with values that stand still, so that an archive can catch up."""
        self._frozen_s = time.time() if frozen else None

    async def drop_out(self, device: int, duration_s: float) -> None:
        self._devices[device].away_until_s = time.time() + duration_s

    async def change_times_s(self, device: int, address: int) -> list[float]:
        blocks = self._devices[device].changed_s.items()
        return sorted(
            time_s
            for (start, count), times_s in blocks
            if start <= address < start + count
            for time_s in times_s
        )

    async def given(self, device: int, address: int) -> list[int]:
        """Each new value that a register was read as, oldest first."""
        times_ms = {int(time_s * 1000) for time_s in await self.change_times_s(device, address)}
        return [value_at(device, address, time_ms) for time_ms in sorted(times_ms)]

    async def probed(self, device: int, address: int) -> list[int]:
        """The values in each first reply after a drop-out, which only shows that it is back."""
        return [value_at(device, address, time_ms) for time_ms in self._devices[device].probed_ms]

    def read(self, device: _Device, start: int, count: int) -> bytes:
        time_s = self._frozen_s or time.time()
        time_ms = int(time_s * 1000)
        if device.has_been_away:
            device.has_been_away = False
            device.probed_ms.append(time_ms)
        changed_s = device.changed_s[start, count]
        if not changed_s or int(changed_s[-1] * 1000) != time_ms:
            changed_s.append(time_s)
            self._changes += count
        self._values += count
        self._polled.add(device.number)
        return registers(device.number, start, count, time_ms)


class _Connection(asyncio.Protocol):
    def __init__(self, farm: Farm, device: _Device) -> None:
        self._farm = farm
        self._device = device
        self._unread = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        if time.time() < self._device.away_until_s:
            self._device.has_been_away = True
            if self._device.number % 2:  # half of them hang up, and half fall silent
                self._transport.close()
            return
        data = self._unread + data
        while len(data) >= _REQUEST.size:
            transaction, _, _, unit, function, start, count = _REQUEST.unpack_from(data)
            header = _REPLY.pack(transaction, 0, 3 + 2 * count, unit, function, 2 * count)
            self._transport.write(header + self._farm.read(self._device, start, count))
            data = data[_REQUEST.size :]
        self._unread = data
