"""All that a diagnosis is drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers import Cause
from drivers.line import Symptom


@dataclass(frozen=True)
class DeviceEvidence:
    name: str
    misses: tuple[Cause, ...] = ()  # the latest since its last answer, oldest first
    is_failing: bool = False  # even a probe went unanswered
    answers_as: str | None = None  # another protocol, in which it did answer


class Overload(NamedTuple):
    """The period and the real cycle of the tags that are furthest behind."""

    period_s: float
    cycle_s: float


@dataclass(frozen=True)
class Evidence:
    devices: tuple[DeviceEvidence, ...] = ()
    # On how many separate occasions each was lately noticed.
    symptoms: Mapping[Symptom, int] = field(default_factory=dict)
    is_network: bool = False
    expects_echo: bool = False
    overload: Overload | None = None
