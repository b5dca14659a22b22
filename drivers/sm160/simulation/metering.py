"""An SM160 whose meters write archives.

Each record follows from its time alone, so a file only ever grows, also across a restart.
"""

import math
import random
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache
from itertools import accumulate
from typing import NamedTuple
from zoneinfo import ZoneInfo

from drivers import Value, numbers
from drivers.modbus.simulation.tcp_bus import ModbusTcpBus
from drivers.simulation import DeviceSimulation, SimulationSetup
from drivers.sm160.settings import Sm160Point
from drivers.sm160.simulation.device import STORE, Sm160Device, now_ms

DAYS_KEPT = 35

_SLOT_MIN, _SLOT, _SLOTS_A_DAY = 30, timedelta(minutes=30), 48
_ORIGIN = datetime(2001, 1, 1, tzinfo=UTC)  # a Monday
_CYCLE_DAYS = 91  # after which the load repeats
_DAY_TARIFF, _NIGHT_TARIFF = 1, 2
_FILE = re.compile(re.escape(STORE) + r"arh_(\d{8})\.xml")
_FLOW = re.compile(r"(?:r\$(\d+)\\)?(total|fix|dt\$\w+)\\(import|export)\\([ar])\\([ep])\\AI")
_SHARES = {("import", "a"): 1, ("import", "r"): 0.36, ("export", "a"): 0, ("export", "r"): 0.01}
_TYPICAL = {r"\v\AI": 0.23, r"\i\AI": 0.04, r"cosfi\AI": 0.94, r"f\AI": 50, r"\t\AI": 28}


class _Load(NamedTuple):
    idle_kw: float
    working_kw: float  # on top of that
    weekend_share: float
    by_hour: str  # tenths of the working load, by UTC hour


_LOADS = (
    _Load(14, 70, 0.25, "111112479998699875432211"),  # a works
    _Load(2.5, 14, 0.9, "211113798655655567898643"),  # a town's water supply
)


