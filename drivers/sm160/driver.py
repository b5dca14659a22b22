"""The SM160 master."""

import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

from drivers.errors import Busy, ConnectionLost, LineDown, Refused
from drivers.line import Line
from drivers.messages import msg
from drivers.modbus import library
from drivers.modbus.decoding import span_text
from drivers.modbus.pdus import RequestPdu
from drivers.protocol import Block, Permit, Protocol, ReadPlan
from drivers.push import Feed, PushDriver
from drivers.readings import Result, Value, collect, stale
from drivers.sm160 import datagrams, frames, values
from drivers.sm160.files import FileRead
from drivers.sm160.meters.concentrator import Concentrator
from drivers.sm160.meters.progress import from_saved
from drivers.sm160.session import Session
from drivers.sm160.settings import OWN_TAGS, Sm160Point, Sm160Settings


class _GroupBlock(Block):
    def __init__(
        self, session: Session, group: values.Group, points: Mapping[str, Sm160Point]
    ) -> None:
        self.names, self.location = tuple(points), f"holding {span_text(*group)}"
        self._session, self._group, self._points = session, group, points.values()

    async def read(self) -> Result:
        data = await self._session.read(self._group)
        halfway_s = (self._session.asked_at_s + time.time()) / 2
        return collect([values.decode(point, data, halfway_s) for point in self._points])


class Sm160Driver(PushDriver):
    """Its own values are polled. Those of its meters are collected from its archives."""

    state_name = "meters"
    max_clock_error_s = 2 * 86_400.0  # the collector judges the times of records itself

    def __init__(self, line: Line, settings: Sm160Settings) -> None:
        self._line, self._settings, self._timing = line, settings, line.timing_for(settings)
        self._session = Session(line, settings, self._timing)
        self.meters: Concentrator | None = None  # once it runs

    async def run(self, feed: Feed) -> None:
        if feed.is_test:
            logged = stale(msg("it comes from the device's archives"))
            return feed.publish(dict.fromkeys(feed.points, logged))

        async def fetch(path: str, offset: int) -> bytes | None:
            try:
                return await self.read_file(path, offset).run(feed.use_line)
            except datagrams.FileRefused:  # the maker does not say which status is "no such file"
                return None

        progress = from_saved(await feed.load_state())
        self.meters = Concentrator(feed, self._settings.timezone or feed.timezone, progress, fetch)
        return await self.meters.run()

    def plan(self, points: Mapping[str, Sm160Point]) -> ReadPlan:
        groups: defaultdict[values.Group, dict[str, Sm160Point]] = defaultdict(dict)
        for name, point in points.items():
            if point.is_polled:
                groups[values.group_of(point)][name] = point
        return ReadPlan([_GroupBlock(self._session, *entry) for entry in groups.items()])

    async def probe(self, timeout_s: float | None = None) -> None:
        timing = self._timing._replace(timeout_s=timeout_s or self._timing.timeout_s)
        session = Session(self._line, self._settings, timing)
        with suppress(Refused, Busy):
            await session.settle()
            pdu = frames.echo_pdu(session.next_number())
            await session.ask_once(RequestPdu(pdu, (frames.ECHO, pdu[1:]), len(pdu)))

    async def write(self, point: Sm160Point, value: Value, permit: Permit | None = None) -> None:
        _check_write(point, value)
        group = values.group_of(point)
        try:
            # A write goes out once, so a read finds out first whether the session has ended.
            await self._session.read(group)
        except ConnectionLost as error:
            raise LineDown(str(error)) from error  # the write itself was not sent
        data = values.encode(point, value, time.time())
        pdu = library.write_registers_pdu(group.address, data, single=False)
        await self._session.write(pdu, permit)

    async def identify(self) -> Mapping[str, str]:
        await self._session.settle()  # nothing else takes this sign-in
        return {"model": "SM160"}

    def read_file(self, path: str, offset: int = 0, size: int | None = None) -> FileRead:
        """From `offset`, to the end by default. Raises ValueError for an impossible path."""
        return FileRead(self._line, self._settings, datagrams.file_request(path, offset, size))


def _check_write(point: Sm160Point, value: Value) -> None:
    values.encode(point, value, time.time())


SM160 = Protocol(
    "SM160",
    Sm160Settings,
    Sm160Point,
    Sm160Driver,
    check_write=_check_write,
    own_tags=OWN_TAGS,
    simulation="drivers.sm160.simulation.metering:Sm160Simulation",
    framed_as="modbus-tcp",
    tools=("meters",),
)
