"""An idle serial line's port, lent at another speed."""

import asyncio

import pytest

from drivers import LineDown
from scada_web.acquisition.polling.line_owner import LineBusy
from scada_web.simulator import ModbusDevice, SerialBus
from tests.support.devices.rig import Rig, device
from tests.support.devices.wire import Master, through
from tests.support.virtual import virtual_time


@virtual_time
async def test_a_line_takes_its_port_back_when_it_gets_a_device():
    async with Rig(through(SerialBus(ModbusDevice(1, holding={1: 7})))) as rig:
        async with rig.poller.borrow_at("line", 2400, "8E1") as guest:
            master = Master(guest.line, "modbus-rtu")
            assert (guest.line.settings.baud, guest.line.settings.format) == (2400, "8E1")
            assert await guest.submit(lambda: master.read(holding=1)) == 7
            await rig.apply(device("a", [1]))
            await asyncio.sleep(1)
            assert rig["a.r1"].value == 7
            with pytest.raises(LineDown):
                await guest.submit(lambda: master.read(holding=1))
        with pytest.raises(LineBusy):
            async with rig.poller.borrow_at("line", 2400, "8E1"):
                pass
