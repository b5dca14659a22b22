"""Tags over many devices."""

import asyncio

import pytest

from drivers import Quality
from scada_web.core.readings import Reading
from tests.support.plants.derived import SILENT, running
from tests.support.virtual import now, virtual_time

UNITS = range(1, 13)
SUM = " + ".join(f"m{unit}.p" for unit in UNITS)


def project(*computed, line_of=lambda _unit: 0, periods=(), alarms=""):
    lines = sorted({line_of(unit) for unit in UNITS})
    return "\n".join(
        [
            "lines:",
            *(f"  l{n}: {{serial: /dev/ttyS{n}, baud: 115200, timeout: 100ms}}" for n in lines),
            "devices:",
            *(
                f"  m{unit}: {{line: l{line_of(unit)}, protocol: modbus-rtu, address: {unit}, "
                f"period: {dict(periods).get(unit, '1s')}, "
                f"tags: {{p: {{holding: 0, alarms: {{{alarms if unit == 1 else ''}}}}}}}}}"
                for unit in UNITS
            ),
            "computed:",
            f"  sum: {{expr: {SUM}, alarms: {{high: {{above: 5000}}}}}}",
            *(f"  {line}" for line in computed),
        ]
    )


def count_polls(site, excursion=lambda _unit, _poll: 0):
    """Each meter gives the number of its poll."""
    polls = dict.fromkeys(UNITS, 0)

    def register(unit, _address):
        polls[unit] += 1
        return polls[unit] + excursion(unit, polls[unit])

    site.register = register


@virtual_time
async def test_a_sum_of_twelve_meters_is_one_sample_a_round(tmp_path):
    async with running(tmp_path, project("slope: {expr: derivative(computed.sum)}")) as site:
        count_polls(site)
        await asyncio.sleep(19.9)
        assert site.good("sum") == [12 * poll for poll in range(1, 21)]
        assert site.good("slope") == pytest.approx([12] * 19, rel=0.01)


@pytest.mark.parametrize(
    ("options", "reply_s", "most"),
    [
        ({"line_of": lambda unit: unit}, 0.02, 21),  # the lines are spread over the period
        ({}, 0.075, 21),  # the line is never idle
        ({"periods": {3: "10s", 7: "5s"}}, 0.02, 21),
        ({"periods": {5: "250ms"}, "line_of": lambda unit: int(unit == 5)}, 0.02, 101),
    ],
)
@virtual_time
async def test_an_excursion_of_one_poll_is_caught_at_about_one_sample_a_period(
    tmp_path, options, reply_s, most
):
    async with running(tmp_path, project(**options)) as site:
        site.reply_s = lambda _: reply_s
        count_polls(site, lambda unit, poll: 9000 * ((unit, poll) in {(1, 8), (5, 15), (12, 20)}))
        await asyncio.sleep(25)
        assert 19 <= len(site.good("sum", since_s=5)) <= most
        assert [alarm.id for alarm in site.raised] == ["computed.sum.high"] * 3


@virtual_time
async def test_a_dead_device_holds_back_neither_its_quality_nor_the_others(tmp_path):
    rest = 'rest: {expr: "m1.p + m2.p + if(good(m12.p), m12.p, 0)"}'
    async with running(tmp_path, project(rest, line_of=lambda unit: int(unit == 12))) as site:
        count_polls(site)
        await asyncio.sleep(4.9)
        site.fault = lambda unit, _: unit == 12 and SILENT
        await site.until(lambda: site["m12.p"].quality == "stale")
        assert site["sum"].quality == "stale"
        await asyncio.sleep(10.1 - now())
        assert site["rest"].value == 2 * 11


@virtual_time
async def test_a_slow_device_holds_back_the_others_by_half_a_period_at_most(tmp_path):
    text = project("pair: {expr: m1.p + 0 * m12.p}", line_of=lambda unit: int(unit == 12))
    async with running(tmp_path, text.replace("100ms", "4s")) as site:
        count_polls(site)
        site.reply_s = lambda unit: 2.7 if unit == 12 else 0.02
        await asyncio.sleep(3.55)
        for poll in range(4, 20):
            assert site["pair"].value == poll
            await asyncio.sleep(1)


@virtual_time
async def test_diamonds_and_alarms_see_a_sum_with_the_polls_that_went_into_it(tmp_path):
    others = SUM.partition(" + ")[2]
    text = project(
        "pair: {expr: m1.p + m11.p}",
        "quick: {expr: m1.p + m2.p}",
        f"zero: {{expr: computed.sum - ({SUM})}}",
        "first: {expr: computed.pair - m11.p + 0 * m5.p}",
        "none: {expr: computed.first + m2.p - computed.quick}",
        alarms="over: {above: computed.pair - m11.p}, under: {below: computed.first}, "
        f"late: {{below: computed.sum - ({others}), on_delay: 10ms}}, "
        'told: {equal: 7, message: "{p} {computed.first}"}',
        periods={5: "100ms"},
        line_of=lambda unit: int(unit == 5),
    )
    async with running(tmp_path, text) as site:
        count_polls(site)
        await asyncio.sleep(12)
        assert set(site.good("zero")) == set(site.good("none")) == {0}
        assert [(alarm.id, alarm.message) for alarm in site.raised] == [("m1.p.told", "7 7")]


@virtual_time
async def test_readers_of_a_sum_do_not_make_it_more_frequent(tmp_path):
    text = project(
        *(f"share{unit}: {{expr: m{unit}.p / computed.sum}}" for unit in UNITS),
        "k: {type: int, initial: 1, writable: true}",
        "scaled: {expr: computed.sum * computed.k}",
        alarms="most: {above: computed.sum / 12}",
    )
    async with running(tmp_path, text) as site:
        count_polls(site)
        await asyncio.sleep(9.9)
        assert (len(site.good("sum")), len(set(site.good("share1"))), site.raised) == (10, 1, [])
        await asyncio.sleep(0.2)  # in the middle of a round
        site.computed.set("computed.k", 0)
        assert site["scaled"].value == 0


@virtual_time
async def test_values_that_are_pushed_one_by_one_are_taken_together(tmp_path):
    text = """
lines: {broker: {tcp: "127.0.0.1:1", enabled: false}}
devices:
  plc:
    line: broker
    protocol: site
    site: north
    tags: {a: {source: plc.a}, b: {source: plc.b}}
computed: {apart: {expr: plc.a - plc.b}, hours: {expr: run_hours(plc.a > 0)}}
"""
    async with running(tmp_path, text) as site:

        def push(tag, value):
            site.snapshot.relay({tag: Reading(value, Quality.GOOD, site.clock())}, site.clock())

        for value in range(1, 5):
            push("plc.a", value)
            push("plc.b", value)
            await asyncio.sleep(0.1)
        assert site.good("apart") == [0] * 4
        for value in (9, 4, 5):  # one alone, too quickly for a round
            push("plc.a", value)
        await asyncio.sleep(36)
        assert site.good("apart")[4:] == [5, 0, 1]
        assert site["hours"].value == pytest.approx(0.01, abs=1 / 3600)
