import asyncio

import pytest

from drivers import OutcomeUnknown, Refused
from tests.support.devices.field import answer, assert_all_right, rtu, span_of, tcp
from tests.support.devices.rig import Rig, device
from tests.support.devices.wire import SERIAL, TCP, connect
from tests.support.virtual import now, virtual_time

BOTH = pytest.mark.parametrize(
    ("protocol", "wrap", "line"), [("modbus-rtu", rtu, SERIAL), ("modbus-tcp", tcp, TCP)]
)
OBJECTIONS = pytest.mark.parametrize("objection", [b"\x83\x02", b"\x83\x03", None])


class Picky:
    """Objects to every read of holding registers for which `dislikes(addresses)`."""

    def __init__(self, wrap, dislikes, objection):
        self._wrap, self.dislikes, self._objection = wrap, dislikes, objection
        self.objected_at, self.served = [], []

    def __call__(self, sent):
        return self._wrap(sent, self._reply_to)

    def _reply_to(self, pdu):
        if pdu[0] == 3 and self.dislikes(span_of(pdu)):
            self.objected_at.append(now())
            return self._objection
        self.served.append((now(), span_of(pdu)))
        return answer(pdu)

    def reads_since(self, since_s):
        return {span for at_s, span in self.served if at_s > since_s}


@BOTH
@OBJECTIONS
@virtual_time
async def test_a_hole_is_found_and_remembered_and_other_gaps_are_bridged_again(
    protocol, wrap, line, objection
):
    picky = Picky(wrap, lambda span: 11175 in span, objection)
    polled = device("a", [11168, 11170, 11174, 11176, 11177, 11180], protocol)
    async with Rig(picky, polled, line=line) as rig:
        await asyncio.sleep(4)
        assert_all_right(rig, polled)
        await asyncio.sleep(500)
        assert picky.reads_since(100) == {range(11168, 11175), range(11176, 11181)}
        assert max(picky.objected_at) < 60
        assert not any(batch.flaws for batch in rig.batches)
        picky.dislikes = lambda _: False
        await asyncio.sleep(200)
        assert picky.reads_since(now() - 5) == {range(11168, 11181)}
        assert rig.events == []


@BOTH
@OBJECTIONS
@pytest.mark.parametrize("missing", [0, 37, 99])
@virtual_time
async def test_only_the_bad_tag_is_flagged_and_it_is_tried_again(
    protocol, wrap, line, objection, missing
):
    picky = Picky(wrap, lambda span: missing in span, objection)
    async with Rig(picky, device("a", range(100), protocol), line=line) as rig:
        await asyncio.sleep(200)
        others = device("a", [address for address in range(100) if address != missing])
        assert_all_right(rig, others, since_s=100, at_least=95)
        assert rig[f"a.r{missing}"].quality == ("bad" if objection else "stale")
        assert f"holding {missing}" in rig[f"a.r{missing}"].reason
        assert len(picky.reads_since(100)) <= 3
        assert sum(at_s > 100 for at_s in picky.objected_at) <= 8
        picky.dislikes = lambda _: False
        assert await rig.until(f"a.r{missing}", "good", within_s=35)


@BOTH
@OBJECTIONS
@virtual_time
async def test_a_limit_on_the_block_size_is_learned_without_splitting_a_value(
    protocol, wrap, line, objection
):
    picky = Picky(wrap, lambda span: len(span) > 30, objection)
    tags = {f"t{n}": {"holding": 2 * n, "type": "uint32"} for n in range(100)}
    async with Rig(picky, device("a", tags, protocol), line=line) as rig:
        await asyncio.sleep(300)
        for n in range(100):
            assert set(rig.good(f"a.t{n}")) == {2 * n << 16 | 2 * n + 1}
            assert len(rig.good(f"a.t{n}", 200)) >= 99
        assert all(span.start % 2 == len(span) % 2 == 0 for span in picky.reads_since(-1))
        assert len(picky.reads_since(200)) <= 10


@pytest.mark.parametrize(
    ("dislikes", "settings"),
    [
        (lambda span: len(span) > 10, {"max_registers": 10}),
        (lambda span: len(span) < 2, {"min_registers": 2}),
        (lambda span: len(span) % 2 or span.start % 2, {"align": 2}),
    ],
)
@virtual_time
async def test_stated_limits_are_kept_from_the_start(dislikes, settings):
    picky, polled = Picky(rtu, dislikes, None), device("a", [*range(1, 26), 301], **settings)
    async with Rig(picky, polled) as rig:
        await asyncio.sleep(2)
        assert_all_right(rig, polled)
        assert picky.objected_at == []


@BOTH
@pytest.mark.parametrize("reply", ["03 08 0001 0002 0003 0004", "03 02 0001"])
@virtual_time
async def test_a_reply_of_the_wrong_length_is_no_value(protocol, wrap, line, reply):
    polled = device("a", {"x": {"holding": 0, "type": "uint32"}}, protocol)
    async with Rig(
        lambda sent: wrap(sent, lambda _: bytes.fromhex(reply)), polled, line=line
    ) as rig:
        await asyncio.sleep(1.5)
        assert "bytes where 4 were asked for" in rig["a.x"].reason
        await asyncio.sleep(60)
        assert rig.good("a.x") == []


