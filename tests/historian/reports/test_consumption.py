from itertools import accumulate

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from scada_web.historian.reports.consumption import CounterAnomaly, by_row, count, worth_keeping

MINUTE = 60_000
GAP = float("nan")
steps = st.lists(st.integers(1, 20), min_size=12, max_size=60)


def counted(values, every_ms=MINUTE, **rules):
    times = np.arange(len(values)) * every_ms
    return times, count(times, np.array(values, float), **rules)


def total(values, **rules):
    return counted(values, **rules)[1].used.sum()


def meter(start, uses):
    return list(accumulate(uses, initial=start))


@pytest.mark.parametrize(
    ("values", "rules", "used", "anomalies"),
    [
        ([40482.83, 0, 40482.83], {}, 0, {CounterAnomaly.FALSE}),
        ([500, 501, *[0] * 600, 503], {}, 3, {CounterAnomaly.FALSE}),
        ([0, 0, 40482, 40483, 40484], {}, 2, {CounterAnomaly.FALSE}),
        ([0, 0, 40482, 40482], {}, 0, {CounterAnomaly.FALSE}),
        ([500, 501, 0, 0], {}, 1, {CounterAnomaly.FALSE}),
        ([0, 0, 1, 2], {}, 2, set()),
        ([100.0, 100.1, *[100.0] * 90, 100.1, 100.2], {}, 0.2, {CounterAnomaly.FALSE}),
        ([100, 101, 100.9, 100.9], {}, 1, set()),
        ([65530, 65534, 2, 6], {"modulus": 65536}, 12, {CounterAnomaly.ROLL_OVER}),
        ([65532, 65534, 0, 2], {"modulus": 65536}, 6, {CounterAnomaly.ROLL_OVER}),
        ([32760, 32766, -32764], {"modulus": 65536}, 12, {CounterAnomaly.ROLL_OVER}),
        ([65000, 65050, 0, 65100], {"modulus": 65536}, 100, {CounterAnomaly.FALSE}),
        ([60000, 60001, 0, 1, 2], {"modulus": 65536}, 3, {CounterAnomaly.RESET}),
        ([3, 4, 5, 0, 1, 2, 3, 4, 5, 6], {}, 8, {CounterAnomaly.RESET}),
        ([9000, 9001, 350, 351], {}, 2, {CounterAnomaly.RESET}),
        ([350, 351, 9000, 9001], {}, 2, {CounterAnomaly.JUMP}),
        ([5000, 5000, 5300, 5300], {}, 300, set()),
        ([5000, 5001, 5301], {}, 301, {CounterAnomaly.DOUBT}),
        ([*range(5000, 5020), 5319], {}, 19, {CounterAnomaly.JUMP}),
        ([65400, 65401, 85], {"modulus": 65536}, 221, {CounterAnomaly.ROLL_OVER}),
        ([350, 350, 9e9, 9e9, 350], {}, 0, {CounterAnomaly.FALSE}),
        ([350, 351, 400, 401], {"max_per_hour": 120}, 2, {CounterAnomaly.JUMP}),
        ([350, 351, 9000, 9001], {"max_per_hour": 1e6}, 8651, set()),
        ([*[7] * 15, *[8] * 15, 9], {"max_per_hour": 5}, 2, set()),
        ([*range(100), 600, 1100, 1600], {}, 1600, set()),
        ([10, 11, GAP, 15], {}, 5, set()),
        ([], {}, 0, set()),
    ],
)
def test_known_system_alarms(values, rules, used, anomalies):
    _, result = counted(values, **rules)
    assert result.used.sum() == pytest.approx(used)
    assert {anomaly for _, anomaly in result.anomalies} == anomalies


@given(st.integers(0, 999), steps)
def test_roll_overs_lose_nothing(start, uses):
    assert total([value % 1000 for value in meter(start, uses)], modulus=1000) == sum(uses)


@given(steps, st.data(), st.sampled_from([0, 7, 4e9, GAP]), st.sampled_from([None, 65536]))
def test_false_readings_change_nothing(uses, data, false, modulus):
    values = meter(60_000, uses)
    for at in data.draw(st.sets(st.integers(1, len(values) - 2))):
        values[at] = false
    assert total(values, modulus=modulus) == sum(uses)


@given(steps, st.data())
def test_steps_back_are_not_counted_twice(uses, data):
    values = meter(5000, uses)
    for at in data.draw(st.sets(st.integers(1, len(values) - 2))):
        values[at] = values[at - 1] - 0.1
    assert total(values) == pytest.approx(sum(uses))


@given(steps, steps, st.sampled_from([0, 3000, 900_000]))
def test_a_new_meter_adds_only_what_it_counts(before, after, start):
    assert total(meter(40_000, before) + meter(start, after)) == sum(before) + sum(after)


@given(
    st.lists(st.sampled_from([0, GAP]) | st.floats(-1e12, 1e12), min_size=2, max_size=40),
    st.sets(st.integers(0, 40)),
)
def test_rows_are_never_negative_and_add_up_however_they_are_cut(values, cuts):
    times, result = counted(values, modulus=65536)
    used, _ = by_row(times, result, np.array(sorted({0, 40} | cuts)) * MINUTE)
    assert (used >= 0).all()
    assert used.sum() == pytest.approx(result.used.sum())


@given(steps, st.sets(st.integers(1, 10)))
@example([1, 2, 2, 1, 5, 20, 20, 20, 8, 8, 20, 20], set())
def test_thinning_keeps_the_total(uses, zeros):
    if sum(uses) == 136:  # a last reading of 0 is not yet believed
        uses.append(1)
    values = np.array(meter(65_400, uses), float) % 65536
    values[list(zeros)] = 0
    times = np.arange(len(values)) * 5000
    keep = worth_keeping(times, values)
    assert count(times[keep], values[keep], 65536).used.sum() == sum(uses)
