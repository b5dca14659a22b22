"""Far ends for fault tests. Each register holds its own address, so a misplaced reply shows."""

import struct

from drivers.modbus.simulation.frames import add_crc


def answer(pdu, fill=lambda address: address):
    """The reply PDU of a device that has all holding and input registers, and nothing else."""
    function = pdu[0]
    if function in (6, 16):
        return pdu[:5]
    if function not in (3, 4):
        return bytes([function | 0x80, 1])
    start, count = struct.unpack(">HH", pdu[1:5])
    registers = [fill(address) & 0xFFFF for address in range(start, start + count)]
    return struct.pack(f">BB{count}H", function, 2 * count, *registers)


def span_of(pdu):
    start, count = struct.unpack(">HH", pdu[1:5])
    return range(start, start + count)


def rtu(request, reply_to=answer):
    pdu = reply_to(request[1:-2])
    return pdu and add_crc(request[:1] + pdu)


def tcp(request, reply_to=answer, transaction=None, unit=None):
    pdu = reply_to(request[7:])
    transaction = int.from_bytes(request[:2]) if transaction is None else transaction
    unit = request[6] if unit is None else unit
    return pdu and struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


class InOrder:
    """A device that takes `delay_of(n)` seconds over its nth request, and answers in order."""

    def __init__(self, respond, delay_of, clock):
        self._respond, self._delay_of, self._clock = respond, delay_of, clock
        self._count, self._busy_until = 0, 0.0

    def __call__(self, request):
        self._count += 1
        reply, delay_s, now = self._respond(request), self._delay_of(self._count), self._clock()
        if not reply or delay_s is None:
            return None
        self._busy_until = max(now + delay_s, self._busy_until + 0.003)
        return [(self._busy_until - now, reply)]


def assert_all_right(rig, *devices, since_s=0.0, at_least=1):
    """No good value was ever another register's, and each tag has been good since `since_s`."""
    for device in devices:
        for tag in device.tags.values():
            assert set(rig.good(tag.id)) == {tag.point.address}, tag.id
            assert len(rig.good(tag.id, since_s)) >= at_least, tag.id
