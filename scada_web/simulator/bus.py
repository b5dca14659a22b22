"""Framing: bytes from a master in, whole reply frames out. No I/O and no clock."""

import re
import struct
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from drivers.oven.frames import InvalidFrame, decode_frame, encode_frame
from scada_web.simulator.device import Device
from scada_web.simulator.faults import Faults, Strikes
from scada_web.simulator.protocols import modbus_faults
from scada_web.simulator.protocols.dcon import DconDevice
from scada_web.simulator.protocols.modbus import ModbusDevice
from scada_web.simulator.protocols.oven import OvenDevice

_TCP_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_MAX_FRAME = 513  # in Modbus ASCII
_BROADCAST = 0
_RTU_LENGTHS = {**dict.fromkeys(range(1, 7), 8), 43: 7}
_OVEN_FRAME = re.compile(rb"#[G-V]{12,42}\r")
_DCON_FRAME = re.compile(rb"[#$][0-9A-F]{2}[0-9A-Z]{0,3}\r")
_ASCII_FRAME = re.compile(rb":(?:[0-9A-F]{2}){3,255}\r\n")


class Request(NamedTuple):
    """A whole request, which has no effect until `answer` is called."""

    wire: bytes
    device: Device | None = None
    answer: Callable[[Strikes], bytes | None] = lambda _: None


class Bus:
    def __init__(self, *devices: Device) -> None:
        self.faults = Faults()
        self.modbus = {each.unit: each for each in devices if isinstance(each, ModbusDevice)}

    def requests(self, received: bytearray) -> list[Request]:
        """Remove the whole requests from the front of `received`."""
        raise NotImplementedError

    def strikes_for(self, request: Request) -> Strikes:
        device = request.device
        return self.faults.with_device(device.faults) if device else self.faults.strikes

    def take(self, received: bytearray) -> list[bytes]:
        """The replies to the whole requests in `received`, without the faults of the wire."""
        replies = (each.answer(self.strikes_for(each)) for each in self.requests(received))
        return [reply for reply in replies if reply]


class ModbusTcpBus(Bus):
    """One Modbus TCP endpoint, with one device or several behind it."""

    def __init__(self, *devices: ModbusDevice) -> None:
        super().__init__(*devices)
        self._transparent = SerialBus(*devices)
        self._last_transaction = 0
        self._last_reply: bytes | None = None

    def requests(self, received: bytearray) -> list[Request]:
        if self.faults.strikes("rtu-on-tcp") is not None:
            return self._transparent.requests(received)
        found = []
        while len(received) >= _TCP_HEADER.size:
            _, protocol, length, unit = _TCP_HEADER.unpack_from(received)
            if (
                protocol != 0
                or not 1 <= length - 1 <= self.modbus.get(unit, ModbusDevice).longest_pdu
            ):
                received.clear()  # not Modbus TCP, and nothing marks where a next frame starts
                break
            end = _TCP_HEADER.size + length - 1
            if len(received) < end:
                break
            wire = bytes(received[:end])
            del received[:end]
            device = self._device_at(unit)
            found.append(Request(wire, device, partial(self._answer, device, wire)))
        return found

    def _device_at(self, unit: int) -> ModbusDevice | None:
        if (only := self.faults.strikes("only-unit")) is None:
            return self.modbus.get(unit)
        return next(iter(self.modbus.values()), None) if unit == only else None

    def _answer(self, device: ModbusDevice | None, wire: bytes, strikes: Strikes) -> bytes | None:
        transaction, _, _, unit = _TCP_HEADER.unpack_from(wire)
        # A gateway's exceptions also come for units that do not exist.
        reply = modbus_faults.answer(device or _absent(), wire[_TCP_HEADER.size :], strikes)
        earlier = self._last_transaction, self._last_reply
        self._last_transaction, self._last_reply = transaction, reply
        if strikes("lagging-transaction") is not None:
            transaction = earlier[0]
        if strikes("lagging-reply") is not None:
            reply = earlier[1]
        transaction += int(strikes("wrong-transaction") or 0)
        transaction = _or(strikes("fixed-transaction"), transaction) & 0xFFFF
        unit = _or(strikes("wrong-unit"), unit)
        return reply and _TCP_HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply


