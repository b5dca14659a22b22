"""What a parameter's name means."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

Measure = Literal["total", "fix", "energy", "power", "other"]

_FLOW = re.compile(
    r"(?:r\$(?P<tariff>[0-9]{1,2})\\)?"
    r"(?:(?P<counter>total|fix)|dt\$(?P<period>[1-9][0-9]?|day|month|year))"
    r"\\(?P<direction>import|export)\\(?P<kind>[ar])\\(?P<what>[ep])\\AI"
)
_PHASE = re.compile(r"l\$([0-9]{1,2})\\(.+)")
_LONG_PERIODS_DAYS = {"day": 1, "month": 31, "year": 366}
# The stem of a tag's name, the title and the unit.
_INSTANT = {
    r"phase\v\AI": ("voltage", "Voltage", "kV"),
    r"i\AI": ("current", "Current", "kA"),
    r"a\p\AI": ("power", "Active power", "kW"),
    r"r\p\AI": ("reactive_power", "Reactive power", "kvar"),
    r"appar\p\AI": ("apparent_power", "Apparent power", "kVA"),
    r"cosfi\AI": ("power_factor", "Power factor", ""),
    r"f\AI": ("frequency", "Frequency", "Hz"),
    r"inside\t\AI": ("temperature", "Temperature inside", "°C"),
}


@dataclass(frozen=True, slots=True)
class Quantity:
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


@lru_cache(maxsize=4096)
def describe(param: str) -> Quantity:
    """An unknown parameter is called what the SM160 calls it, and has no unit."""
    flow = _FLOW.fullmatch(param)
    if flow and (flow["period"] or flow["what"] == "e"):
        return _describe_flow(flow)
    phase = _PHASE.fullmatch(param)
    if known := _INSTANT.get(phase[2] if phase else param):
        name, title, unit = known
        if phase:
            name, title = f"{name}_l{phase[1]}", f"{title} L{'-L'.join(phase[1])}"
        return Quantity(name, title, unit)
    return Quantity("_".join(re.findall(r"[^\W_]+", param.lower()))[:32] or "value", param)


def _describe_flow(flow: re.Match[str]) -> Quantity:
    tariff, period, direction = int(flow["tariff"] or 0), flow["period"], flow["direction"]
    is_reactive, is_power = flow["kind"] == "r", flow["what"] == "p"
    unit = ("kvar" if is_reactive else "kW") + ("" if is_power else "h")
    measure: Measure
    if period:
        measure = "power" if is_power else "energy"
        stem = f"{period}min" if period.isdigit() else period
        when = f"{'mean of' if is_power else 'per'} {stem.replace('min', ' min')}"
    elif flow["counter"] == "total":
        measure, stem, when = "total", "total", "running total"
    else:
        measure, stem, when = "fix", "frozen", "frozen total"
    name = f"{stem}_{direction}_{unit.lower()}"
    what = f"{'Reactive' if is_reactive else 'Active'} {'power' if is_power else 'energy'}"
    title = f"{what} {direction}, {when}"
    if tariff:
        name, title = f"{name}_t{tariff}", f"{title}, tariff {tariff}"
    return Quantity(name, title, unit, measure, direction, is_reactive, tariff, period)
