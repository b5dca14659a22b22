from datetime import date, time
from zoneinfo import ZoneInfo

import pytest

from scada_web.historian.reports.periods import Days, period_around, slots, working_day

KYIV = ZoneInfo("Europe/Kyiv")
SPRING, AUTUMN = date(2026, 3, 29), date(2026, 10, 25)
SHIFTS = {"Night": time(22), "Day": time(6)}


def hours(found):
    return [(slot.to_ms - slot.from_ms) / 3_600_000 for slot in found]


@pytest.mark.parametrize(
    ("zone", "day", "length"),
    [
        (KYIV, SPRING, 23),
        (KYIV, AUTUMN, 25),
        (ZoneInfo("America/Santiago"), date(2026, 9, 6), 23),  # it has no midnight
        (ZoneInfo("Asia/Kolkata"), SPRING, 24),
    ],
)
def test_a_day_is_as_long_as_the_clocks_make_it(zone, day, length):
    hourly = slots(Days(day, day), "hourly", {}, zone)
    assert hours(hourly) == [1] * length
    assert len({slot.label for slot in hourly}) == length
    assert hours(slots(Days(day, day), "daily", {}, zone)) == [length]


def test_a_night_shift_belongs_to_the_day_on_which_it_starts():
    eve = date(2026, 10, 24)
    found = slots(Days(eve, eve), "shift", SHIFTS, KYIV)
    assert [slot.label for slot in found] == ["2026-10-24 Day", "2026-10-24 Night"]
    assert hours(found) == [16, 9]
    assert working_day(found[-1].to_ms - 1, SHIFTS, KYIV) == eve
    assert working_day(found[-1].to_ms, SHIFTS, KYIV) == AUTUMN


def test_a_shift_whose_start_is_skipped_starts_with_the_jump():
    shifts = {"A": time(0), "B": time(3, 30)}
    assert hours(slots(Days(SPRING, SPRING), "shift", shifts, KYIV)) == [3, 20]


def test_months():
    found = slots(period_around(SPRING, "year"), "monthly", {}, KYIV)
    assert hours(found)[:3] == [31 * 24, 28 * 24, 31 * 24 - 1]
    assert period_around(SPRING, "month").moved(-1) == (date(2026, 2, 1), date(2026, 2, 28))
    assert period_around(SPRING, "week").moved(1) == (date(2026, 3, 30), date(2026, 4, 5))
