"""Modbus RTU devices on a pseudo-terminal that takes as long as a 9600-baud line."""

import os
import struct
import threading
import time
import tty
from collections import defaultdict

from benchmarks.plant.work import registers

BAUD = 9600
_CHARACTER_S = 10 / BAUD
_SILENCE_S = 3.5 * _CHARACTER_S
_TURNAROUND_S = 0.005
_REQUEST = struct.Struct(">BBHHH")
_REPLY_ENVELOPE = 5
_MAX_REGISTERS = 125


def exchange_s(count: int) -> float:
    """From the start of a request to the end of its reply."""
    characters = _REQUEST.size + _REPLY_ENVELOPE + 2 * count
    return characters * _CHARACTER_S + _SILENCE_S + _TURNAROUND_S


def least_s(addresses: list[int]) -> float:
    """The quickest way of all to read these registers, which are in rising order."""
    best_s = [0.0]
    for end, last in enumerate(addresses):
        best_s.append(
            min(
                best_s[start] + exchange_s(last - first + 1) + _SILENCE_S
                for start, first in enumerate(addresses[: end + 1])
                if last - first < _MAX_REGISTERS
            )
        )
    return best_s[-1]


class Wire:
    def __init__(self) -> None:
        self._read_s: dict[tuple[int, int], list[float]] = defaultdict(list)
        self._turns_s: dict[bytes, list[float]] = defaultdict(list)

    async def open(self) -> str:
        """The port's name."""
        self._ours, theirs = os.openpty()
        tty.setraw(theirs)
        threading.Thread(target=self._answer, daemon=True).start()
        return os.ttyname(theirs)

    async def read_times_s(self, places: list[tuple[int, int]]) -> list[list[float]]:
        """For each unit and address."""
        return [self._read_s[place] for place in places]

    async def turns_s(self) -> list[list[float]]:
        """For each distinct request, the times from the reply before it to its own."""
        return list(self._turns_s.values())

    def _answer(self) -> None:
        end_s = 0.0
        while True:
            request = b""
            while len(request) < _REQUEST.size:
                request += os.read(self._ours, _REQUEST.size - len(request))
            began_s = max(time.time(), end_s + _SILENCE_S)
            unit, function, start, count, _ = _REQUEST.unpack(request)
            before_s, end_s = end_s, began_s + exchange_s(count)
            self._turns_s[request].append(end_s - before_s)
            reply = bytes([unit, function, 2 * count])
            reply += registers(unit, start, count, int(end_s * 1000))
            reply += _crc(reply)
            for address in range(start, start + count):
                self._read_s[unit, address].append(end_s)
            time.sleep(max(0, end_s - time.time()))
            os.write(self._ours, reply)


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc.to_bytes(2, "little")