class MeteredSm160(Sm160Device):
    """`meters` gives the parameters that each meter records, by its KIND-SERIAL."""

    def __init__(
        self,
        meters: Mapping[str, Collection[str]],
        unit: int = 255,
        *,
        user: str = "root",
        password: str,
        zone: tzinfo = UTC,
        clock: Callable[[], int] = now_ms,
    ) -> None:
        super().__init__(unit, user=user, password=password, clock=clock)
        self._zone = zone
        self._params = list(meters.values())
        listed = (
            '<r D="dev${}" K="{}" S="{}" />\n'.format(number, *meter.split("-", 1))
            for number, meter in enumerate(meters, 1)
        )
        self.files[STORE + "serial.xml"] = "".join(listed).encode("cp1251", "replace")

    def file(self, path: str) -> bytes | None:
        if match := _FILE.fullmatch(path):
            with suppress(ValueError):  # no such date
                return self._archive(date.fromisoformat(match[1]))
        return super().file(path)

    def _archive(self, day: date) -> bytes | None:
        latest = (datetime.fromtimestamp(self._clock() // 1000, UTC) - _ORIGIN) // _SLOT
        if not 0 <= (self._moment(latest).date() - day).days <= DAYS_KEPT:
            return None
        slots = range(self._midnight(day), min(self._midnight(day + timedelta(1)), latest + 1))
        lines = (line for slot in slots for line in self._lines(slot))
        return "".join(lines).encode("cp1251", "replace")

    def _moment(self, slot: int) -> datetime:
        return (_ORIGIN + slot * _SLOT).astimezone(self._zone)

    def _midnight(self, day: date) -> int:
        return math.ceil((datetime.combine(day, time(), self._zone) - _ORIGIN) / _SLOT)

    def _lines(self, slot: int) -> Iterator[str]:
        """What is written as the half hour before `slot` ends."""
        stamp = f"{self._moment(slot):%Y%m%d%H%M%S}000000"
        for index, params in enumerate(self._params):
            for param in params:
                value = self._value(_LOADS[index % len(_LOADS)], param, slot)
                if value is not None:
                    yield f'<r S="{stamp}" N="dev${index + 1}\\{param}" V="{value:.4f}" T="0" />\n'

    def _value(self, load: _Load, param: str, slot: int) -> float | None:
        if not (flow := _FLOW.fullmatch(param)):
            typical = next((value for end, value in _TYPICAL.items() if param.endswith(end)), 10)
            return typical * (1 + 0.002 * math.sin(slot))
        tariff, measure, direction, kind, what = flow.groups()

        def total(at: int) -> float:
            return _SHARES[direction, kind] * _total_kwh(load, int(tariff or 0), at)

        moment = self._moment(slot)
        is_midnight = slot == self._midnight(moment.date())
        if measure in ("total", "fix"):
            return total(slot) if measure == "total" or is_midnight else None
        period = measure.removeprefix("dt$")
        eve = moment.date() - timedelta(1)
        if period.isdigit() and int(period) <= _SLOT_MIN:
            start, share = slot - 1, int(period) / _SLOT_MIN
        elif period == "60" and moment.minute == 0:
            start, share = slot - 2, 1
        elif is_midnight and (period == "day" or (period == "month" and moment.day == 1)):
            start, share = self._midnight(eve if period == "day" else eve.replace(day=1)), 1
        else:
            return None
        energy = total(slot) - total(start)
        return energy * share if what == "e" else energy * 2 / (slot - start)


class Sm160Simulation(DeviceSimulation):
    """A project's SM160. Its clock runs and its meters count by themselves."""

    network_bus = ModbusTcpBus
    device: MeteredSm160

    def build(self, setup: SimulationSetup) -> MeteredSm160:
        self.fixed.update(*map(self.places, setup.points))
        settings, meters = setup.settings, dict[str, list[str]]()
        for point in setup.points:
            if point.meter and point.param:
                meters.setdefault(point.meter, []).append(point.param)
        return MeteredSm160(
            meters,
            settings.address,
            user=settings.user,
            password=settings.password.get_secret_value(),
            zone=ZoneInfo(settings.timezone or setup.timezone),
        )

    def put(self, point: Sm160Point, value: Value) -> None:
        device = self.device
        if point.contact:
            bit = point.contact - 1
            device.contacts = device.contacts & ~(1 << bit) | numbers.as_bit(value) << bit
        elif point.item == "clock_offset":
            device.time_ms = now_ms() + round(1000 * numbers.unscale(point, value))
        else:
            raise ValueError("of an SM160, only the contacts and clock_offset can be set")


def _total_kwh(load: _Load, tariff: int, slot: int) -> float:
    totals_wh = _cycle_totals_wh(load, tariff)
    cycles, within = divmod(slot, _CYCLE_DAYS * _SLOTS_A_DAY)
    return (cycles * totals_wh[-1] + totals_wh[within]) / 1000


@cache
def _cycle_totals_wh(load: _Load, tariff: int) -> list[int]:
    """The total at the start of each half hour of a cycle, and at its end."""
    chance = random.Random(load.by_hour)
    used_wh = []
    for day in range(_CYCLE_DAYS):
        busy = chance.uniform(0.85, 1.1) * (load.weekend_share if day % 7 >= 5 else 1)
        for slot in range(_SLOTS_A_DAY):
            hour = slot // 2
            tenths = (int(load.by_hour[hour]) + int(load.by_hour[(slot + 1) // 2 % 24])) / 2
            power_kw = load.idle_kw + load.working_kw * busy * tenths / 10
            energy_wh = round(500 * power_kw * chance.uniform(0.95, 1.05))
            counts = tariff in (0, _DAY_TARIFF if 7 <= hour < 23 else _NIGHT_TARIFF)
            used_wh.append(energy_wh if counts else 0)
    return list(accumulate(used_wh, initial=0))
