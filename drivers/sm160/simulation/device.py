"""An SM160 energy concentrator. It shares no code with the driver.

device = Sm160Device(password="12345")
device.files[STORE + "serial.xml"] = b'<r D="dev$1" K="24" S="310879" />'
port = simulator.serve_tcp(ModbusTcpBus(device))  # or serve_pty(SerialBus(device))
"""

import hashlib
import secrets
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from drivers.modbus.simulation.device import ModbusDevice
from drivers.modbus.simulation.faults import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    ExceptionReply,
)
from drivers.sm160.simulation.files import DAMAGES, MAX_FRAME, Transfers, frame

STORE = "/usr/piramida/store/"
NOT_SIGNED_IN = 0x0C

_READ, _ECHO, _WRITE, _FILES, _SIGN_IN = 0x03, 0x08, 0x10, 0x45, 0x46
_CLOCK, _UNCHECKED_CLOCK, _CORRECTION, _CONTACTS = (0, 4), (4, 4), (8, 2), (10, 1)
_MAX_CORRECTION_US = 2_100_000_000
# The maker states neither of these.
_PLAUSIBLE_MS = range(1_262_304_000_000, 2_208_988_800_000)  # 2010 to 2039
_SLEW_US_PER_MS = 0.5


def now_ms() -> int:
    return time.time_ns() // 1_000_000


class ServedRead(NamedTuple):
    """A read of a file, as a master asked for it."""

    path: str
    offset: int


@dataclass
class _Session:
    transfers: Transfers
    user: bytes = b""
    challenge: bytes | None = None
    is_signed_in: bool = False


class _Silence(Exception):
    """The request gets no reply."""