@virtual_time
async def test_padding_inside_the_tcp_length_is_tolerated_but_a_shortfall_is_not():
    padded = bytes.fromhex("00 00 00 08 01 03 04 4D 89 86 10 5F")
    master, _ = connect(lambda sent: sent[:2] + padded, "modbus-tcp")
    assert await master.read(holding=0, type="uint32") == 0x4D898610
    master, _ = connect(lambda sent: tcp(sent, lambda _: b"\x03\x04\x4d\x89"), "modbus-tcp")
    with pytest.raises(Refused, match="holds 2 bytes where 4"):
        await master.read(holding=0, type="uint32")


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        ("8000", {"type": "int16", "scale": 0.1, "missing": [0x8000]}, "no value"),
        ("8000", {"type": "int16", "missing": [-32768]}, "no value"),
        ("0000 8000", {"type": "int32", "order": "CDAB", "missing": [0x80000000]}, "no value"),
        ("FFFF FFFF", {"type": "uint32", "missing": [0x7FFFFFFF, 0xFFFFFFFF]}, "no value"),
        ("7FC0 0000", {"type": "float32"}, "NaN"),
        ("FFFF FFFF", {"type": "float32", "scale": 2}, "NaN"),
        ("7F80 0000", {"type": "float32"}, "infinite"),
        ("FFF0 0000 0000 0000", {"type": "float64"}, "infinite"),
    ],
)
@virtual_time
async def test_a_sentinel_or_nan_is_bad_for_a_while_and_no_fault_of_the_link(data, keys, words):
    data = bytes.fromhex(data)

    def reply_to(_):
        return bytes([3, len(data)]) + (data if 0.5 < now() < 2.9 else bytes(len(data)))

    async with Rig(
        lambda sent: rtu(sent, reply_to), device("a", {"x": {"holding": 0, **keys}})
    ) as rig:
        await asyncio.sleep(2.5)
        assert rig["a.x"][:2] == (None, "bad")
        assert words in rig["a.x"].reason
        assert rig.poller.device_health("a").errors == 0
        await asyncio.sleep(1)
        assert rig.good("a.x") == [0, 0]


@virtual_time
async def test_word_order_and_base_are_explicit():
    words = {107: 20895, 108: 17258}
    master, wire = connect(
        lambda sent: rtu(sent, lambda pdu: answer(pdu, lambda at: words.get(at, 0))), "modbus-rtu"
    )
    assert await master.read(ref="40108", type="float32", order="CDAB") == pytest.approx(
        234.3, 1e-3
    )
    assert await master.read(holding=107, type="float32") == pytest.approx(8.6e10, 1e-2)
    assert wire.sent[0] == wire.sent[1]


@virtual_time
async def test_a_status_register_comes_in_the_same_reply_as_its_value():
    picky = Picky(rtu, lambda span: len(span) > 4, b"\x83\x03")
    tags = {
        f"t{n}": {"holding": 6 * n + 4, "status": {"address": 6 * n + 2, "good": 2}} for n in (0, 1)
    }
    async with Rig(picky, device("a", tags)) as rig:
        await asyncio.sleep(2)
        assert picky.reads_since(-1) == {range(2, 5), range(8, 11)}
        assert (rig["a.t0"].value, rig["a.t1"].quality) == (4, "bad")


@virtual_time
async def test_a_decimal_point_that_moves_between_two_requests_gives_no_wrong_value():
    served = 0

    def fill(address):
        decimals = 1 + served // 7 % 2
        return decimals if address == 0x202 else 25 * 10**decimals

    def respond(sent):
        nonlocal served
        served += 1
        return rtu(sent, lambda pdu: answer(pdu, fill))

    async with Rig(respond, device("a", {"x": {"holding": 2, "decimals_at": 0x202}})) as rig:
        await asyncio.sleep(30)
        assert set(rig.good("a.x")) == {25.0}


@virtual_time
async def test_a_measurement_time_that_stands_still_turns_stale():
    def reply_to(pdu):
        return answer(pdu, lambda address: round(min(now(), 5)) if address else 42)

    polled = device("a", {"x": {"holding": 0, "time_at": 1}}, frozen_after="10s")
    async with Rig(lambda sent: rtu(sent, reply_to), polled) as rig:
        await rig.until("a.x", "good")
        assert 14 < await rig.until("a.x", "stale") < 17
        assert (rig["a.x"].value, rig.poller.device_health("a").state) == (42, "stale")


@pytest.mark.parametrize(
    ("refused", "exception", "wrong", "right"),
    [(6, b"\x86\x01", "single", "multiple"), (16, b"\x90\x02", "multiple", "single")],
)
@virtual_time
async def test_only_one_write_function_works(refused, exception, wrong, right):
    def respond(sent):
        return rtu(sent, lambda pdu: exception if pdu[0] == refused else answer(pdu))

    with pytest.raises(Refused, match="illegal"):
        await connect(respond, "modbus-rtu", write_function=wrong)[0].write(5, holding=1)
    master, wire = connect(respond, "modbus-rtu", write_function=right)
    await master.write(5, holding=1)
    assert wire.sent[-1][1] == 22 - refused


@BOTH
@virtual_time
async def test_a_confirmation_of_something_else_confirms_nothing(protocol, wrap, line):
    def reply_to(pdu):
        return bytes.fromhex("06 0001 0006") if pdu[0] == 6 else answer(pdu)

    master, _ = connect(lambda sent: wrap(sent, reply_to), protocol, line)
    with pytest.raises(OutcomeUnknown, match="another address or value"):
        await master.write(5, holding=1)


@virtual_time
async def test_a_counter_that_drops_to_zero_is_reported_as_read():
    def reply_to(pdu):
        return answer(pdu, lambda _: 0 if 1.5 < now() < 2.5 else 40482)

    async with Rig(lambda sent: rtu(sent, reply_to), device("a", [0])) as rig:
        await asyncio.sleep(3.5)
        assert rig.good("a.r0") == [40482, 40482, 0, 40482]
