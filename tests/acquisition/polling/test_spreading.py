import asyncio
from collections import Counter
from itertools import pairwise

import pytest

from drivers import Line
from scada_web.acquisition.polling.poller import Poller
from scada_web.acquisition.snapshot import Snapshot
from scada_web.simulator import ModbusDevice, ModbusTcpBus
from tests.support.devices.rig import device, project_of
from tests.support.devices.wire import Wire, through
from tests.support.virtual import virtual_time


@virtual_time
async def test_many_lines_start_at_once_then_take_turns_and_none_waits_over_its_period():
    lines = {f"l{place}": {"tcp": f"virtual:{place + 1}"} for place in range(20)}
    devices = [device(f"d{name}", [0], "modbus-tcp", line=name) for name in lines]
    wires = []

    def open_line(settings):
        wires.append(Wire(through(ModbusTcpBus(ModbusDevice(1, holding={0: 7})))))
        return Line(settings, wires[-1])

    poller = Poller(Snapshot(), lambda _: None, open_line=open_line)
    await poller.apply(project_of(lines, devices))
    await asyncio.sleep(5.5)
    cycles_ms = [poller.device_health(each.name).cycle_ms for each in devices]
    await poller.stop()
    assert max(wire.sent_at[0] for wire in wires) < 0.1
    assert max(Counter(round(wire.sent_at[3], 1) for wire in wires).values()) == 4
    assert max(b - a for wire in wires for a, b in pairwise(wire.sent_at)) < 1.002
    assert cycles_ms == pytest.approx([1000] * 20, abs=2)
