"""What a parameter's name means."""

import re
from functools import lru_cache

from drivers import joined, msg
from drivers.metering import Measure, Quantity

_FLOW = re.compile(
    r"(?:r\$(?P<tariff>[0-9]{1,2})\\)?"
    r"(?:(?P<counter>total|fix)|dt\$(?P<period>[1-9][0-9]?|day|month|year))"
    r"\\(?P<direction>import|export)\\(?P<kind>[ar])\\(?P<what>[ep])\\AI"
)
_PHASE = re.compile(r"l\$([0-9]{1,2})\\(.+)")
# By period: how its energy and its power are described.
_LONG_PERIODS = {
    "day": (msg("per day"), msg("mean of day")),
    "month": (msg("per month"), msg("mean of month")),
    "year": (msg("per year"), msg("mean of year")),
}
_FLOWS = {
    "kW": msg("Active power"),
    "kWh": msg("Active energy"),
    "kvar": msg("Reactive power"),
    "kvarh": msg("Reactive energy"),
}
# The stem of a tag's name, the title and the unit.
_INSTANT = {
    r"phase\v\AI": ("voltage", msg("Voltage"), "kV"),
    r"i\AI": ("current", msg("Current"), "kA"),
    r"a\p\AI": ("power", msg("Active power"), "kW"),
    r"r\p\AI": ("reactive_power", msg("Reactive power"), "kvar"),
    r"appar\p\AI": ("apparent_power", msg("Apparent power"), "kVA"),
    r"cosfi\AI": ("power_factor", msg("Power factor"), ""),
    r"f\AI": ("frequency", msg("Frequency"), "Hz"),
    r"inside\t\AI": ("temperature", msg("Temperature inside"), "°C"),
}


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
            name = f"{name}_l{phase[1]}"
            title = joined([title, f"L{'-L'.join(phase[1])}"], " ")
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
        in_minutes = msg("per {minutes} min", period), msg("mean of {minutes} min", period)
        when = _LONG_PERIODS.get(period, in_minutes)[is_power]
    elif flow["counter"] == "total":
        measure, stem, when = "total", "total", msg("running total")
    else:
        measure, stem, when = "fix", "frozen", msg("frozen total")
    name = f"{stem}_{direction}_{unit.lower()}"
    if direction == "import":
        title = msg("{quantity} import, {when}", _FLOWS[unit], when)
    else:
        title = msg("{quantity} export, {when}", _FLOWS[unit], when)
    if tariff:
        name, title = f"{name}_t{tariff}", msg("{quantity}, tariff {number}", title, tariff)
    return Quantity(name, title, unit, measure, direction, is_reactive, tariff, period)