class SerialBus(Bus):
    """An RS-485 line that Modbus RTU, Modbus ASCII, OVEN and DCON devices share.

    A pseudo-terminal or a socket does not keep the silence between frames, so a request is
    recognised by its length and checksum, and whatever came before it is dropped as noise.
    A Modbus device answers in the framing that it was asked in.
    """

    def __init__(self, *devices: Device) -> None:
        super().__init__(*devices)
        self._oven = [each for each in devices if isinstance(each, OvenDevice)]
        self._dcon = {each.address: each for each in devices if isinstance(each, DconDevice)}

    def requests(self, received: bytearray) -> list[Request]:
        found = []
        start = 0
        while start < len(received):
            if request := self._recognise(bytes(received[start : start + _MAX_FRAME])):
                found.append(request)
                del received[: start + len(request.wire)]
                start = 0
            else:
                start += 1
        del received[:-_MAX_FRAME]
        return found

    def _recognise(self, window: bytes) -> Request | None:
        if match := _OVEN_FRAME.match(window):
            return self._oven_request(match[0])
        if match := _DCON_FRAME.match(window):
            wire = match[0]
            device = self._dcon.get(int(wire[1:3], 16))
            return Request(wire, device, partial(device.answer, wire)) if device else Request(wire)
        if match := _ASCII_FRAME.match(window):
            body = bytes.fromhex(match[0][1:-4].decode())
            if ascii_frame(body) == match[0]:
                return self._modbus_request(match[0], body, ascii_frame)
        if length := self._rtu_length(window):
            return self._modbus_request(window[:length], window[: length - 2], add_crc)
        return None

    def _oven_request(self, wire: bytes) -> Request:
        try:
            frame = decode_frame(wire)
        except InvalidFrame:
            return Request(wire)
        device = next((each for each in self._oven if each.channel_at(frame.address)), None)

        def answer(strikes: Strikes) -> bytes | None:
            reply = device.answer(frame, strikes) if device else None
            return encode_frame(reply) if reply else None

        return Request(wire, device, answer)

    def _rtu_length(self, window: bytes) -> int:
        """The length of the request that `window` starts with; 0 if none."""
        if len(window) < 4:
            return 0
        if window[1] in _RTU_LENGTHS:
            length = _RTU_LENGTHS[window[1]]
        elif window[1] in (15, 16):
            length = 9 + (window[6] if len(window) > 6 else 0)
        elif 0 < window[1] < 0x80 and window[0] in self.modbus and window[0] != _BROADCAST:
            length = len(window)  # an unknown function still earns its exception reply
        else:
            return 0
        is_whole = len(window) >= length and add_crc(window[: length - 2]) == window[:length]
        return length if is_whole else 0

    def _modbus_request(self, wire: bytes, body: bytes, frame: Callable[[bytes], bytes]) -> Request:
        unit, pdu = body[0], body[1:]
        device = self.modbus.get(unit)

        def answer(strikes: Strikes) -> bytes | None:
            if unit == _BROADCAST:
                for each in self.modbus.values():
                    each.answer(pdu)
                return None
            reply = modbus_faults.answer(device, pdu, strikes) if device else None
            return reply and frame(bytes([_or(strikes("wrong-unit"), unit)]) + reply)

        return Request(wire, device, answer)


def _absent() -> ModbusDevice:
    device = ModbusDevice()
    device.silent = True
    return device


def _or(parameter: float | None, healthy: int) -> int:
    return healthy if parameter is None else int(parameter)


def ascii_frame(body: bytes) -> bytes:
    return b":%s%02X\r\n" % (body.hex().upper().encode(), -sum(body) & 0xFF)


def add_crc(frame: bytes) -> bytes:
    """Complete a Modbus RTU frame."""
    register = 0xFFFF
    for byte in frame:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ (0xA001 if register & 1 else 0)
    return frame + register.to_bytes(2, "little")
