import asyncio

import pytest

from scada_web.simulator import ModbusDevice, ModbusTcpBus, OvenDevice, SerialBus, float24
from tests.support.devices.rig import device
from tests.support.devices.wire import HANG_UP, SERIAL, TCP, through
from tests.support.plants.control import Desk, writable
from tests.support.virtual import now, virtual_time

SCALED = {"holding": 0, "type": "int16", "scale": 0.1}


class Bench:
    """One tag, d.x, in one protocol. `spoil(reply)` stands between the device and its writes."""

    def __init__(self, protocol="modbus-rtu", keys=None, echo=False, timeout="200ms", **limits):
        self.protocol, self.echo = protocol, echo
        self.spoil = lambda reply: reply
        self.takes_writes = True
        if protocol == "oven":
            self.far = OvenDevice()
            self.far.set("SP", float24(20), writable=lambda data: data < float24(100))
            keys = keys or {"param": "SP", "type": "float24"}
        else:
            self.far = ModbusDevice(1, holding={0: 200, 1: 0, 2: 1, 3: 0})
        is_tcp = protocol == "modbus-tcp"
        self._answer = through((ModbusTcpBus if is_tcp else SerialBus)(self.far))
        self.device = writable(device("d", {"x": keys or SCALED}, protocol), **limits)
        line = {**(TCP if is_tcp else SERIAL), "timeout": timeout}
        self.desk = Desk(self._respond, self.device, line=line)

    def is_write(self, request):
        if self.protocol == "oven":
            return request[3:4] == b"G"
        return request[7 if self.protocol == "modbus-tcp" else 1] in (5, 6, 15, 16)

    def _respond(self, request):
        if self.is_write(request):
            reply = self.spoil(self._answer(request) if self.takes_writes else b"")
        else:
            reply = self._answer(request)
        return request + (reply or b"") if self.echo else reply

    @property
    def writes(self):
        return [request for request in self.desk.wire.sent if self.is_write(request)]

    async def __aenter__(self):
        await self.desk.__aenter__()
        await asyncio.sleep(0.5)
        return self

    async def __aexit__(self, *_):
        await self.desk.__aexit__()

    def write(self, value):
        return self.desk.write("d.x", value)


every_protocol = pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-tcp", "oven"])


@every_protocol
@virtual_time
async def test_a_write_is_recorded_sent_read_back_and_shown(protocol):
    async with Bench(protocol) as bench:
        recorded = []
        bench.spoil = lambda reply: recorded.extend(bench.desk.messages("write", "d.x")) or reply
        result = await bench.write(21.5)
        assert (result.outcome, result.read_back, len(bench.writes)) == ("confirmed", 21.5, 1)
        assert bench.desk["d.x"][:2] == (21.5, "good")
        assert recorded == ["Write: 20 → 21.5. Requested"]
        assert bench.desk.events[-1].message.startswith("Write: 20 → 21.5. Confirmed")
        assert bench.desk.events[-1].user == "operator1"


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        *[(SCALED, v) for v in (21.55, 3276.8, True, "12", None, [1], float("nan"), 10**400)],
        *[({"holding": 0}, v) for v in (1.5, -1, 65536, 1e300)],
        *[({"holding": 0, "bit": 1}, v) for v in (2, "on", 0.5)],
        ({"holding": 0, "scale": 10}, 15),
        ({"holding": 0, "decimals_at": 2}, 21.55),
        ({"holding": 0, "type": "float32"}, 1e39),
        ({"holding": 0, "type": "text", "registers": 1}, "abc"),
        ({"param": "SP", "type": "sdot", "places": 1}, 21.55),
    ],
    ids=lambda each: str(each)[:40],
)
@virtual_time
async def test_a_value_that_does_not_fit_is_never_sent(keys, value):
    async with Bench("oven" if "param" in keys else "modbus-rtu", keys) as bench:
        assert ((await bench.write(value)).cause, bench.writes) == ("invalid", [])
        assert "Refused" in bench.desk.messages("write", "d.x")[-1]


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (SCALED, 0.1 + 0.2),
        ({"holding": 0, "decimals_at": 2}, 21.5),
        ({"holding": 0, "type": "float32"}, 1.23456789012),
        ({"holding": 0, "scale": 100 / 27648}, 33),
        ({"holding": 0, "type": "uint64"}, 2**64 - 1),
        ({"holding": 0, "type": "text", "registers": 2}, "abc"),
        ({"param": "SP", "type": "float24"}, 64.0019),
    ],
)
@virtual_time
async def test_a_value_is_confirmed_as_nearly_as_its_format_holds_it(keys, value):
    async with Bench("oven" if "param" in keys else "modbus-rtu", keys) as bench:
        assert (await bench.write(value)).outcome == "confirmed"


