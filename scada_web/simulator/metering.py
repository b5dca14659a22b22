"""The demo's SM160 and its two meters.

Each record follows from its time alone, so a file only ever grows, also across a restart.
"""

import random
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from scada_web.simulator.sm160 import STORE, Sm160Device
from scada_web.times import Clock, now_ms, to_datetime, to_ms

DAYS_KEPT = 35

_SLOT_MS, _SLOTS_A_DAY = 1_800_000, 48
_ORIGIN_MS = to_ms(datetime.fromisoformat("2024-01-01T00:00Z"))  # a Monday
_CYCLE_DAYS = 91  # after which the load repeats
_DAY_TARIFF, _NIGHT_TARIFF = 1, 2


class _Meter(NamedTuple):
    kind: int
    serial: int
    idle_kw: float
    working_kw: float  # on top of that
    weekend_share: float
    by_hour: str  # tenths of the working load


_METERS = (
    _Meter(24, 310879, 38, 210, 0.25, "111112479998699875432211"),
    _Meter(127, 452016, 2.5, 14, 0.9, "211113798655655567898643"),
)


class DemoConcentrator(Sm160Device):
    """Its files are in UTC."""

    def __init__(self, password: str, clock: Clock = now_ms) -> None:
        super().__init__(password=password, clock=clock)
        self.contacts = 0b000011
        listed = [(f"dev${n}", meter.kind, meter.serial) for n, meter in enumerate(_METERS, 1)]
        lines = (
            f'<r D="{prefix}" K="{kind}" S="{serial}" />\n'
            for prefix, kind, serial in [("self", 128, 1604), *listed]
        )
        self.files[STORE + "serial.xml"] = "".join(lines).encode()

    def file(self, path: str) -> bytes | None:
        latest = (self._clock() - _ORIGIN_MS) // _SLOT_MS
        today = latest // _SLOTS_A_DAY
        for day in range(today - DAYS_KEPT, today + 1):
            first = day * _SLOTS_A_DAY
            if path == f"{STORE}arh_{_moment(first):%Y%m%d}.xml":
                slots = range(first, min(first + _SLOTS_A_DAY, latest + 1))
                return "".join(line for slot in slots for line in _lines(slot)).encode()
        return super().file(path)


def _moment(slot: int) -> datetime:
    return to_datetime(_ORIGIN_MS + slot * _SLOT_MS)


def _lines(slot: int) -> Iterator[str]:
    """What is written as the half hour before `slot` ends."""
    stamp = f"{_moment(slot):%Y%m%d%H%M%S}000000"
    for number, meter in enumerate(_METERS, 1):
        for name, value in _records(meter, slot):
            yield f'<r S="{stamp}" N="dev${number}\\{name}" V="{value:.4f}" T="0" />\n'


def _records(meter: _Meter, slot: int) -> Iterator[tuple[str, float]]:
    power_kw = 2 * (_total_kwh(meter, 0, slot) - _total_kwh(meter, 0, slot - 1))
    yield r"dt$30\import\a\p\AI", power_kw
    yield r"dt$30\import\r\p\AI", 0.2 * meter.idle_kw + 0.31 * power_kw
    for tariff in (0, _DAY_TARIFF, _NIGHT_TARIFF):
        yield rf"r${tariff}\total\import\a\e\AI", _total_kwh(meter, tariff, slot)
        if slot % _SLOTS_A_DAY == 0:
            yield rf"r${tariff}\fix\import\a\e\AI", _total_kwh(meter, tariff, slot)


def _total_kwh(meter: _Meter, tariff: int, slot: int) -> float:
    totals_wh = _cycle_totals_wh(meter)[tariff]
    cycles, within = divmod(slot, _CYCLE_DAYS * _SLOTS_A_DAY)
    return (cycles * totals_wh[-1] + totals_wh[within]) / 1000


@cache
def _cycle_totals_wh(meter: _Meter) -> dict[int, list[int]]:
    """By tariff, the total at the start of each half hour of a cycle, and at its end."""
    chance = random.Random(meter.serial)
    used: list[tuple[int, int]] = []
    for day in range(_CYCLE_DAYS):
        busy = chance.uniform(0.85, 1.1) * (meter.weekend_share if day % 7 >= 5 else 1)
        for slot in range(_SLOTS_A_DAY):
            hour = slot // 2
            tenths = (int(meter.by_hour[hour]) + int(meter.by_hour[(slot + 1) // 2 % 24])) / 2
            power_kw = meter.idle_kw + meter.working_kw * busy * tenths / 10
            energy_wh = round(500 * power_kw * chance.uniform(0.95, 1.05))
            used.append((_DAY_TARIFF if 7 <= hour < 23 else _NIGHT_TARIFF, energy_wh))
    return {
        tariff: list(accumulate((wh * (tariff in (0, own)) for own, wh in used), initial=0))
        for tariff in (0, _DAY_TARIFF, _NIGHT_TARIFF)
    }
