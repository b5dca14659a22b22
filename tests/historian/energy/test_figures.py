from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.sm160.meters.quantities import describe
from scada_web.core.times import to_ms
from scada_web.historian.counters.consumption import Consumption
from scada_web.historian.counters.judgement import DAY_MS, HOUR_MS, Rules, judge
from scada_web.historian.counters.readings import Readings
from scada_web.historian.energy.charts import days_chart, profile_chart
from scada_web.historian.energy.figures import day_span
from scada_web.historian.energy.meters import combine_records
from scada_web.historian.energy.statement import draw_up, edges_needed

KYIV = ZoneInfo("Europe/Kyiv")
HALF_HOUR_MS = HOUR_MS // 2
POWER, FROZEN = r"dt$30\import\a\p\AI", r"r$0\fix\import\a\e\AI"
DAY = date(2026, 3, 10)


def at(text):
    return to_ms(datetime.fromisoformat(f"2026-{text}").replace(tzinfo=KYIV))


def ledger(sources):
    return combine_records(
        [
            (describe(param), counted(records) if param == FROZEN else records)
            for param, records in sources.items()
        ]
    )


def counted(records):
    times, values = np.array(list(records)), np.array(list(records.values()), float)
    steps = judge(Readings(times, values, np.ones_like(times)), Rules(reach_ms=32 * DAY_MS))
    edges = np.array(edges_needed(DAY, KYIV))
    return Consumption(steps, edges, np.full(len(edges), np.nan), is_logged=True)


def statement(sources, day=DAY, now="12-31"):
    return draw_up({0: ledger(sources)}, day, KYIV, at(now))


def steady(day, value, step_ms=HALF_HOUR_MS):
    start_ms, end_ms = day_span(day, KYIV)
    return dict.fromkeys(range(start_ms + step_ms, end_ms + 1, step_ms), value)


def frozen(*values):
    return {at(f"03-{10 + n}"): value for n, value in enumerate(values) if value is not None}


def test_the_record_at_midnight_belongs_to_the_day_and_the_month_before():
    drawn = statement({POWER: {at("04-01"): 10}}, date(2026, 3, 31))
    assert (drawn.profile[-1].label, drawn.profile[-1].total) == ("23:30\u201324:00", (5, 100))
    assert (drawn.chosen.total, drawn.months[-1].total.energy) == ((5, 2), 5)
    after = statement({POWER: {at("04-01"): 10}}, date(2026, 4, 1))
    assert after.chosen.total == after.months[-1].total == (None, 0)


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25)])
def test_a_day_on_which_the_clocks_change_has_all_its_half_hours(day, hours):
    drawn = statement({POWER: steady(day, 4)}, day)
    assert len({row.label for row in drawn.profile}) == 2 * hours
    assert (drawn.chosen.hours, drawn.chosen.total) == (hours, (4 * hours, 100))
    assert profile_chart(drawn).marks[3].at == pytest.approx(100 * (hours - 12) / hours)


def test_a_missing_record_is_no_zero_and_a_zero_is_not_missing():
    records = steady(DAY, 2) | {at("03-10 01:00"): 0}
    del records[at("03-10 00:30")]
    drawn = statement({POWER: records})
    assert [row.total for row in drawn.profile[:3]] == [(None, 0), (0, 100), (1, 100)]
    assert (drawn.chosen.total, drawn.chosen.total.is_partial) == ((46, 97), True)
    assert [bool(bar.pieces) for bar in profile_chart(drawn).bars[:2]] == [False, True]


def test_short_periods_add_up_and_a_partial_one_is_no_peak():
    records = steady(DAY, 1, 600_000) | {at("03-10 00:10"): 9}
    del records[at("03-10 00:20")]
    drawn = statement({r"dt$10\import\a\e\AI": records})
    assert (drawn.profile[0].total, drawn.profile[0].power) == ((10, 66), 30)
    assert drawn.peak.power == 6


def test_a_meter_with_hourly_records_has_an_hourly_profile():
    drawn = statement({r"dt$60\import\a\p\AI": steady(DAY, 3, HOUR_MS)})
    assert [row.total for row in drawn.profile] == [(3, 100)] * 24


def test_totals_bridge_a_gap_in_the_profile_but_never_guess_a_day():
    drawn = statement({POWER: {at("03-10 12:00"): 2}, FROZEN: frozen(100, 130, None, 200)})
    assert [row.total for row in drawn.days[9:12]] == [(30, 100), (None, 0), (None, 0)]
    assert drawn.months[-1].total == (100, 9)


@pytest.mark.parametrize(
    ("readings", "days"),
    [
        ((100, 0, 0, 130, 140), [(None, 0), (None, 0), (30, 0), (10, 100)]),
        ((100, 7, 120, 130, 140), [(None, 0), (20, 0), (10, 100), (10, 100)]),
        ((100, 110, 9000, 130, 140), [(10, 100), (None, 0), (20, 0), (10, 100)]),
        ((0, 0, 5, 5, 6), [(0, 100), (5, 100), (0, 100), (1, 100)]),
    ],
)
def test_a_false_total_gives_no_whole_figure_and_loses_nothing(readings, days):
    assert [row.total for row in statement({FROZEN: frozen(*readings)}).days[9:13]] == days


def test_the_meters_own_days_and_months_are_stamped_with_their_ends():
    days, months = r"dt$day\import\a\e\AI", r"dt$month\import\a\e\AI"
    drawn = statement({days: {at("03-11"): 7}, months: {at("03-01"): 200}})
    assert drawn.chosen.total == (7, 100)
    assert [(row.label, row.total) for row in drawn.months] == [
        ("2026-02", (200, 100)),
        ("2026-03", (7, 3)),
    ]


def test_what_is_still_to_come_is_not_missing():
    drawn = statement({POWER: steady(DAY, 2)}, now="03-10 01:10")
    assert (len(drawn.profile), len(drawn.days)) == (2, 10)


def test_bars_are_split_by_tariff_only_where_the_tariffs_add_up():
    totals = {0: frozen(1, 41, 81), 1: frozen(1, 31, 61), 2: frozen(1, 11)}
    drawn = draw_up(
        {n: ledger({FROZEN: each}) for n, each in totals.items()}, DAY, KYIV, at("12-31")
    )
    assert drawn.days[10].cells == {0: (40, 100), 1: (30, 100), 2: (None, 0)}
    bars = days_chart(drawn).bars
    assert (bars[9].pieces, bars[10].pieces) == ([(1, 25, 75), (2, 0, 25)], [(0, 0, 100)])


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.dictionaries(st.integers(1, 2 * 745), st.integers(0, 500), min_size=1))
def test_each_record_counts_once_in_the_days_and_in_the_month(powers):
    records = {at("10-01") + n * HALF_HOUR_MS: power for n, power in powers.items()}
    drawn = statement({POWER: records}, date(2026, 10, 25))
    by_day = sum(row.total.energy or 0 for row in drawn.days)
    assert by_day == drawn.months[-1].total.energy == sum(powers.values()) / 2
