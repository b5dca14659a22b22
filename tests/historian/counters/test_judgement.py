from itertools import accumulate

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from scada_web.historian.counters.consumption import Consumption
from scada_web.historian.counters.judgement import CounterNote, Rules, judge
from scada_web.historian.counters.readings import join_readings, thin

MINUTE = 60_000
GAP = float("nan")
steps = st.lists(st.integers(1, 20), min_size=12, max_size=60)


def counted(values, every_ms=MINUTE, **rules):
    times = np.arange(len(values)) * every_ms
    readings = join_readings(list(thin([(times, np.array(values, float))], rules.get("modulus"))))
    return judge(readings, Rules(**rules))


def total(values, **rules):
    return counted(values, **rules).used.sum()


def meter(start, uses):
    return list(accumulate(uses, initial=start))


@pytest.mark.parametrize(
    ("values", "rules", "used", "notes"),
    [
        ([40482.83, 0, 40482.83], {}, 0, {CounterNote.FALSE}),
        ([500, 501, *[0] * 600, 503], {}, 3, {CounterNote.FALSE}),
        ([0, 0, 40482, 40483, 40484], {}, 2, {CounterNote.FALSE}),
        ([0, 0, 40482, 40482], {}, 0, {CounterNote.FALSE}),
        ([500, 501, 0, 0], {}, 1, {CounterNote.FALSE}),
        ([0, 0, 1, 2], {}, 2, set()),
        ([100.0, 100.1, *[100.0] * 90, 100.1, 100.2], {}, 0.2, {CounterNote.FALSE}),
        ([100, 101, 100.9, 100.9], {}, 1, set()),
        ([65530, 65534, 2, 6], {"modulus": 65536}, 12, {CounterNote.ROLL_OVER}),
        ([65532, 65534, 0, 2], {"modulus": 65536}, 6, {CounterNote.ROLL_OVER}),
        ([32760, 32766, -32764], {"modulus": 65536}, 12, {CounterNote.ROLL_OVER}),
        ([65000, 65050, 0, 65100], {"modulus": 65536}, 100, {CounterNote.FALSE}),
        ([60000, 60001, 0, 1, 2], {"modulus": 65536}, 3, {CounterNote.RESET}),
        ([3, 4, 5, 0, 1, 2, 3, 4, 5, 6], {}, 8, {CounterNote.RESET}),
        ([9000, 9001, 350, 351], {}, 2, {CounterNote.RESET}),
        ([350, 351, 9000, 9001], {}, 2, {CounterNote.JUMP}),
        ([5000, 5000, 5300, 5300], {}, 300, set()),
        ([5000, 5001, 5301], {}, 301, {CounterNote.EARLY}),
        ([*range(5000, 5020), 5319], {}, 19, {CounterNote.JUMP}),
        ([65400, 65401, 85], {"modulus": 65536}, 221, {CounterNote.ROLL_OVER}),
        ([350, 350, 9e9, 9e9, 350], {}, 0, {CounterNote.FALSE}),
        ([350, 351, 400, 401], {"max_per_hour": 120}, 2, {CounterNote.JUMP}),
        ([350, 351, 9000, 9001], {"max_per_hour": 1e6}, 8651, set()),
        ([*[7] * 15, *[8] * 15, 9], {"max_per_hour": 5}, 2, set()),
        ([*range(100), 600, 1100, 1600], {}, 1600, set()),
        ([10, 11, GAP, 15], {}, 5, set()),
        ([], {}, 0, set()),
        ([*range(500, 520), GAP, 515, 516], {}, 20, {CounterNote.RESET}),
        ([*range(500, 520), GAP, 560, 561], {}, 20, {CounterNote.JUMP}),
        ([*range(500, 520), GAP, 560, 561], {"max_per_hour": 2000}, 61, set()),
        ([72050, 72050, GAP, 90000, 90000], {}, 0, {CounterNote.JUMP}),
        ([*range(900, 920), 0, 1], {"modulus": 1000}, 20, {CounterNote.RESET}),
        ([*range(900, 920), *[GAP] * 89, 9, 10], {"modulus": 1000}, 110, {CounterNote.ROLL_OVER}),
        ([*range(900, 920), *[GAP] * 29, 9, 10], {"modulus": 1000}, 20, {CounterNote.RESET}),
        ([*range(10, 30), *[GAP] * 1009, 39, 40], {"modulus": 1000}, 30, {CounterNote.TURNS}),
        ([*range(10, 30), *[GAP] * 989, 19, 20], {"modulus": 1000}, 20, {CounterNote.RESET}),
        ([2**24] * 3, {"precision": 2**-23}, 0, {CounterNote.COARSE}),
        ([2**24, 2**24 + 500], {"precision": 2**-23}, 500, set()),
        ([500_000] * 3, {"precision": 2**-23}, 0, set()),
        ([10, 13, 17, 20, 24], {"max_per_hour": 210, "is_whole": True}, 14, set()),
    ],
)
def test_known_faults(values, rules, used, notes):
    result = counted(values, **rules)
    assert result.used.sum() == pytest.approx(used)
    false = {CounterNote.FALSE} if len(result.false_times) else set()
    assert {note for _, note in result.notes} | false == notes


@given(st.integers(0, 999), steps)
def test_roll_overs_lose_nothing(start, uses):
    assert total([value % 1000 for value in meter(start, uses)], modulus=1000) == sum(uses)


@given(steps, st.data(), st.sampled_from([0, 7, 4e9, GAP]), st.sampled_from([None, 65536]))
def test_false_readings_change_nothing(uses, data, false, modulus):
    values = meter(60_000, uses)
    for at in data.draw(st.sets(st.integers(1, len(values) - 2))):
        values[at] = false
    # Only a stated limit tells a sudden load during an outage from a meter that reads higher.
    limit = 1200 if false is GAP else None
    assert total(values, modulus=modulus, max_per_hour=limit) == sum(uses)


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
    result, edges = counted(values, modulus=65536), np.array(sorted({0, 40} | cuts)) * MINUTE
    used = Consumption(result, edges, np.full(len(edges), GAP)).over(edges[:-1], edges[1:]).used
    assert (used >= 0).all()
    assert used.sum() == pytest.approx(result.used.sum(), rel=1e-14, abs=1e-4)


@given(steps, st.sets(st.integers(1, 10)))
@example([1, 2, 2, 1, 5, 20, 20, 20, 8, 8, 20, 20], set())
def test_thinning_keeps_the_total(uses, zeros):
    if sum(uses) == 136:  # a last reading of 0 is not yet believed
        uses.append(1)
    values = np.array(meter(65_400, uses), float) % 65536
    values[list(zeros)] = 0
    assert total(values, every_ms=5000, modulus=65536) == sum(uses)


@given(st.lists(st.sampled_from([0, GAP]) | st.integers(0, 50), min_size=2), st.data())
def test_thinning_does_not_depend_on_the_pieces(values, data):
    times, values = np.arange(len(values)) * 7000, np.array(values, float)
    cuts = sorted(data.draw(st.sets(st.integers(1, len(values) - 1))))
    pieces = zip(np.split(times, cuts), np.split(values, cuts), strict=True)
    whole = join_readings(list(thin([(times, values)], 64)))
    np.testing.assert_array_equal(join_readings(list(thin(pieces, 64))), whole)


def test_a_counter_that_turns_every_minute_loses_nothing():
    assert total(np.arange(600) * 1000 % 65536, every_ms=1000, modulus=65536) == 599_000