@virtual_time
async def test_limits_of_range_step_and_rate():
    async with Bench(min=18, max=24, max_step=2, interval_s=10) as bench:
        for value in (17.9, 24.1, 22.1):
            assert (await bench.write(value)).cause == "invalid"
        together = await asyncio.gather(bench.write(22), bench.write(21))
        assert [result.cause for result in together] == [None, "too-soon"]
        await asyncio.sleep(10)
        bench.far.holding[0] = 180  # changed at the device since the last poll
        assert "it is at 18" in (await bench.write(23)).reason
        assert len(bench.writes) == 1


@every_protocol
@pytest.mark.parametrize(
    "spoil",
    [lambda _: None, lambda _: HANG_UP, lambda reply: [(0.3, reply)], lambda reply: reply[:-2]],
    ids=["lost", "hang-up", "late", "cut"],
)
@virtual_time
async def test_an_unconfirmed_write_is_unknown_and_not_repeated(protocol, spoil):
    async with Bench(protocol) as bench:
        bench.spoil = spoil
        assert (await bench.write(21.5)).outcome == "unknown"
        await asyncio.sleep(30)
        assert (len(bench.writes), bench.desk["d.x"][:2]) == (1, (21.5, "good"))


@pytest.mark.parametrize("protocol", ["modbus-rtu", "oven"])
@virtual_time
async def test_an_echo_is_no_confirmation(protocol):
    async with Bench(protocol, echo=True) as bench:
        assert (await bench.write(21.5)).outcome == "confirmed"
        bench.takes_writes = False
        assert (await bench.write(21.5)).cause == "no-confirmation"


@virtual_time
async def test_a_refusal_has_the_devices_reason():
    async with Bench("oven") as bench:
        result = await bench.write(500)
        assert (result.cause, "out of range" in result.reason) == ("device", True)
    async with Bench(keys={"holding": 9}) as bench:
        assert "illegal data address" in (await bench.write(1)).reason


@virtual_time
async def test_a_read_back_that_differs_or_fails_is_not_confirmed():
    async with Bench() as bench:
        bench.spoil = lambda reply: bench.far.set("holding", 0, 214) or reply
        result = await bench.write(21.5)
        assert (result.cause, result.read_back, bench.desk["d.x"].value) == ("differs", 21.4, 21.4)
        bench.spoil = lambda reply: setattr(bench.far, "silent", True) or reply
        assert ((await bench.write(22)).cause, len(bench.writes)) == ("no-read-back", 2)


@every_protocol
@pytest.mark.parametrize("patience", ["200ms", "10s"])
@virtual_time
async def test_a_write_to_a_dead_device_is_not_sent_later(protocol, patience):
    async with Bench(protocol, timeout=patience) as bench:
        bench.far.silent = True
        await asyncio.sleep(60)
        started_at = now()
        assert (await bench.write(21.5)).cause == "not-sent"
        assert now() - started_at < 3.01
        bench.far.silent = False
        await asyncio.sleep(60)
        assert (bench.writes, bench.desk["d.x"][:2]) == ([], (20, "good"))


