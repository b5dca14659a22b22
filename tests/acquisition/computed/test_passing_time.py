"""Functions with memory follow time, whether or not their inputs are alive."""

import asyncio

import pytest

from tests.support.plants.derived import SILENT, running
from tests.support.virtual import now, virtual_time

PROJECT = """
lines: {bus: {serial: /dev/ttyS9, baud: 115200, timeout: 1s}}
devices:
  m:
    line: bus
    protocol: modbus-rtu
    address: 1
    period: PERIOD
    tags:
      flow: {holding: 0, alarms: {ALARMS}}
      far: {holding: 900}
computed:
  safe: {expr: "if(good(m.flow), m.flow, 0)"}
"""
SAFE = "if(good(m.flow), m.flow, 0)"


def project(period="1s", alarms="", **expressions):
    lines = (f'  {name}: {{expr: "{text}"}}\n' for name, text in expressions.items())
    return PROJECT.replace("PERIOD", period).replace("ALARMS", alarms) + "".join(lines)


@pytest.mark.parametrize("period", ["200ms", "1s", "7s"])
@virtual_time
async def test_an_outage_adds_nothing_to_a_total(tmp_path, period):
    text = project(
        period,
        direct=f"total({SAFE}, 1h)",
        chained="total(computed.safe, 1h)",
        plain="total(m.flow, 1h)",
        up="run_hours(good(m.flow)) * 3600",
        down="run_hours(not good(m.flow)) * 3600",
    )
    async with running(tmp_path, text) as site:
        site.register = lambda *_: 3600
        await asyncio.sleep(14.1)
        site.fault, before = lambda *_: SILENT, site["direct"].value
        await asyncio.sleep(30)
        assert site["direct"][:2] == (before, "good")
        assert site["down"].value == pytest.approx(30, abs=1.1)
        site.fault = lambda *_: None
        await asyncio.sleep(20)
        totals = [site[name].value for name in ("direct", "chained", "up")]
        assert totals == pytest.approx([site["plain"].value] * 3, abs=0.1)
        assert before + 10 < totals[0] < before + 20


@virtual_time
async def test_every_function_goes_on_through_an_outage(tmp_path):
    text = project(
        "200ms",
        "gone: {above: 0, suppress_when: 'debounce(not good(flow), 5s)'}",
        mean=f"moving_avg({SAFE}, 20s)",
        peak=f"moving_max({SAFE}, 15s)",
        few=f"moving_max({SAFE}, 5)",
        lost="debounce(not good(m.flow), 5s)",
        ramp=f"rate_limit({SAFE}, 5)",
        slope=f"derivative({SAFE})",
        edge="falling(good(m.flow))",
        outages="count(debounce(not good(m.flow), 5s))",
        late=f"delay({SAFE}, 8s)",
    )
    async with running(tmp_path, text) as site:
        site.register = lambda *_: 100
        await asyncio.sleep(30)
        site.fault = lambda *_: SILENT
        await site.until(lambda: site["m.flow"].quality == "stale")
        await asyncio.sleep(4.9)
        assert (site["lost"].value, site["late"].value) == (False, 100)
        assert site.alarms["m.flow.gone"].state == "unacknowledged"
        await asyncio.sleep(0.2)
        assert site["lost"].value is True
        assert site.alarms["m.flow.gone"].state == "suppressed"
        await asyncio.sleep(5)
        assert [site[name].value for name in ("mean", "ramp")] == pytest.approx([45, 45], abs=12)
        names = ("peak", "few", "slope", "edge", "outages", "late")
        assert [site[name].value for name in names] == [100, 0, 0, False, 1, 0]
        await asyncio.sleep(12)
        assert [site[name][:2] for name in ("mean", "peak", "ramp")] == [(0, "good")] * 3


@virtual_time
async def test_a_delay_repeats_every_poll_and_every_outage_on_time(tmp_path):
    async with running(tmp_path, project(late="delay(m.flow, 2500ms)")) as site:
        site.register = lambda *_: int(now())
        site.fault = lambda *_: 10.5 < now() < 20 and SILENT
        await asyncio.sleep(2.4)
        assert site["late"][:2] == (None, "stale")
        await asyncio.sleep(30)
        expected = [(at_s + 2.5, value) for at_s, value in site.history["m.flow"] if at_s < 29.9]
        late = [sample for sample in site.history["computed.late"] if sample[0] > 2.51]
        assert late == [pytest.approx(sample, abs=0.002) for sample in expected]
        assert None in dict(late).values()


@virtual_time
async def test_steps_of_the_wall_clock_change_no_total_and_raise_no_alarm(tmp_path):
    alarms = "fast: {rate: 12}, steep: {above: 0, suppress_when: 'abs(derivative(flow) - 10) < 1'}"
    async with running(tmp_path, project(alarms=alarms, sum="integral(m.flow)")) as site:
        site.register = lambda *_: 10 * int(now())
        await asyncio.sleep(2.03)
        site.raised.clear()
        for step_ms in (-700, 3_600_000, -(10**12), 900):  # each in the middle of a poll
            site.wall_step_ms += step_ms
            await asyncio.sleep(2)
        await asyncio.sleep(0.5)
        assert (site["sum"].value, site.raised) == (pytest.approx(500, abs=0.5), [])
