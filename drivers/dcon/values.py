"""The readings in a DCON data reply."""

import re

from drivers.dcon.settings import DconPoint
from drivers.readings import Flaw, bad

_READINGS = re.compile(rb">(?:[-+][0-9]+(?:\.[0-9]*)?)+")


def split_readings(text: bytes) -> list[float] | None:
    """Modules differ in the width of a reading, so only the signs tell where one starts."""
    if not _READINGS.fullmatch(text):
        return None
    return [float(reading) for reading in re.findall(rb"[-+][^-+]+", text)]


def judge(point: DconPoint, reading: float | None) -> float | Flaw:
    if reading is None:
        return bad(f"the module has no channel {point.channel}")
    if abs(reading) >= point.fault_from:
        return bad("the module marks this input as faulty, and gives no reason")
    return reading
