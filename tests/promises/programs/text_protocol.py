"""A protocol written as release 1's manual says. It must go on working with no change.

The request `7 R 2` reads cell 2 of device 7, and `7 W 2 15` writes it. The reply is `7 R 2 = 15`.
"""

import re

from pydantic import Field

from drivers import Block, DeviceSettings, Driver, Flaw, Point, Protocol, Quality, ReadPlan, Result
from drivers.capture import Decoder
from drivers.conversation import Conversation, Framing, Reply, Request
from drivers.errors import Refused
from drivers.ledger import Ledger

_REPLY = re.compile(rb"(\d+) ([RW]) (\d+) = (\w+)\n")


class TextSettings(DeviceSettings):
    address: int = Field(1, ge=1, le=99, description="Device address")


class TextPoint(Point):
    cell: int = Field(ge=0, le=9, description="Cell number")

    @property
    def raw_kind(self):
        return "int"

    @property
    def location(self):
        return f"cell {self.cell}"

    @property
    def can_be_written(self):
        return True


class TextDecoder(Decoder):
    def describe(self, data, *, is_request):
        return data.decode("ascii", "replace").strip()


class TextFraming(Framing):
    decoder = TextDecoder()

    def __init__(self, address):
        self._address = address

    def take(self, buffer: bytearray, ledger: Ledger) -> Reply | None:
        if not (found := _REPLY.search(bytes(buffer))):
            return None
        del buffer[: found.end()]
        return Reply(int(found[1]), (found[2], found[3]), found[4], len(found[0]))

    def is_ours(self, reply):
        return reply.sender == self._address

    def explain_misfit(self, request, reply):
        return "the reply is to another request"


class Cell(Block):
    def __init__(self, driver, name, point):
        self.names, self.location = (name,), point.location
        self._driver, self._cell = driver, point.cell

    async def read(self):
        text = await self._driver.fetch(self._cell)
        if text == b"absent":
            raise Refused("it has no such cell")
        if text == b"broken":
            return Result([None], {0: Flaw(Quality.BAD, "its sensor is broken")})
        return Result([int(text)])


class TextDriver(Driver):
    def __init__(self, line, settings):
        self._address = address = settings.address
        timing, key = line.timing_for(settings), (TextFraming, address)
        self._conversation = Conversation(line, timing, TextFraming(address), key)

    def _request(self, verb, cell, value=b""):
        return Request(
            b"%d %s %d %s\n" % (self._address, verb, cell, value), (verb, b"%d" % cell), 20
        )

    def plan(self, points):
        return ReadPlan([Cell(self, name, point) for name, point in points.items()])

    async def fetch(self, cell):
        fences = [self._request(b"R", 8), self._request(b"R", 9)]
        return (
            await self._conversation.read(self._request(b"R", cell), fences=lambda: fences)
        ).data

    async def probe(self, timeout_s=None):
        await self._conversation.sound(self._request(b"R", 0), timeout_s)

    async def write(self, point, value, permit=None):
        if not self._conversation.is_ready_to_write:
            await self.fetch(point.cell)
        await self._conversation.write(self._request(b"W", point.cell, b"%d" % value), permit)

    async def identify(self):
        return {"model": "Text"}


TEXT = Protocol("Text", TextSettings, TextPoint, TextDriver)
