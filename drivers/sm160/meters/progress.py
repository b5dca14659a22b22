"""What is remembered of one SM160 between runs. The field names are in the database."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from drivers.sm160.meters.identity import CounterTrace, Owners, agreed
from drivers.sm160.meters.records import Position, Record

_log = logging.getLogger(__name__)

MAX_METERS, MAX_QUANTITIES = 256, 500
_REMEMBERED_TIMES = 6


class Stretch(NamedTuple):
    """Whose records a file holds, up to an offset."""

    end: int
    owners: Owners


@dataclass(frozen=True)
class Day:
    """One archive file."""

    owners: Owners  # of what has yet to be read
    stretches: tuple[Stretch, ...] = ()  # of what has been
    stem: str | None = None  # how its name starts
    position: Position = field(default_factory=Position)
    tail_crc: int = 0  # of the last bytes before `position`
    choice: int = 0  # it is stored for the tags of this choice and of earlier ones
    is_closed: bool = False  # it was read to its end when nothing more could come

    def owners_at(self, offset: int) -> Owners:
        return next((each.owners for each in self.stretches if offset < each.end), self.owners)

    def stretches_to(self, end: int) -> tuple[Stretch, ...]:
        if end <= self.position.offset:
            return self.stretches
        goes_on = self.stretches and self.stretches[-1].owners == self.owners
        return (*self.stretches[: -1 if goes_on else None], Stretch(end, self.owners))

    def replaced(self) -> "Day":
        """The new file may hold any of the old one's records, anywhere."""
        return Day(agreed(self.owners, *(each.owners for each in self.stretches)), stem=self.stem)


class Newest(NamedTuple):
    """A parameter's newest record, and the times of the last few."""

    times_ms: tuple[int, ...]
    value: float
    status: int

    @property
    def time_ms(self) -> int:
        return self.times_ms[-1]


@dataclass
class Progress:
    """How far the files are read, whose records they hold, and the newest of those."""

    first_day: date | None = None  # when the list of meters was first read
    listed: Owners = field(default_factory=dict)
    always_listed: Owners = field(default_factory=dict)  # what all lists so far agree on
    counters: dict[str, CounterTrace] = field(default_factory=dict)
    sure_from_ms: int = 0  # older records cannot be given to any meter
    choice: int = 0  # counts the times that tags were added
    choices: dict[str, int] = field(default_factory=dict)  # with which of them each tag came
    days: dict[date, Day] = field(default_factory=dict)
    newest: dict[str, dict[str, Newest]] = field(default_factory=dict)  # by meter, then parameter

    def choose(self, keys: Iterable[str]) -> None:
        self.choices = {key: self.choices.get(key, self.choice + 1) for key in keys}
        self.choice = max([self.choice, *self.choices.values()])

    def unread_days(self) -> list[date]:
        """Newest first."""
        days = self.days.items()
        return [name for name, day in days if not day.is_closed or day.choice < self.choice]

    def note_list(self, listed: Owners, window: list[date]) -> None:
        """`window` are the days of interest, today first."""
        self.first_day = self.first_day or window[0]
        days, newest = {}, max(self.days, default=date.max)
        for name in window:
            day = self.days.get(name) or Day(self.listed if name > newest else self.always_listed)
            days[name] = day if day.is_closed else replace(day, owners=agreed(day.owners, listed))
        self.days, self.listed = days, listed
        self.always_listed = agreed(self.always_listed, listed)

    def note_record(self, meter: str, record: Record) -> None:
        if meter not in self.newest and len(self.newest) >= MAX_METERS:
            return
        found = self.newest.setdefault(meter, {})
        known = found.get(record.param)
        if known is None and len(found) >= MAX_QUANTITIES:
            return
        times = tuple(sorted({*(known.times_ms if known else ()), record.time_ms}))
        newer = known if known and known.time_ms > record.time_ms else record
        found[record.param] = Newest(times[-_REMEMBERED_TIMES:], newer.value, newer.status)


_SAVED = TypeAdapter(Progress)


def to_saved(progress: Progress) -> object:
    return _SAVED.dump_python(progress, mode="json")


def from_saved(saved: object) -> Progress:
    try:
        return _SAVED.validate_python(saved or {})
    except ValidationError:
        _log.warning("What was saved of an SM160's meters is damaged; starting anew")
        return Progress()
