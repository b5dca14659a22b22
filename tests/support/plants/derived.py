"""The real poller, computed tags and alarms over devices in memory, for the virtual clock."""

import asyncio
from collections import defaultdict
from concurrent.futures import Future
from contextlib import asynccontextmanager

from drivers import Line
from scada_web.acquisition.computed.engine import ComputedTags
from scada_web.acquisition.polling.poller import Poller
from scada_web.acquisition.snapshot import Snapshot
from scada_web.alarms.dispatcher import RuleDispatcher
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.supervisor import define_alarms
from scada_web.project.loading.loader import load_project
from tests.support.devices.field import answer, rtu, span_of
from tests.support.devices.wire import Wire
from tests.support.server import write_project
from tests.support.virtual import now

SILENT, REFUSED, BUSY = "silent", 2, 6


class _NoStates:
    is_complete = True

    def load(self, _kind):
        return {}

    def put(self, *_):
        return Future()


class Site:
    """`register(unit, address)` gives values, and `fault(unit, addresses)` spoils a request."""

    def __init__(self, folder):
        self.folder, self.wall_step_ms = folder, 0
        self.register = lambda _unit, _address: 0
        self.fault = lambda _unit, _addresses: None
        self.reply_s = lambda _unit: 0.02
        self.snapshot, self.history = Snapshot(), defaultdict(list)
        self.snapshot.listen(self._record, relayed=False)
        self.poller = Poller(
            self.snapshot, lambda _: None, self.clock, lambda line: Line(line, Wire(self._respond))
        )
        self.computed = ComputedTags(self.snapshot, _NoStates(), self.clock)
        self.alarms, self.raised = AlarmEngine(self.clock), []
        self.alarms.listen(lambda each: each.annunciates and self.raised.append(each.alarm))
        self.dispatcher = RuleDispatcher(self.alarms, self.snapshot, lambda _device: True)

    def clock(self):
        return 10**12 + round(1000 * now()) + self.wall_step_ms

    async def load(self, text):
        project = load_project(write_project(self.folder, text))
        self.alarms.define(define_alarms(project))
        self.dispatcher.apply(project)
        self.computed.apply(project)
        await self.poller.apply(project)
        self.dispatcher.catch_up()

    def __getitem__(self, name):
        return self.snapshot[_id_of(name)]

    def good(self, name, since_s=0.0):
        """The good values that history was given."""
        samples = self.history[_id_of(name)]
        return [value for at_s, value in samples if value is not None and at_s >= since_s]

    async def until(self, is_so):
        while not is_so():
            assert now() < 600, "it never happened"
            await asyncio.sleep(0.001)

    def _record(self, batch):
        for tag, value in zip(batch.tags, batch.values, strict=True):
            self.history[tag].append((now(), value))

    def _respond(self, request):
        unit = request[0]

        def reply_to(pdu):
            if fault := self.fault(unit, span_of(pdu)):
                return None if fault == SILENT else bytes([pdu[0] | 0x80, fault])
            return answer(pdu, lambda address: self.register(unit, address))

        reply = rtu(request, reply_to)
        return reply and [(self.reply_s(unit), reply)]


def _id_of(name):
    return name if "." in name else f"computed.{name}"


@asynccontextmanager
async def running(folder, text):
    site = Site(folder)
    await site.load(text)
    ticks = asyncio.create_task(site.computed.run())
    yield site
    ticks.cancel()
    site.dispatcher.stop()
    await site.poller.stop()
