from contextlib import suppress
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada_web.archive.query import QueryError, parse_range
from scada_web.times import iso_utc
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
    ],
)
def test_spellings_of_one_moment(text):
    assert parse_range(text, text, KYIV) == (T0, T0)


def test_a_date_is_its_first_local_moment():
    assert parse_range("2026-01-01", None, KYIV).from_ms == T0 - 2 * 3_600_000


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [
        ("01/02/2026", None, "from: '01/02/2026' is not an ISO 8601 time"),
        (None, "2026-02-30", "to: '2026-02-30' is not"),
        ("2026-01-02", "2026-01-01", "is later than to"),
        ("2025-10-26T03:30", None, "skipped or repeated .* Europe/Kyiv; add the offset"),
        ("2025-03-30T03:30", None, "skipped or repeated"),
    ],
)
def test_refusals_name_the_cause(start, end, cause):
    with pytest.raises(QueryError, match=cause):
        parse_range(start, end, KYIV)


@given(st.text("0123456789-:T+Z. W") | st.datetimes().map(str) | st.just("0001-01-01T00:00+14:00"))
def test_any_text_is_refused_or_gives_a_time_that_can_be_written(text):
    with suppress(QueryError):
        assert iso_utc(parse_range(text or "x", None, KYIV).from_ms).endswith("Z")
