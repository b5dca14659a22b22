"""Framing: bytes from a master in, whole reply frames out. No I/O and no clock."""

import re
import struct
from typing import Protocol

from drivers.oven.frames import InvalidFrame, decode_frame, encode_frame
from scada_web.simulator.modbus import ModbusDevice
from scada_web.simulator.oven import OvenDevice

_TCP_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_LONGEST_PDU = 253
_LONGEST_RTU_FRAME = 256
_BROADCAST = 0
_OVEN_FRAME = re.compile(rb"#[G-V]{12,42}\r")


class Bus(Protocol):
    def take(self, received: bytearray) -> list[bytes]:
        """Remove the whole requests from the front of `received`, and give their replies."""


class ModbusTcpBus:
    """One Modbus TCP endpoint, with one device or several behind it."""

    def __init__(self, *devices: ModbusDevice) -> None:
        self._devices = {device.unit: device for device in devices}

    def take(self, received: bytearray) -> list[bytes]:
        replies = []
        while len(received) >= _TCP_HEADER.size:
            transaction, protocol, length, unit = _TCP_HEADER.unpack_from(received)
            if protocol != 0 or not 1 <= length - 1 <= _LONGEST_PDU:
                received.clear()  # not Modbus TCP, and nothing marks where a next frame starts
                break
            end = _TCP_HEADER.size + length - 1
            if len(received) < end:
                break
            request = bytes(received[_TCP_HEADER.size : end])
            del received[:end]
            device = self._devices.get(unit)
            if device and (reply := device.answer(request)):
                replies.append(_TCP_HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply)
        return replies


class SerialBus:
    """An RS-485 line that Modbus RTU and OVEN devices share.

    A pseudo-terminal or a socket does not keep the silence between frames, so a request is
    recognised by its length and checksum, and whatever came before it is dropped as noise.
    """

    def __init__(self, *devices: ModbusDevice | OvenDevice) -> None:
        self._modbus = {each.unit: each for each in devices if isinstance(each, ModbusDevice)}
        self._oven = [each for each in devices if isinstance(each, OvenDevice)]

    def take(self, received: bytearray) -> list[bytes]:
        replies = []
        start = 0
        while start < len(received):
            window = bytes(received[start : start + _LONGEST_RTU_FRAME])
            if oven := _OVEN_FRAME.match(window):
                replies += self._answer_oven(oven[0])
                length = oven.end()
            elif length := self._rtu_length(window):
                replies += self._answer_rtu(window[0], window[1 : length - 2])
            else:
                start += 1
                continue
            del received[: start + length]
            start = 0
        del received[:-_LONGEST_RTU_FRAME]
        return replies

    def _answer_oven(self, wire: bytes) -> list[bytes]:
        try:
            request = decode_frame(wire)
        except InvalidFrame:
            return []
        return [encode_frame(reply) for each in self._oven if (reply := each.answer(request))]

    def _rtu_length(self, window: bytes) -> int:
        """The length of the request for this line that `window` starts with; 0 if none."""
        if len(window) < 4 or not (window[0] in self._modbus or window[0] == _BROADCAST):
            return 0
        if 1 <= window[1] <= 6:
            length = 8
        elif window[1] in (15, 16):
            length = 9 + (window[6] if len(window) > 6 else 0)
        elif 0 < window[1] < 0x80 and window[0] != _BROADCAST:
            length = len(window)  # an unknown function still earns its exception reply
        else:
            return 0
        is_whole = len(window) >= length and add_crc(window[: length - 2]) == window[:length]
        return length if is_whole else 0

    def _answer_rtu(self, unit: int, request: bytes) -> list[bytes]:
        if unit == _BROADCAST:
            for device in self._modbus.values():
                device.answer(request)
            return []
        reply = self._modbus[unit].answer(request)
        return [add_crc(bytes([unit]) + reply)] if reply else []


def add_crc(frame: bytes) -> bytes:
    """Complete a Modbus RTU frame."""
    register = 0xFFFF
    for byte in frame:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ (0xA001 if register & 1 else 0)
    return frame + register.to_bytes(2, "little")
