"""Each built-in profile, through its real driver, against a device that keeps its maker's rules."""

import asyncio
import struct
from itertools import pairwise

import pytest
from pymodbus.framer import FramerRTU

from drivers import Line, LineSettings, Quality, protocols
from drivers.oven.frames import decode_frame, encode_frame, name_hash
from drivers.readings import bad
from tests.support.devices.wire import SERIAL, Wire, transcript
from tests.support.virtual import virtual_time

HOLDING, INPUT = 3, 4


class Link:
    """A project's device on a wire."""

    def __init__(self, device, respond):
        self.wire = Wire(respond)
        line = Line(LineSettings(**SERIAL), self.wire)
        self.driver = protocols()[device.protocol].driver(line, device.settings)
        self.points = {name: tag.point for name, tag in device.tags.items()}
        self.plan = self.driver.plan(self.points)

    async def read(self):
        outcomes = {}
        for block in self.plan.next_cycle():
            values, flaws = await block.read()
            outcomes |= {name: flaws.get(at, values[at]) for at, name in enumerate(block.names)}
        return outcomes

    async def write(self, name, value):
        await self.driver.write(self.points[name], value)


@pytest.fixture
def link(load):
    def link(profile, respond, keys="", protocol="modbus-rtu"):
        device = f"{{line: bus, protocol: {protocol}, profile: {profile}, {keys}}}"
        project = load(f"lines: {{bus: {{serial: COM1}}}}\ndevices: {{d: {device}}}")
        return Link(project.devices["d"], respond)

    return link


def modbus(tables, align=1, most=125):
    """A device with these registers, by read function. A request it would refuse fails."""

    def respond(request):
        function, start, count = struct.unpack_from(">BHH", request, 1)
        if function == 16:
            assert count == 1
            assert start in tables[HOLDING]
            tables[HOLDING][start] = int.from_bytes(request[7:9])
            reply = request[:6]
        else:
            assert (start % align, count % align, count <= most) == (0, 0, True)
            cells = [tables[function][start + at] for at in range(count)]
            data = struct.pack(f">{count}H", *cells)
            if function == 1:
                data = bytes([sum(bit << at for at, bit in enumerate(cells))])
            reply = request[:2] + bytes([len(data)]) + data
        return reply + FramerRTU.compute_CRC(reply).to_bytes(2)

    return respond


def words(start, layout, *values):
    data = struct.pack(">" + layout, *values)
    return dict(enumerate(struct.unpack(f">{len(data) // 2}H", data), start))


def oven(parameters):
    """A device with this data, by (address, hash) or (address, hash, index)."""

    def respond(request):
        frame = decode_frame(request)
        key = (frame.address >> 3, frame.name_hash)
        if not frame.is_read:
            parameters[key] = frame.data
            return request
        data = parameters[(*key, int.from_bytes(frame.data)) if frame.data else key]
        return encode_frame(frame._replace(is_read=False, data=data + frame.data))

    return respond


def float24(value):
    return struct.pack(">f", value)[:3]


def numbered(name, values):
    return {f"{name}{number}": value for number, value in enumerate(values, 1)}


@virtual_time
async def test_mv110_8a_by_oven(link):
    inputs = {(16 + n, 0x8784): struct.pack(">fH", n - 0.5, 1) for n in range(8)}
    inputs[16, 0x8784], inputs[23, 0x8784] = bytes.fromhex("43F7069BAB39"), b"\xfd"
    values = await link("mv110-8a", oven(inputs), protocol="oven").read()
    assert values.pop("input1") == pytest.approx(494.0516)
    assert "break" in values.pop("input8").reason
    assert values == {f"input{n + 1}": n - 0.5 for n in range(1, 7)}


