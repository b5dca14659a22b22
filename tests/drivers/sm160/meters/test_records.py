from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from drivers.sm160.meters.quantities import describe
from drivers.sm160.meters.records import Position, parse_archive, parse_list, whole_length
from scada_web.core.times import iso_utc, to_ms
from tests.support.devices.meters import ONE, POWER, TOTAL, TWO, line, listing

KYIV = ZoneInfo("Europe/Kyiv")
NEVER_MS = 2**60
GOOD = line("20260110120000", 1, TOTAL, 313.1205)


def parse(data, start=None):
    return parse_archive(data, start or Position(), KYIV, NEVER_MS)


@pytest.mark.parametrize(
    ("stamp", "utc"),
    [
        ("20260110120000", "2026-01-10T10:00"),
        ("20260710120000", "2026-07-10T09:00"),
        ("20251231240000", "2025-12-31T22:00"),
        ("20260329030000", "2026-03-29T01:00"),  # the moment that the clock jumps from
        ("20260329240000", "2026-03-29T21:00"),  # the end of a day of 23 hours
    ],
)
def test_times_are_those_of_the_devices_zone(stamp, utc):
    (record,) = parse(line(stamp, 1, TOTAL, 1)).records
    assert iso_utc(record.time_ms).startswith(utc)


@seed(160)
@settings(max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 2000), max_size=8), st.sampled_from([10, 30, 60]))
def test_the_repeated_hour_is_told_apart_wherever_the_file_is_cut(cuts, minutes):
    first = datetime(2026, 10, 24, 23, tzinfo=UTC)
    moments = [first + timedelta(minutes=at) for at in range(0, 240, minutes)]
    data = b"".join(line(moment.astimezone(KYIV), 1, POWER, 5) for moment in moments)
    position, records = Position(), []
    for cut in [*sorted(cuts), len(data)]:
        written = data[position.offset : cut]
        parsed = parse(written[: whole_length(written)], position)
        assert parsed.bad_lines == []
        position, records = parsed.end, records + parsed.records
    assert [record.time_ms for record in records] == [to_ms(moment) for moment in moments]


@seed(160)
@settings(max_examples=150, deadline=None)
@given(st.integers(0, len(GOOD)), st.integers(0, 9), st.binary(max_size=9))
def test_a_damaged_line_costs_no_other(at, lost, noise):
    parsed = parse(GOOD + GOOD[:at] + noise + GOOD[at + lost :] + b"\n" + GOOD)
    (good,) = parse(GOOD).records
    assert parsed.records[0][1:] == parsed.records[-1][1:] == good[1:]
    assert len(parsed.records) > 2 or parsed.bad_lines


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (line("20260230120000", 1, TOTAL, 1), "is not a time"),
        (line("20260110250000", 1, TOTAL, 1), "is not a time"),
        (line("20260110120000", 1, TOTAL, "1,5"), "V='1,5' is not a number"),
        (line("20260110120000", 1, TOTAL, "nan"), "is not a number"),
        (line("20260110120000", 1, TOTAL, "1e999"), "is not a number"),
        (line("20260110120000", 1, "", 1), "is not a prefix and a parameter"),
        (b"x" * 5000 + b"\n", "over 4096 bytes"),
        (GOOD[:30], "is not a record"),  # and the next record follows on the same line
    ],
)
def test_a_bad_line_is_named_and_the_rest_kept(bad, cause):
    parsed = parse(GOOD + bad + GOOD)
    (bad_line,) = parsed.bad_lines
    assert (len(parsed.records), bad_line.number) == (2, 2)
    assert cause in bad_line.cause


def test_the_code_page_and_a_root_element():
    head = b'<?xml version="1.0" encoding="windows-1251"?>\n<records>\n'
    parsed = parse(head + line("20260110120000", "self", "Вхід &amp; GPRS", 1) + b"</records>")
    assert ([record.name for record in parsed.records], parsed.bad_lines) == (
        ["self\\Вхід & GPRS"],
        [],
    )


def test_a_prefix_that_two_meters_claim_is_nobodys():
    meters, bad_lines = parse_list(listing(ONE, TWO) + listing("24-5") + b'<r D="dev$3" />')
    assert meters == {"dev$1": None, "dev$2": TWO}
    assert [each.number for each in bad_lines] == [3, 4]


@pytest.mark.parametrize(
    ("param", "title", "unit"),
    [
        (TOTAL, "Active energy import, running total", "kWh"),
        (r"r$2\fix\export\r\e\AI", "Reactive energy export, frozen total, tariff 2", "kvarh"),
        (r"dt$day\import\a\e\AI", "Active energy import, per day", "kWh"),
        (POWER, "Active power import, mean of 30 min", "kW"),
        (r"l$12\phase\v\AI", "Voltage L1-L2", "kV"),
        (r"l$3\i\AI", "Current L3", "kA"),
        (r"l$1\appar\p\AI", "Apparent power L1", "kVA"),
        (r"GPRS\State\DI", r"GPRS\State\DI", ""),
    ],
)
def test_names_and_units(param, title, unit):
    assert (describe(param).title, describe(param).unit) == (title, unit)
