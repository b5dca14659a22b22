"""The example of release 1's docs/simulator-in-tests.md, and each row of its tables."""

import asyncio
import os
from pathlib import Path

from drivers import DriverError, Line, LineSettings, protocols
from scada_web.simulator import (
    DconDevice,
    ModbusDevice,
    ModbusTcpBus,
    OvenDevice,
    SerialBus,
    Simulator,
    Sm160Device,
    float24,
)
from scada_web.simulator.sm160 import STORE


def read(endpoint, name, address, timeout="20s", **point):
    """The value, or the name of the quality or of the error that comes in its place."""

    async def once():
        protocol = protocols()[name]
        async with Line(LineSettings(tcp=endpoint, timeout=timeout)) as line:
            driver = protocol.driver(line, protocol.settings(address=address))
            [block] = driver.plan({"tag": protocol.point(**point)}).next_cycle()
            result = await block.read()
            return result.flaws[0].quality if result.flaws else result.values[0]

    try:
        return asyncio.run(once())
    except DriverError as error:
        return type(error).__name__


meter = ModbusDevice(17, holding={107: 555})
kiln = OvenDevice(16)
kiln.set("SP", float24(81.5), index=0, writable=True)

with Simulator() as simulator:
    port = simulator.serve_tcp(ModbusTcpBus(meter))
    if os.name == "posix":
        assert Path(simulator.serve_pty(SerialBus(meter, kiln), baud=19200)).is_char_device()
    assert read(port.endpoint, "modbus-tcp", 17, holding=107) == 555
    assert (meter.requests, port.connections) == (1, 1)
    meter.set("holding", 107, [1, 2])
    port.close()
    assert read(port.endpoint, "modbus-tcp", 17, holding=108) == "LineDown"
    port.open()
    assert read(port.endpoint, "modbus-tcp", 17, holding=108) == 2
    assert read(port.endpoint, "modbus-tcp", 17, holding=0) == "BadRange"

    bus = SerialBus(meter, kiln)
    server = simulator.serve_tcp(bus).endpoint
    assert read(server, "oven", 16, param="SP", type="float24", index=0) == 81.5
    kiln.set("PV", b"\xfd")
    assert read(server, "oven", 16, param="PV", type="float24") == "bad"
    kiln.refuse("CtL", 0x47, index=0)
    assert read(server, "oven", 16, param="CtL", type="float24", index=0) in ("bad", "Refused")
    meter.silent = True
    assert read(server, "modbus-rtu", 17, timeout="100ms", holding=107) in ("NoReply", "LineDown")
    meter.faults.on("late", "2s", chance=0.1)
    bus.faults.off("echo")

    module = simulator.serve_tcp(SerialBus(DconDevice(16, [20.5, None]))).endpoint
    assert [read(module, "dcon", 16, channel=each) for each in (1, 2)] == [20.5, "bad"]

device = Sm160Device(password="12345")
device.files[STORE + "serial.xml"] = b"..."
assert isinstance(device.contacts, int)
assert isinstance(device.largest_frame, int)
device.contacts, device.largest_frame = 0b101, 80
device.time_ms += 5000
device.drop_sessions()
for damage in ("crc16", "crc32", "transfer-id", "offset", "lost"):
    device.damage_frame(damage, after=2)
assert not any((device.sign_ins, device.refused_sign_ins, device.file_reads))
print("all is as the manual says")