@virtual_time
async def test_mv110_8a_by_modbus_distrusts_a_kept_or_frozen_value(link):
    registers = {}
    for n in range(8):
        registers |= words(6 * n, "HhHHf", 3, 0x7FFF, 0, 1, 100.5 + n)
    module = link("mv110-8a-modbus", modbus({INPUT: registers}))
    good = numbered("input", [100.5 + n for n in range(8)])
    assert await module.read() == good
    assert len(module.wire.sent) == 1
    for n in range(8):
        registers[6 * n + 2] = 0xF00D
        assert await module.read() == good | {f"input{n + 1}": bad("sensor break")}
        registers[6 * n + 2] = 0
    for n in range(8):
        await asyncio.sleep(61)
        registers |= {6 * other + 3: 2 + n for other in range(8) if other != n}
        values = await module.read()
        assert values.pop(f"input{n + 1}").quality == Quality.STALE
        assert values.items() < good.items()


@pytest.mark.parametrize("marker", [b"-9999.9", b"+99999", b"-999999.9"])
@virtual_time
async def test_mv110_8a_by_dcon(link, marker):
    replies = {b"#1084\r": b">+100.23+34.050+124.56+07.331-101.45+1038.9-50.501+05.880FC\r"}
    module = link("mv110-8a-dcon", replies.get, protocol="dcon")
    good = numbered("input", [100.23, 34.05, 124.56, 7.331, -101.45, 1038.9, -50.501, 5.88])
    assert await module.read() == good
    faulty = replies[b"#1084\r"][:-3].replace(b"+124.56", marker)
    replies[b"#1084\r"] = faulty + b"%02X\r" % (sum(faulty) % 256)
    values = await module.read()
    assert values.pop("input3").quality == Quality.BAD
    assert values.items() < good.items()


@virtual_time
async def test_mu110_6u_reads_and_writes_volts(link):
    levels = {(16 + n, 0xE894): float24(n / 8) for n in range(6)} | {(16, 0xBEC7): b"\0\x1e"}
    registers = {n: 125 * n for n in range(6)} | {0x30: 30}
    for module in (
        link("mu110-6u", oven(levels), protocol="oven"),
        link("mu110-6u-modbus", modbus({HOLDING: registers})),
    ):
        volts = numbered("output", [1.25 * n for n in range(6)])
        assert await module.read() == volts | {"silence_timeout": 30}
        await module.write("output2", 7.5)
    assert (levels[17, 0xE894], registers[1]) == (float24(0.75), 750)


@virtual_time
async def test_mv110_16d(link):
    counts = range(40000, 40016)
    expected = numbered("input", [n in (0, 9) for n in range(16)]) | numbered("counter", counts)
    counters = {(16 + n, 0x2517): count.to_bytes(2) for n, count in enumerate(counts)}
    respond = oven(counters | {(16, 0x2D26): b"\x02\x01"})
    assert await link("mv110-16d", respond, protocol="oven").read() == expected
    respond = modbus({HOLDING: {0x33: 0x0201} | words(0x40, "16H", *counts)})
    assert await link("mv110-16d-modbus", respond).read() == expected


TRM201 = {"pv": -12.5, "setpoint": -20, "output": 0.5, "control": 1, "hysteresis": 1.5, "logic": 2}
TRM210 = {
    "pv": -12.5, "setpoint": -20, "output": 40, "running": 1, "control": 0, "network_output": 25,
    "autotuning": 0, "proportional_band": 30, "integral_time": 100, "derivative_time": 20,
}  # fmt: skip
TRM202 = {
    "pv1": -12.5, "pv2": 80, "setpoint1": -20, "setpoint2": 75, "output1": 1, "output2": 0.5,
    "control1": 0, "control2": 1, "hysteresis1": 1.5, "hysteresis2": 2,
}  # fmt: skip


