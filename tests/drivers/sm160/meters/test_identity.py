from drivers.sm160.meters.identity import find_break
from drivers.sm160.meters.records import Record

HALF_HOUR_MS = 1_800_000


def totals(tariff, values):
    param = f"r${tariff}\\total\\import\\a\\e\\AI"
    return [Record(0, n * HALF_HOUR_MS, "dev$1", param, kwh) for n, kwh in enumerate(values)]


def test_a_change_of_tariff_under_a_heavy_load_is_no_other_meter():
    day, night = totals(1, [0, 75, 150, 150, 150]), totals(2, [0, 0, 0, 75, 150])
    assert find_break({}, day + night) is None


def test_a_leap_that_no_counter_comes_near_is():
    assert find_break({}, totals(0, [10, 12, 900, 902, 904])) == 2 * HALF_HOUR_MS
