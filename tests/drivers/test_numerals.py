"""Every numeric key takes numbers only, whatever its model declares."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field, ValidationError

from drivers import Settings, Whole
from drivers.units import parse_seconds, size_bytes

NOT_NUMBERS = [
    *("0-3600", "0_-5", "00-1", "1_0", "1__000", "0_100", "+-5", "-+5", "--5", "1-", "1e", "1.2.3"),
    *("0x", "0b11", "0o17", "1:30", "nan", "inf", "-Infinity", "1e999", "1e-999", "true", True),
    *("\u0661\u0662", "\uff11", "\u00b2", "1,5", "1,000", "1 000", "1.0_0", ""),
]


@dataclass
class Limits:
    most: float


class Pair(NamedTuple):
    count: int


class Inner(Settings):
    count: int


class Keys(Settings):
    plain: int = 0
    whole: Whole = Field(0, ge=-(10**30))
    real: float | None = None
    listed: tuple[int, ...] = ()
    names: dict[Whole, str] = Field(default_factory=dict)
    factors: dict[str, float] = Field(default_factory=dict)
    either: float | list[int] = 0.0
    limits: Limits | None = None
    again: Limits | None = None
    pair: Pair | None = None
    inner: Inner | None = None


def places(text):
    yield from ({key: text} for key in ("plain", "whole", "real", "either"))
    yield from ({key: [text]} for key in ("listed", "either", "pair"))
    yield from ({key: {"most": text}} for key in ("limits", "again", "factors"))
    yield from ({"names": {text: "on"}}, {"inner": {"count": text}})


@pytest.mark.parametrize("text", NOT_NUMBERS)
def test_what_is_not_plainly_a_number_is_refused_everywhere(text):
    for keys in places(text):
        with pytest.raises(ValidationError):
            Keys(**keys)


@pytest.mark.parametrize(
    ("text", "number"),
    [("-5", -5), ("+5", 5), (" 7 ", 7), ("5.0", 5), ("010", 10), ("09", 9), ("115_200", 115200)],
)
def test_plain_numbers_are_taken_everywhere(text, number):
    for written, typed in zip(places(text), places(number), strict=True):
        assert Keys(**written) == Keys(**typed)


def meant(text):
    """By a plain grammar that shares nothing with the one under test. None if it is no number."""
    mantissa, has_exponent, exponent = text.strip().lower().partition("e")
    unsigned = [part[1:] if part[:1] in ("+", "-") else part for part in (mantissa, exponent)]
    whole, _, decimals = unsigned[0].partition(".")
    first, *groups = whole.split("_")
    if groups and not (0 < len(first) <= 3 and all(len(each) == 3 for each in groups)):
        return None
    digits = [first + "".join(groups) + decimals, *([unsigned[1]] if has_exponent else [])]
    return Decimal(text) if all(each.isascii() and each.isdigit() for each in digits) else None


@settings(max_examples=1500, deadline=None, derandomize=True)
@given(st.text("000119+-_.,e: \u0661", max_size=7), st.sampled_from(["plain", "whole", "real"]))
def test_whatever_is_taken_has_the_value_that_a_person_reads(text, key):
    try:
        taken = getattr(Keys(**{key: text}), key)
    except ValidationError:
        return
    assert meant(text) is not None
    assert taken == float(meant(text))


def test_one_number_cannot_be_a_key_twice():
    with pytest.raises(ValidationError, match="given twice"):
        Keys(names={"1": "on", "0x1": "off"})


def test_durations_and_sizes_take_a_decimal_comma_but_no_thousands():
    assert (parse_seconds("1,5s"), parse_seconds("0,250s")) == (1.5, 0.25)
    assert size_bytes("1,5kB") == 1500
    for read, text in [(parse_seconds, "1,000ms"), (size_bytes, "2,000MB")]:
        with pytest.raises(ValueError, match="thousands"):
            read(text)
