"""A simulated line as the poller's port, on the running loop's clock."""

import asyncio

from scada_web.simulator import Connection, SimulatedLine
from tests.support.devices.rig import Rig
from tests.support.devices.wire import Wire
from tests.support.virtual import now


class SimulatedWire(Wire):
    def __init__(self, bus):
        super().__init__(lambda data: self._connection.receive(data))
        self._line = SimulatedLine(bus, now)
        self._connection = None

    async def open(self, on_bytes, on_lost):
        await super().open(on_bytes, on_lost)
        self._connection = Connection(self._line)
        self._pass_on(self._connection, self._connection.open())

    def _pass_on(self, connection, sends):
        if connection is self._connection:
            loop = asyncio.get_running_loop()
            for delay_s, data in sends:
                loop.call_later(delay_s, self.deliver, data)
            loop.call_later(0.05, lambda: self._pass_on(connection, connection.idle()))

    def close(self):
        super().close()
        if self._connection:
            self._connection.close()
            self._connection = None


def rig_on(bus, *devices, line):
    rig = Rig(None, *devices, line=line)
    rig.wire = SimulatedWire(bus)
    return rig
