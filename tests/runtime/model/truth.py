"""What really happened in the field. It imports nothing of the server. Times are true ones, in ms.

Each meter counts at a steady rate of its own, so a figure that belongs to another meter shows.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

MODULUS = 4_000_000_000
LIMIT = 50  # of the level


class Cause(Enum):
    """The only reasons for which anything may be missing. A failing database is not one."""

    OUTAGE = auto()
    OFF = auto()
    KILL = auto()  # the last two seconds before it
    EDIT = auto()
    CLOCK_STEP = auto()


class Reading(NamedTuple):
    """An answer that a meter gave."""

    time_ms: int
    clock_ms: int  # what the server's clock showed
    energy: int
    level: int
    used: int  # by all the meters that have stood in this place


@dataclass
class Replacement:
    time_ms: int
    closing: int
    opening: int
    is_recorded: bool = False


@dataclass
class Alarm:
    is_active: bool = False
    is_answered: bool = True
    is_in_service: bool = True

    def judge(self, level):
        if level > LIMIT and not self.is_active:
            self.is_answered = False
        self.is_active = level > LIMIT

    def switch_service(self):
        self.is_in_service = not self.is_in_service
        self.is_answered = not self.is_active

    @property
    def state(self):
        if not self.is_in_service:
            return "out-of-service"
        if self.is_active:
            return "acknowledged" if self.is_answered else "unacknowledged"
        return "normal" if self.is_answered else "returned"


@dataclass
class Meter:
    """A meter, with the total, the memory value and the alarm that the project has for it."""

    unit: int
    flow: int  # counts in a second
    offset: int  # of what it shows from what was used
    level: int = 0
    memory: list[int] = field(default_factory=list)  # every value that it has had
    alarm: Alarm = field(default_factory=Alarm)
    readings: list[Reading] = field(default_factory=list)
    replacements: list[Replacement] = field(default_factory=list)
    causes: list[tuple[Cause, int, int]] = field(default_factory=list)

    @property
    def max_per_hour(self):
        """What the project states, which it does for only one meter."""
        return 2 * 3600 * self.flow if self.unit == 1 else None

    def used(self, time_ms):
        return self.flow * time_ms // 1000

    def energy(self, time_ms):
        return (self.offset + self.used(time_ms)) % MODULUS

    def read(self, time_ms, clock_ms):
        reading = Reading(time_ms, clock_ms, self.energy(time_ms), self.level, self.used(time_ms))
        self.readings.append(reading)
        self.alarm.judge(self.level)
        return reading

    def replace(self, time_ms):
        """The new one is far from where the old one could be: else nobody could notice it."""
        closing = self.energy(time_ms)
        self.offset += MODULUS * 37 // 100
        self.replacements.append(Replacement(time_ms, closing, self.energy(time_ms)))

    def recorded_readings(self):
        for each in self.replacements:
            for energy in (each.closing, each.opening) * each.is_recorded:
                yield Reading(each.time_ms, each.time_ms, energy, 0, self.used(each.time_ms))

    def causes_in(self, from_ms, to_ms):
        return {cause for cause, start, end in self.causes if start <= to_ms and from_ms <= end}

    def total_range(self, polls):
        """The least and the most that the total of its flow may be."""
        sure_ms = possible_ms = 0
        for before, after in pairwise(polls):
            causes = self.causes_in(before.time_ms, after.time_ms)
            length_ms = after.time_ms - before.time_ms
            if not causes:
                sure_ms += length_ms
            if not causes or (Cause.OFF not in causes and length_ms < 5000):
                possible_ms += length_ms
        return self.flow * sure_ms / 1000, self.flow * possible_ms / 1000
