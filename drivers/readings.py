"""What a driver says about the values that it read."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from types import MappingProxyType
from typing import Literal, NamedTuple

Value = bool | int | float | str
Kind = Literal["bool", "int", "float", "text"]


class Quality(StrEnum):
    GOOD = "good"
    STALE = "stale"  # no fresh value; the last one may still be shown, marked as old
    BAD = "bad"  # the device answered that there is no valid value


class Flaw(NamedTuple):
    """Why one value is not good."""

    quality: Quality
    reason: str


NO_FLAWS: Mapping[int, Flaw] = MappingProxyType({})


class Result(NamedTuple):
    """The values of one block. A position that has a flaw holds None."""

    values: Sequence[Value | None]
    flaws: Mapping[int, Flaw] = NO_FLAWS


def bad(reason: str) -> Flaw:
    return Flaw(Quality.BAD, reason)


def stale(reason: str) -> Flaw:
    return Flaw(Quality.STALE, reason)


def collect(outcomes: Sequence[Value | Flaw]) -> Result:
    flaws = {position: item for position, item in enumerate(outcomes) if isinstance(item, Flaw)}
    return Result([None if isinstance(item, Flaw) else item for item in outcomes], flaws)