@virtual_time
async def test_a_write_expires_while_waiting_for_a_connection():
    async with Bench("modbus-tcp") as bench:
        wire, connect = bench.desk.wire, bench.desk.wire.open

        async def slowly(*listeners):
            await asyncio.sleep(5)
            await connect(*listeners)

        wire.open = slowly
        wire.drop()
        assert "expired" in (await bench.write(21.5)).reason
        await asyncio.sleep(30)
        assert (bench.writes, bench.desk["d.x"].quality) == ([], "good")


@virtual_time
async def test_a_value_read_back_goes_stale_with_its_device():
    async with Bench() as bench:
        bench.far.silent = True
        await asyncio.sleep(10)
        bench.far.silent = False
        assert (await bench.write(21.5)).outcome == "confirmed"
        bench.far.silent = True
        await bench.desk.until("d.x", "stale", within_s=3)


@virtual_time
async def test_a_write_goes_ahead_of_an_overloaded_line():
    answer = through(SerialBus(ModbusDevice(1, holding=dict.fromkeys(range(9000), 0))))
    busy = writable(device("d", range(0, 9000, 200), period_s=0.1))
    async with Desk(lambda request: [(0.15, answer(request))], busy) as desk:
        await asyncio.sleep(1)
        started_at = now()
        assert (await desk.write("d.r8800", 7)).outcome == "confirmed"
        assert now() - started_at < 0.5
        flood = await asyncio.gather(*(desk.write("d.r0", n) for n in range(100)))
        await asyncio.sleep(30)
        assert {result.cause for result in flood} == {None, "not-sent"}
        confirmed = sum(result.cause is None for result in flood)
        assert sum(request[1] == 6 for request in desk.wire.sent) == 1 + confirmed


@virtual_time
async def test_no_record_no_write():
    async with Bench() as bench:
        bench.desk.can_record = False
        assert ((await bench.write(21.5)).cause, bench.writes) == ("not-sent", [])


@virtual_time
async def test_a_write_is_seen_through_when_its_caller_goes():
    async with Bench() as bench:
        caller = asyncio.create_task(bench.write(21.5))
        await asyncio.sleep(0.002)
        caller.cancel()
        await asyncio.sleep(5)
        assert len(bench.writes) == 1
        assert "Confirmed" in bench.desk.events[-1].message


@pytest.mark.parametrize("cause", ["writes-off", "invalid", "not-sent"])
@virtual_time
async def test_a_waiting_write_is_checked_against_the_changed_project(cause):
    async with Bench() as bench:
        bench.spoil = lambda reply: [(0.15, reply)]
        first, second = (asyncio.create_task(bench.write(value)) for value in (21, 30))
        await asyncio.sleep(0.05)
        moved = writable(device("d", {"x": {**SCALED, "holding": 1}}))
        changed = {"invalid": writable(bench.device, max=25), "not-sent": moved}
        await bench.desk.apply(changed.get(cause, bench.device), allow_writes=cause != "writes-off")
        assert ((await first).cause, (await second).cause, len(bench.writes)) == (None, cause, 1)


@virtual_time
async def test_bits_and_bytes_written_at_once_keep_their_neighbours():
    plc, module = ModbusDevice(1, holding={0: 0x1280}), OvenDevice()
    module.set("r.Cn", b"\x01\x80", writable=lambda _: True)
    parts = {f"b{n}": {"holding": 0, "bit": n} for n in (0, 1)}
    parts["high"] = {"holding": 0, "type": "uint8", "byte": "high"}
    bits = {f"b{n}": {"param": "r.Cn", "bit": n} for n in (0, 1)}
    devices = writable(device("m", parts)), writable(device("o", bits, "oven"))
    wanted = {"m.b0": True, "m.high": 0x34, "m.b1": True, "o.b0": True, "o.b1": True}
    async with Desk(through(SerialBus(plc, module)), *devices) as desk:
        results = await asyncio.gather(*(desk.write(*each) for each in wanted.items()))
    assert {result.outcome for result in results} == {"confirmed"}
    assert (plc.holding[0], module.get("r.Cn")) == (0x3483, b"\x01\x83")
