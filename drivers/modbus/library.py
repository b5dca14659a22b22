"""All that is taken from pymodbus: building requests, and the envelopes around them.

Its API changes even in patch releases, so no other module imports it. Its clients and decoders are
not used, because they take a late or misplaced reply for the answer.
"""

import struct
from collections.abc import Callable, Sequence

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, mei_message, register_message
from pymodbus.pdu.register_message import WriteMultipleRegistersRequest, WriteSingleRegisterRequest

_RTU = FramerRTU(DecodePDU(False))
_ASCII = FramerAscii(DecodePDU(False))
_SOCKET = FramerSocket(DecodePDU(False))

_READS: dict[int, Callable[..., ModbusPDU]] = {
    1: bit_message.ReadCoilsRequest,
    2: bit_message.ReadDiscreteInputsRequest,
    3: register_message.ReadHoldingRegistersRequest,
    4: register_message.ReadInputRegistersRequest,
}


def _bytes_of(request: ModbusPDU) -> bytes:
    return bytes([request.function_code]) + request.x_encode()


def read_pdu(function: int, address: int, count: int) -> bytes:
    return _bytes_of(_READS[function](address=address, count=count))


def write_coils_pdu(address: int, bits: Sequence[bool], *, single: bool) -> bytes:
    kind = bit_message.WriteSingleCoilRequest if single else bit_message.WriteMultipleCoilsRequest
    return _bytes_of(kind(address=address, bits=list(bits)))


def write_registers_pdu(address: int, data: bytes, *, single: bool) -> bytes:
    registers = list(struct.unpack(f">{len(data) // 2}H", data))
    kind = WriteSingleRegisterRequest if single else WriteMultipleRegistersRequest
    return _bytes_of(kind(address=address, registers=registers))


def identification_pdu(first_object: int) -> bytes:
    return _bytes_of(mei_message.ReadDeviceInformationRequest(read_code=1, object_id=first_object))


def rtu_frame(unit: int, pdu: bytes) -> bytes:
    return _RTU.encode(pdu, unit, 0)


def ascii_frame(unit: int, pdu: bytes) -> bytes:
    return _ASCII.encode(pdu, unit, 0)


def tcp_frame(unit: int, pdu: bytes, transaction: int) -> bytes:
    return _SOCKET.encode(pdu, unit, transaction)


def has_good_crc(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def has_good_lrc(frame: bytes) -> bool:
    return FramerAscii.check_LRC(frame[:-1], frame[-1])
