"""All of the demo's plants but the pump station, under their names in the demo project."""

from collections.abc import Callable

from drivers.dcon.simulation import DconDevice
from drivers.simulation import SimulatedDevice
from scada_web.simulator.demo.base import ModbusProcess
from scada_web.simulator.demo.electrical import ArcFurnace, Lighting, TrafficLight
from scada_web.simulator.demo.handling import Dosing, SortingConveyor
from scada_web.simulator.demo.thermal import BitumenStore, DryingChamber, Ventilation
from scada_web.simulator.models.dynamics import wave

STEP_S = 0.1
_MAX_CATCH_UP_S = 5.0  # after the computer has slept, carry on rather than replay the night


class Works:
    """Runs the demo's machines and its weather by one clock."""

    def __init__(self, clock_s: Callable[[], float]) -> None:
        shop: dict[str, ModbusProcess] = {
            "conveyor": SortingConveyor(1),
            "vent1": Ventilation(2),
            "vent2": Ventilation(3, setpoint_c=21),
            "dosing": Dosing(4),
            "furnace": ArcFurnace(6),
        }
        yard: dict[str, ModbusProcess | DryingChamber] = {
            "bitumen": BitumenStore(5),
            "lighting": Lighting(7),
            "dryer": DryingChamber(8),
            "traffic": TrafficLight(9),
        }
        self._plants = [*shop.values(), *yard.values()]
        self._weather = DconDevice(16)
        self.shop = {name: plant.device for name, plant in shop.items()}
        self.yard: dict[str, SimulatedDevice] = {name: plant.device for name, plant in yard.items()}
        self.yard["weather"] = self._weather
        self._time_s = 0.0
        self.fast_forward(STEP_S)
        self._clock_s, self._caught_up_s = clock_s, clock_s()

    def advance(self) -> None:
        """Catch up with the clock."""
        earlier_s, self._caught_up_s = self._caught_up_s, self._clock_s()
        self.fast_forward(min(self._caught_up_s - earlier_s, _MAX_CATCH_UP_S))

    def fast_forward(self, duration_s: float) -> None:
        """Live through this much, whatever the clock says."""
        for plant in self._plants:
            with plant.device.lock:
                plant.run_for(duration_s)
        self._time_s += duration_s
        warmth, gust = wave(self._time_s, 1800), wave(self._time_s, 41) * wave(self._time_s, 290)
        self._weather.inputs = [6.5 + 1.5 * warmth, 74 - 6 * warmth, 3.2 + 1.8 * gust, *[0.0] * 5]
