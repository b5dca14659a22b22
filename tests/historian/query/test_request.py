from contextlib import suppress
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada_web.core.times import iso_utc
from scada_web.historian.query.request import QueryError, parse_range
from tests.support.archive import T0

KYIV = ZoneInfo("Europe/Kyiv")


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-01T00:00:00Z",
        "2026-01-01t00:00:00.000z",
        "2026-01-01T02:00",
        " 2026-01-01 02:00 ",
        "2026-01-01 02:00:00",
        "2026-01-01T05:30+05:30",
        "2026-01-01T05:30:00.000 05:30",
        "2026-01-01 03:00:00 03:00",
        "2026-01-01T03:00 0300",
        "2025-12-31T19:00-05",
        "20260101T000000Z",
        "01.01.2026 02:00",
        "1.1.26, 2:00",
        "01/01/2026 2 AM",
        "31/12/2025 19:00 -05:00",
        "12/31/2025 7:00:00 p.m. GMT-5",
        "2026/1/1 0:00:00,000 UTC",
        "2026-1-1T2:00",
        "1 Jan 2026 02:00",
        "01-JAN-26 12:00am Z",
        "January 1st, 2026 at 2:00",
        "1\u00a0січня 2026 р. о 02:00",
        "1 СІЧ. 2026 02:00",
        "31 грудня 2025 року 23:00-01",
        "yesterday 02:00",
        "Вчора 2:00",
        "-1d",
        "now-23h60m",
        "−24 h",
        "1 day ago",
        "24 години тому",
    ],
)
def test_spellings_of_one_moment(text):
    assert parse_range(text, text, KYIV, lambda: T0 + 86_400_000) == (T0, T0)


def test_a_date_is_its_first_local_moment():
    assert parse_range("2026-01-01", None, KYIV).from_ms == T0 - 2 * 3_600_000
    assert parse_range("today", "now", KYIV, lambda: T0) == (T0 - 2 * 3_600_000, T0)
    assert parse_range("01.02.2026", None, KYIV) == parse_range("1 Feb 2026", None, KYIV)


def test_a_day_whose_midnight_is_skipped_starts_when_the_clocks_say():
    span = parse_range("2026-03-08", None, ZoneInfo("America/Havana"))
    assert iso_utc(span.from_ms) == "2026-03-08T05:00:00.000Z"


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [
        ("01/02/2026", None, "from: '01/02/2026' is ambiguous.* 2 January 2026 or 1 February 2026"),
        (None, "2026-02-30", "to: '2026-02-30' is not"),
        ("1-2-2026 14:00", None, "is ambiguous"),
        ("31/12/26", None, "31 December 2026 or 26 December 2031"),
        ("2026-01-01 14.30", None, "with colons"),
        ("12.31.2026", None, "is not a real time: month"),
        ("2 Jan 2026 13:00 PM", None, "from 1 to 12"),
        ("2 Janvier 2026", None, "is not a time such as"),
        ("-2 months", None, "is not a duration"),
        ("-99999999999w", None, "too long ago"),
        ("26.10.2025 03:30", None, r"03:30:00\+03:00 or .*03:30:00\+02:00"),
        ("2026-01-02", "2026-01-01", "is later than to"),
        ("2025-10-26T03:30", None, "skipped or repeated .* Europe/Kyiv; add the offset"),
        ("2025-03-30T03:30", None, "skipped or repeated"),
    ],
)
def test_refusals_name_the_cause(start, end, cause):
    with pytest.raises(QueryError, match=cause):
        parse_range(start, end, KYIV)


@given(
    st.text("0123456789-:T+Z. W/hdapm")
    | st.datetimes().map(str)
    | st.just("0001-01-01T00:00+14:00")
)
def test_any_text_is_refused_or_gives_a_time_that_can_be_written(text):
    with suppress(QueryError):
        assert iso_utc(parse_range(text or "x", None, KYIV).from_ms).endswith("Z")
