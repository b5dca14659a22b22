"""How a protocol says which of its points are quantities of energy meters, for the Energy page."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from drivers.push import PushedPoint

Measure = Literal["total", "fix", "energy", "power", "other"]

_LONG_PERIODS_DAYS = {"day": 1, "month": 31, "year": 366}


@dataclass(frozen=True, slots=True)
class Quantity:
    """What a meter measures, and over which period."""

    name: str  # fit for a tag
    title: str
    unit: str = ""
    measure: Measure = "other"
    direction: str | None = None  # import or export
    is_reactive: bool = False
    tariff: int = 0  # 0 is all of them
    period: str | None = None  # minutes, as in "30", or day, month or year

    @property
    def is_counter(self) -> bool:
        return self.measure in ("total", "fix")

    @property
    def period_ms(self) -> int | None:
        """The longest that its period can be, leaving daylight saving aside."""
        if self.period is None:
            return None
        return 60_000 * (1440 * _LONG_PERIODS_DAYS.get(self.period, 0) or int(self.period))


class Metering(NamedTuple):
    """Which meter a point belongs to, and what of it the point measures."""

    meter: str  # unique within the device
    title: str
    quantity: Quantity
    timezone: str | None  # whose midnights end its days; by default the project's


class MeterPoint(PushedPoint):
    """A point that may be a quantity of a meter."""

    def metering(self, settings: Any) -> Metering | None:
        """`settings` are its device's."""
        raise NotImplementedError