@pytest.mark.parametrize(
    ("profile", "expected", "parameters"),
    [
        ("trm201", TRM201, {
            (0, 0xB8DF): -12.5, (0, 0x9107, 0): -20, (0, 0x9946): 0.5, (0, 0x1203): b"\1",
            (0, 0x1D21, 0): 1.5, (0, 0xA5AB, 0): b"\2",
        }),
        ("trm210", TRM210, {
            (16, 0xB8DF): -12.5, (16, 0x9107): -20, (16, 0x35E8): 40, (16, 0xAF90): b"\1",
            (16, 0x1203): b"\0", (16, 0x9946): 0.25, (16, 0xCEA2): b"\0", (16, 0xFCFC): 30,
            (16, 0x5D6B): 100, (16, 0x2DFA): 20,
        }),
        ("trm202", TRM202, {
            (16, 0xB8DF): -12.5, (17, 0xB8DF): 80, (16, 0x9107, 0): -20, (16, 0x9107, 1): 75,
            (16, 0x9946): 1, (17, 0x9946): 0.5, (16, 0x1203): b"\0", (17, 0x1203): b"\1",
            (16, 0x1D21, 0): 1.5, (16, 0x1D21, 1): 2,
        }),
    ],
)  # fmt: skip
@virtual_time
async def test_controllers_by_oven(link, profile, expected, parameters):
    data = {key: raw if isinstance(raw, bytes) else float24(raw) for key, raw in parameters.items()}
    controller = link(profile, oven(data), protocol="oven")
    assert await controller.read() == expected
    data[next(iter(data))] = b"\xfd"
    assert (await controller.read())[next(iter(expected))].quality == Quality.BAD


@pytest.mark.parametrize(
    ("profile", "expected", "own"),
    [
        ("trm201-modbus", TRM201, {3: 1, 4: 500, 0x402: 2, 0x403: 15}),
        (
            "trm210-modbus",
            TRM210,
            words(5, "4H", 0, 250, 1, 0)
            | words(0x306, "3H", 300, 100, 20)
            | words(0x100F, "f", 40),
        ),
    ],
)
@virtual_time
async def test_single_channel_controllers_by_modbus(link, profile, expected, own):
    registers = own | words(2, "h", -200) | words(0x1008, "Hff", 0x0050, -12.5, -20) | {0x202: 1}
    controller = link(profile, modbus({HOLDING: registers}))
    assert await controller.read() == expected | {"setpoint_entry": -20}

    for status, reason in [(0x11, "input fault"), (0x8000, "input fault"), (8, "ADC or memory")]:
        registers[0x1008] = status
        values = await controller.read()
        assert (values["pv"].quality, values["setpoint"]) == (Quality.BAD, -20)
        assert reason in values["pv"].reason

    registers |= words(2, "h", -2000) | {0x202: 2}
    assert (await controller.read())["setpoint_entry"].quality == Quality.STALE
    assert (await controller.read())["setpoint_entry"] == -20
    await controller.write("setpoint_entry", 35.5)
    assert registers[2] == 3550

    registers[0x201] = 1
    by_dpt = link(profile, modbus({HOLDING: registers}), "parameters: {decimals_register: 0x0201}")
    assert (await by_dpt.read())["setpoint_entry"] == 355


@virtual_time
async def test_trm202_by_modbus_keeps_its_channels_apart(link):
    registers = words(5, "6h", -200, 7500, 0, 1, 1000, 500) | words(0x1008, "Hff", 0, -12.5, 80)
    registers |= {0x202: 1, 0x20D: 2, 0x403: 15, 0x411: 200}
    controller = link("trm202-modbus", modbus({HOLDING: registers}))
    assert await controller.read() == TRM202
    for channel in (1, 2):
        registers[0x1008] = channel
        assert await controller.read() == TRM202 | {f"pv{channel}": bad("input fault")}
    await controller.write("setpoint2", 60)
    assert registers[6] == 6000


