"""Dates and times as people type them. Nothing here depends on the system's locale."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import reduce
from zoneinfo import ZoneInfo

from drivers.messages import Message, msg
from drivers.units import parse_seconds

_MAX_LENGTH = 80
_MONTHS = (
    ("january", "січень", "січня"),
    ("february", "лютий", "лютого"),
    ("march", "березень", "березня"),
    ("april", "квітень", "квітня"),
    ("may", "травень", "травня"),
    ("june", "червень", "червня"),
    ("july", "липень", "липня"),
    ("august", "серпень", "серпня"),
    ("september", "вересень", "вересня"),
    ("october", "жовтень", "жовтня"),
    ("november", "листопад", "листопада"),
    ("december", "грудень", "грудня"),
)
_DAYS_BACK = {"": 0, "today": 0, "сьогодні": 0, "yesterday": 1, "вчора": 1, "учора": 1}

# In a URL an unescaped + arrives as a space.
_LOST_PLUS = re.compile(r"((?:t\d\d|\d:)\d\d[\d:.,]*) (\d\d(?::?\d\d)?)$")
# Python would read 14.30 as 0.3 s past 14:00.
_DOTTED_CLOCK = re.compile(r"[t ]\d\d(?::\d\d)?[.,]\d+(?:z|[+-][\d:]+)?$")
_AGO = re.compile(r"(?:now|зараз)? ?- ?(.+)|(.+) (?:ago|тому)")
_CLOCK = re.compile(
    r"(?:^|,? (?:at |о |об )?|(?<=\d)t)(?P<hour>\d\d?)(?=:| ?[ap]\.?m)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?$"
)
_YEAR_WORD = re.compile(r" ?(?:р\.?|року)$")
_NUMERIC = re.compile(r"(\d{1,4})([./-]) ?(\d\d?)\2 ?(\d{1,4})")
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[^\W\d]{3,})"
_NAMED = (
    re.compile(rf"{_DAY}[ ./-]*{_MONTH}[ .,/-]*(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"{_MONTH}[ ./-]*{_DAY}[ .,/-]+(?P<year>\d{{4}})"),
    re.compile(rf"(?P<year>\d{{4}})[ ./-]*{_MONTH}[ ./-]*{_DAY}"),
)
_NOT_A_TIME = msg(
    "is not a time such as 2026-01-31 08:00, 31.01.2026 08:00, 31 Jan 2026, yesterday or -2h"
)
_PYTHON_REASONS = (  # as `datetime` words them
    msg("day is out of range for month"),
    msg("month must be in 1..12"),
    msg("hour must be in 0..23"),
    msg("minute must be in 0..59"),
    msg("second must be in 0..59"),
)


class UnclearTime(ValueError):
    """Text that is not one certain time. The message goes on from the text that was typed."""


def parse_time(typed: str, now: datetime, zone: ZoneInfo) -> datetime:
    """A time without an offset is in `zone`, and a date alone is its first moment."""
    if len(typed) > _MAX_LENGTH:
        raise UnclearTime(_NOT_A_TIME)
    text = " ".join(re.sub("[−–]", "-", typed).lower().split())
    if text in ("now", "зараз"):
        return now
    try:
        if ago := _AGO.fullmatch(text):
            return now.astimezone(UTC) - timedelta(seconds=parse_seconds(ago[1] or ago[2]))
        day, clock = _day_and_clock(_LOST_PLUS.sub(r"\1+\2", text), now.astimezone(zone).date())
    except UnclearTime:
        raise
    except OverflowError:
        raise UnclearTime(msg("is too long ago")) from None
    except ValueError as error:
        reason = next((known for known in _PYTHON_REASONS if known == str(error)), error)
        raise UnclearTime(msg("is not a real time: {reason}", reason)) from None
    moment = datetime.combine(day, clock or time())
    if moment.tzinfo:
        return moment
    moment = moment.replace(tzinfo=zone)
    if clock is not None and moment.utcoffset() != moment.replace(fold=1).utcoffset():
        first, second = moment.isoformat(), moment.replace(fold=1).isoformat()
        raise UnclearTime(
            msg(
                "is skipped or repeated when the clocks change in {zone}; add the offset, as in "
                "{first} or {second}",
                zone.key,
                first,
                second,
            )
        )
    return moment


def _day_and_clock(text: str, today: date) -> tuple[date, time | None]:
    if _DOTTED_CLOCK.search(text) and text[:4].isdigit():
        raise ValueError(msg("write the time of day with colons"))
    with suppress(ValueError):
        return date.fromisoformat(text.upper()), None
    with suppress(ValueError):
        moment = datetime.fromisoformat(text.upper())
        return moment.date(), moment.timetz()
    if clock := _CLOCK.search(text):
        return _day(text[: clock.start()], today), _clock(clock)
    if not text:
        raise UnclearTime(_NOT_A_TIME)
    return _day(text, today), None


def _clock(found: re.Match[str]) -> time:
    hour, minute, second, hours, minutes = (
        int(found[name] or 0) for name in ("hour", "minute", "second", "hours", "minutes")
    )
    if found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(msg("with AM or PM the hour is from 1 to 12"))
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    offset = timedelta(hours=hours, minutes=minutes) * (-1 if found["sign"] == "-" else 1)
    zone = timezone(offset) if found["utc"] or found["sign"] else None
    return time(hour, minute, second, int((found["fraction"] or "").ljust(6, "0")[:6]), zone)


def _day(text: str, today: date) -> date:
    if text in _DAYS_BACK:
        return today - timedelta(days=_DAYS_BACK[text])
    text = _YEAR_WORD.sub("", text)
    if numeric := _NUMERIC.fullmatch(text):
        return _numeric_day(*numeric.groups())
    for pattern in _NAMED:
        if named := pattern.fullmatch(text):
            for month, names in enumerate(_MONTHS, 1):
                if any(name.startswith(named["month"]) for name in names):
                    return _date(named["year"], str(month), named["day"])
    raise UnclearTime(_NOT_A_TIME)


def _numeric_day(first: str, separator: str, second: str, third: str) -> date:
    if len(first) == 4:
        return _date(first, second, third)
    if separator == ".":  # wherever dots are written, the day comes first
        return _date(third, second, first)
    readings: set[date] = set()
    for order in (third, second, first), (third, first, second), (first, second, third):
        with suppress(ValueError):
            readings.add(_date(*order))
    if len(readings) > 1:
        named = map(_spelled, sorted(readings))
        dates = reduce(lambda others, last: msg("{others} or {last}", others, last), named)
        raise UnclearTime(msg("is ambiguous: it could be {dates}; write the one you mean", dates))
    return readings.pop() if readings else _date(third, second, first)


def _spelled(day: date) -> str:
    """With the month's name in English. Other languages get dots, which are as certain."""
    english = f"{day.day} {_MONTHS[day.month - 1][0].title()} {day.year}"
    return Message.of(english, "{date}", {"date": f"{day:%d.%m.%Y}"})


def _date(year: str, month: str, day: str) -> date:
    if len(year) not in (2, 4):
        raise ValueError(msg("write the year with four digits"))
    return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
