"""A simulated sensor."""

import time
from weakref import WeakKeyDictionary

from beacon_protocol.driver import BeaconPoint
from beacon_protocol.frames import Report
from drivers import Value, numbers
from drivers.simulation import (
    DeviceSimulation,
    FaultKind,
    SimulatedDevice,
    SimulationSetup,
    add_faults,
)

_EVERY_S = 0.25
_CLOCK_BEHIND_MS = 2000
_KEPT_AGO_MS = 600_000

add_faults({"flat-battery": FaultKind("", "A beacon reports that it cannot measure")})


class Sensor(SimulatedDevice):
    """Greets each connection with a report that it kept, and then reports its present values."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.values: dict[str, float] = {}
        self._sent_s: WeakKeyDictionary[object, float] = WeakKeyDictionary()

    def unasked(self, master: object, now_s: float) -> bytes:
        sent_s, time_ms = self._sent_s.get(master), round(1000 * time.time()) - _CLOCK_BEHIND_MS
        if sent_s is not None and now_s - sent_s < _EVERY_S:
            return b""
        self._sent_s[master] = now_s
        with self.lock:
            if sent_s is None:
                return Report("OLD", self.name, time_ms - _KEPT_AGO_MS, self.values).encode()
            if self.faults.strikes("flat-battery") is not None:
                return Report("FAULT", self.name, time_ms, {}).encode()
            return Report("NOW", self.name, time_ms, self.values).encode()


class BeaconSimulation(DeviceSimulation):
    device: Sensor

    def build(self, setup: SimulationSetup) -> Sensor:
        return Sensor(setup.settings.sensor)

    def put(self, point: BeaconPoint, value: Value) -> None:
        self.device.values[point.quantity] = float(numbers.unscale(point, value))