@virtual_time
async def test_trm138(link):
    parameters, inputs, settings = {}, {}, {}
    for n in range(8):
        parameters[16 + n, 0x8784] = struct.pack(">fH", n + 0.5, 1)
        parameters[16 + n, name_hash("C.SP")] = (0x9000 + 10 * n + 10).to_bytes(2)
        inputs |= words(5 * n + 2, "Hf", 0, n + 0.5)
        settings |= words(0x10 + 4 * n, "Hh", n % 3, -(n + 1) * 10 ** (n % 3))
    expected = numbered("input", [n + 0.5 for n in range(8)])
    expected |= numbered("setpoint", range(-1, -9, -1))
    assert await link("trm138", oven(parameters), protocol="oven").read() == expected

    coils = {n: n == 2 for n in range(8)}
    controller = link("trm138-modbus", modbus({1: coils, HOLDING: settings, INPUT: inputs}))
    inputs[37] = 0xF00D
    expected |= numbered("output", coils.values()) | {"input8": bad("sensor break")}
    assert await controller.read() == expected


EASTRON = {
    "frequency": 70, "energy_import": 72, "energy_export": 74, "reactive_energy_import": 76,
    "reactive_energy_export": 78, "energy": 342,
}  # fmt: skip
SDM120 = EASTRON | {
    "voltage": 0, "current": 6, "power": 12, "apparent_power": 18, "reactive_power": 24,
    "power_factor": 30,
}  # fmt: skip
SDM630 = EASTRON | {
    "voltage": 42, "current": 46, "power": 52, "apparent_power": 56, "reactive_power": 60,
    "power_factor": 62, "voltage_l1_l2": 200, "voltage_l2_l3": 202, "voltage_l3_l1": 204,
    "neutral_current": 224, **numbered("voltage_l", (0, 2, 4)), **numbered("current_l", (6, 8, 10)),
    **numbered("power_l", (12, 14, 16)), **numbered("power_factor_l", (30, 32, 34)),
}  # fmt: skip


@pytest.mark.parametrize(("profile", "addresses"), [("sdm120", SDM120), ("sdm630", SDM630)])
@virtual_time
async def test_eastron_meters(link, profile, addresses):
    registers = words(0, "182f", *range(0, 364, 2))  # each float is its own address
    meter = link(profile, modbus({INPUT: registers}, align=2, most=80))
    assert await meter.read() == addresses
    assert min(later - earlier for earlier, later in pairwise(meter.wire.sent_at)) >= 0.06

    published = transcript(("01 04 00 00 00 02 71 CB", "01 04 04 43 66 33 34 1B 38"))
    name = next(name for name, address in addresses.items() if address == 0)
    values = await link(profile, published, f"select: [{name}]").read()
    assert values == {name: pytest.approx(230.2)}


@virtual_time
async def test_an_sdm630_set_to_low_word_first_and_megawatt_hours(link):
    registers = {at ^ 1: word for at, word in words(0, "182f", *range(0, 364, 2)).items()}
    keys = "parameters: {order: CDAB, energy_scale: 1000}"
    assert await link("sdm630", modbus({INPUT: registers}), keys).read() == {
        name: address * (1000 if "energy" in name else 1) for name, address in SDM630.items()
    }


@virtual_time
async def test_pzem_004t(link):
    measured = transcript(
        ("01040000000A700D", "010414 08FD 03E8 0000 0898 0000 2345 0001 01F4 0060 0000 9FFD")
    )
    settings = modbus({HOLDING: {1: 2300}})
    assert await link("pzem-004t", lambda ask: measured(ask) or settings(ask)).read() == {
        "voltage": 230.1, "current": 1, "power": 220, "energy": 74.565, "frequency": 50,
        "power_factor": 0.96, "over_power": False, "power_threshold": 2300,
    }  # fmt: skip


@virtual_time
async def test_xy_md02_below_zero(link):
    respond = transcript(("01 04 00 01 00 02 20 0B", "01 04 04 FF CE 02 22 2B 16"))
    assert await link("xy-md02", respond).read() == {"temperature": -5, "humidity": 54.6}
