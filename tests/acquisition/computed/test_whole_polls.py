"""Nothing that is derived sees half of one poll and half of the last."""

import asyncio
import random

import pytest

from drivers import Result
from tests.support.plants.derived import BUSY, REFUSED, SILENT, running
from tests.support.virtual import now, virtual_time

PROJECT = """
lines: {bus: {serial: /dev/ttyS9, baud: 9600, timeout: 200ms}}
devices:
  m:
    line: bus
    protocol: modbus-rtu
    address: 1
    tags:
      low:
        holding: 625
        alarms:
          apart: {above: twin, priority: low}
          behind: {above: computed.copy}
          ahead: {below: computed.copy}
          unsuppressed: {above: 1000, suppress_when: high < 0}
          negative: {above: 1000, message: "{high} {computed.power}"}
      high: {holding: 690, type: int16}
      beside: {holding: 692}
      twin: {holding: 900}
      quick: {holding: 2000, period: 170ms}
computed:
  k: {type: int, initial: 1, writable: true}
  power: {expr: (m.high * 65536 + m.low) * computed.k, alarms: {huge: {above: 10000}}}
  copy: {expr: m.twin + 0 * m.quick}
  zero: {expr: computed.power - m.high * 65536 - computed.copy}
  smooth: {expr: "moving_max(m.high * 65536 + m.low, 2s)"}
"""


def alternate(site):
    """The power is -200 or 300. It changes just before each poll's first request."""
    state = {"power": 300, "has_read_on": True}

    def register(_unit, address):
        if address == 625 and state["has_read_on"]:  # and not for a probe in mid-poll
            state.update(power=100 - state["power"], has_read_on=False)
        state["has_read_on"] |= address in (900, 30000)
        return state["power"] >> 16 if address == 690 else state["power"]

    site.register = register


def assert_consistent(site):
    assert set(site.good("power")) == {-200, 300}
    assert set(site.good("zero")) == {0}
    assert set(site.good("smooth")) <= {-200, 300}
    assert {(alarm.id, alarm.message) for alarm in site.raised} == {("m.low.negative", "-1 -200")}


@virtual_time
async def test_two_words_read_apart_give_only_true_values_to_every_reader(tmp_path):
    async with running(tmp_path, PROJECT) as site:
        alternate(site)
        await asyncio.sleep(0.5)
        for _ in range(1000):
            await asyncio.sleep(0.007)
            assert site["m.high"].value * 65536 + site["m.low"].value == site["power"].value
        assert_consistent(site)
        assert len(site.good("power")) == len(site.good("m.low")) == 8
        assert site["m.low"].time_ms < site["m.high"].time_ms  # each keeps the time of its reply


@virtual_time
async def test_a_value_and_its_scale_factor(tmp_path):
    text = PROJECT.partition("computed:\n")[0].partition("      low:")[0]
    text += "      w: {holding: 0}\n      sf: {holding: 500, type: int16}\n"
    async with running(tmp_path, text + "computed: {p: {expr: m.w * 10 ** m.sf}}") as site:
        site.register = lambda _, address: [(60000, -2), (7000, -1)][int(now()) % 2][address > 0]
        await asyncio.sleep(3.5)
        assert site.good("p") == [600, 700, 600, 700]


@pytest.mark.parametrize("seed", range(3))
@virtual_time
async def test_failures_retries_splits_writes_and_edits_at_any_moment(tmp_path, seed):
    chance = random.Random(seed)
    async with running(tmp_path, PROJECT) as site:
        alternate(site)

        def fault(_unit, addresses):
            return addresses[0] < 999 and chance.choice([SILENT, REFUSED, BUSY, *[None] * 9])

        for turn in range(300):
            site.fault = {50: fault, 200: lambda *_: SILENT, 215: fault}.get(turn, site.fault)
            await asyncio.sleep(chance.uniform(0, 0.3))
            site.computed.set("computed.k", 1)
            site.computed.tick()
            if turn % 7 == 0 and not 200 <= turn <= 215:
                poller = site.poller.borrow("bus").devices["m"]
                poller.note_reading("m.high", Result([site.register(1, 690)], {}))
            if turn % 60 == 0:
                await site.load(PROJECT.replace("holding: 2000", f"holding: {2000 + turn}"))
        assert set(site.good("power")) == {-200, 300}
        assert set(site.good("zero")) == {0}
        raised = {alarm.message for alarm in site.raised if alarm.id != "m.low.unsuppressed"}
        assert raised <= {"-1 -200", "unknown unknown"}


@virtual_time
async def test_a_project_change_in_mid_poll_passes_on_no_part_of_it(tmp_path):
    async with running(tmp_path, PROJECT) as site:
        alternate(site)
        for turn in range(12):
            await asyncio.sleep(1 + 0.011 * turn)
            await site.load(PROJECT.replace("holding: 2000", f"holding: {2001 + turn}"))
        assert_consistent(site)


@virtual_time
async def test_a_read_back_shows_at_once_and_is_derived_from_with_its_poll(tmp_path):
    async with running(
        tmp_path, PROJECT.replace("address: 1", "address: 1\n    period: 1h")
    ) as site:
        site.register = lambda _, address: 0 if address == 690 else 300
        await asyncio.sleep(2)
        site.register = lambda _, address: -1 if address == 690 else -200
        site.poller.borrow("bus").devices["m"].note_reading("m.high", Result([-1], {}))
        assert (site["m.high"].value, site["power"].value) == (-1, 300)
        await asyncio.sleep(0.5)
        assert site.good("power") == [300, -200]


@virtual_time
async def test_a_reply_from_before_a_write_does_not_undo_its_read_back(tmp_path):
    async with running(tmp_path, PROJECT) as site:
        await site.until(lambda: site.good("m.low", since_s=1))
        site.register = lambda _, address: 7 * (address == 625)
        site.poller.borrow("bus").devices["m"].note_reading("m.low", Result([7], {}))
        for _ in range(300):
            await asyncio.sleep(0.005)
            assert site["m.low"].value == 7


@virtual_time
async def test_a_device_that_dies_in_mid_poll_still_alarms_and_is_stale_at_once(tmp_path):
    async with running(tmp_path, PROJECT.replace("period: 170ms", "period: 1h")) as site:
        await asyncio.sleep(0.5)

        def register(_unit, _address):
            site.fault = lambda *_: SILENT
            return 5000

        site.register = register
        await asyncio.sleep(1.3)
        assert site["m.low"][:2] == (5000, "stale")
        assert (site["power"][:2], site.good("power")) == ((0, "stale"), [0])
        assert ("m.low.negative", "unknown unknown") in [(a.id, a.message) for a in site.raised]


@virtual_time
async def test_a_poll_that_takes_too_long_is_shown_in_parts_that_never_mix(tmp_path):
    more = "".join(f"      r{n}: {{holding: {3000 + 200 * n}}}\n" for n in range(60))
    text = PROJECT.replace("      quick: {", more + "      quick: {").replace("170ms", "1s")
    async with running(tmp_path, text.replace("holding: 900}", "holding: 30000}")) as site:
        alternate(site)
        site.reply_s = lambda _: 0.15
        await asyncio.sleep(5.5)  # of the 10 s that a poll takes
        assert site["power"][:2] == (-200, "good")
        for _ in range(40):
            await asyncio.sleep(1)
            assert site["power"].quality == "good"
        assert_consistent(site)