class Sm160Device(ModbusDevice):
    """A concentrator with a clock, contacts and files. Each connection signs in for itself."""

    longest_pdu = 1 + MAX_FRAME

    def __init__(
        self,
        unit: int = 255,
        *,
        user: str = "root",
        password: str,
        clock: Callable[[], int] = now_ms,
        challenge: Callable[[], bytes] = lambda: secrets.token_bytes(16),
    ) -> None:
        super().__init__(unit)
        self.user, self.password = user, password
        self.files: dict[str, bytes] = {}  # by full path
        self.contacts = 0  # the whole register; contact 1 is bit 0
        self.largest_frame = MAX_FRAME  # that it grants
        self.sign_ins = self.refused_sign_ins = 0
        self.file_reads: list[ServedRead] = []  # the last thousand
        self._clock, self._challenge = clock, challenge
        self._ahead_us = self._correction_us = 0
        self._corrected_ms = clock()
        self._damages: list[str | None] = []
        self._sessions: WeakKeyDictionary[object, _Session] = WeakKeyDictionary()
        self._session = self._new_session()

    @property
    def time_ms(self) -> int:
        """What its own clock shows."""
        with self.lock:
            return self._clock() + (self._ahead_us + self._corrected_us()) // 1000

    @time_ms.setter
    def time_ms(self, time_ms: int) -> None:
        with self.lock:
            self._ahead_us, self._correction_us = 1000 * (time_ms - self._clock()), 0

    @property
    def correction_us(self) -> int:
        """What is left of the gradual correction."""
        with self.lock:
            return self._correction_us - self._corrected_us()

    @correction_us.setter
    def correction_us(self, correction_us: int) -> None:
        with self.lock:
            self._ahead_us += self._corrected_us()
            self._correction_us, self._corrected_ms = correction_us, self._clock()

    def drop_sessions(self) -> None:
        """Forget every sign-in and transfer, and keep the connections."""
        with self.lock:
            self._sessions.clear()
            self._session = self._new_session()

    def damage_frame(self, how: str = "crc16", *, after: int = 0) -> None:
        """Spoil one frame of function 0x45, `after` good ones. Further calls queue up behind it."""
        if how not in DAMAGES:
            raise ValueError(f"no damage {how!r}; there are {', '.join(DAMAGES)}")
        with self.lock:
            self._damages += [*[None] * after, how]

    def file(self, path: str) -> bytes | None:
        """A model may override this to write its files when they are asked for."""
        return self.files.get(path)

    def hear_from(self, master: object) -> None:
        with self.lock:
            if master not in self._sessions:
                self._sessions[master] = self._new_session()
            self._session = self._sessions[master]

    def answer(self, request: bytes) -> bytes | None:
        try:
            return super().answer(request)
        except _Silence:
            return None

    def _new_session(self) -> _Session:
        return _Session(Transfers(self._read_file))

    def _corrected_us(self) -> int:
        most_us = max(0, int((self._clock() - self._corrected_ms) * _SLEW_US_PER_MS))
        return max(-most_us, min(self._correction_us, most_us))

    def _execute(self, function: int, data: bytes) -> bytes:
        if function == _SIGN_IN:
            return self._sign_in(self._session, data)
        served: dict[int, Callable[[bytes], bytes]] = {
            _READ: self._read_group,
            _ECHO: bytes,
            _WRITE: self._write_group,
            _FILES: self._transfer,
        }
        if function not in served:
            raise ExceptionReply(ILLEGAL_FUNCTION)
        if not self._session.is_signed_in:
            raise ExceptionReply(NOT_SIGNED_IN)
        return served[function](data)

    def _sign_in(self, session: _Session, data: bytes) -> bytes:
        if data[:2] == b"\x03\x00" and len(data) == 18:
            session.user, session.challenge = data[2:].rstrip(b"\0"), self._challenge()
            session.is_signed_in = False
            return b"\x04" + session.challenge
        if data[:1] != b"\x05" or len(data) != 17:
            raise ExceptionReply(ILLEGAL_VALUE)
        key = hashlib.md5(self.password.encode(), usedforsecurity=False).digest()
        decrypted = Cipher(algorithms.AES(key), modes.ECB()).decryptor().update(data[1:])
        session.is_signed_in = (session.user, session.challenge) == (self.user.encode(), decrypted)
        session.challenge = None
        self.sign_ins += session.is_signed_in
        self.refused_sign_ins += not session.is_signed_in
        return b"\x01" if session.is_signed_in else b"\x02"

    def _read_group(self, data: bytes) -> bytes:
        if len(data) != 4:
            raise ExceptionReply(ILLEGAL_VALUE)
        group = struct.unpack(">HH", data)
        if group in (_CLOCK, _UNCHECKED_CLOCK):
            return struct.pack(">Bq", 8, self.time_ms)
        if group == _CORRECTION:
            return struct.pack(">Bi", 4, self.correction_us)
        if group == _CONTACTS:
            return struct.pack(">BH", 2, self.contacts)
        raise ExceptionReply(ILLEGAL_ADDRESS)

    def _write_group(self, data: bytes) -> bytes:
        if len(data) < 5 or not 2 * int.from_bytes(data[2:4]) == data[4] == len(data) - 5:
            raise ExceptionReply(ILLEGAL_VALUE)
        group, value = struct.unpack_from(">HH", data), int.from_bytes(data[5:], signed=True)
        if group not in (_CLOCK, _UNCHECKED_CLOCK, _CORRECTION):
            raise ExceptionReply(ILLEGAL_ADDRESS)
        if group == _CORRECTION and abs(value) <= _MAX_CORRECTION_US:
            self.correction_us = value
        elif group == _UNCHECKED_CLOCK or (group == _CLOCK and value in _PLAUSIBLE_MS):
            self.time_ms = value
        else:
            raise ExceptionReply(ILLEGAL_VALUE)
        return data[:4]

    def _transfer(self, data: bytes) -> bytes:
        reply = self._session.transfers.take(data, self.largest_frame)
        if isinstance(reply, tuple):
            damage = self._damages.pop(0) if self._damages else None
            reply = DAMAGES[damage](*reply) if damage else frame(*reply)
        if reply is None:
            raise _Silence
        return reply

    def _read_file(self, path: str, offset: int, size: int) -> bytes | None:
        self.file_reads = [*self.file_reads[-999:], ServedRead(path, offset)]
        content = self.file(path)
        return None if content is None else content[offset : offset + size]
