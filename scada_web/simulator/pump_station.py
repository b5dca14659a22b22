"""A water booster station: mains -> inlet valve -> tank -> pump -> town.

The control loops are here, as they would be in the station's PLC.
"""

import math
import random
from collections.abc import Callable

from drivers.modbus.settings import Table
from scada_web.simulator.altivar import RATED_HZ, Altivar
from scada_web.simulator.dynamics import clamp, ramp, settle
from scada_web.simulator.modbus import ModbusDevice
from scada_web.simulator.oven_models import Mv110, Trm201

STEP_S = 0.05
_WARM_UP_S = 40.0
_LONGEST_CATCH_UP_S = 5.0  # after the computer has slept, carry on rather than replay the night

_TANK_M3, _FULL_TANK_BAR = 8.0, 0.45
_FILL_BELOW, _FILL_UNTIL, _LOW_FLOAT, _HIGH_FLOAT = 55.0, 85.0, 15.0, 95.0  # percent
_INLET_M3H, _VALVE_TRAVEL_S = 125.0, 6.0
_SHUT_OFF_BAR, _PUMP_DROOP = 6.2, 1.6e-4  # head = shut-off * speed² - droop * flow²
_TOWN_STATIC_BAR = 1.5
_GAIN_HZ_PER_BAR, _INTEGRAL_S = 2.5, 1.2

# The PLC's map.
_PUMP_ENABLED = 0  # coil
_PRESSURE_SETPOINT = 0  # holding register, 0.01 bar
_INLET_POSITION, _DELIVERED = 0, 1  # input registers: 0.1 %; 0.1 m³ in 32 bits


class PumpStation:
    """Its devices, and the water and air that connect them."""

    def __init__(self, clock_s: Callable[[], float]) -> None:
        self._noise = random.Random(0)
        self.drive = Altivar(self._noise)
        self.sensors = Mv110(16)
        self.thermostat = Trm201(32, setpoint=18.0, hysteresis=1.0)
        self.plc = ModbusDevice(1, coil={_PUMP_ENABLED: 1}, holding={_PRESSURE_SETPOINT: 400})

        self._time_s = 0.0
        self._level, self._inlet_position, self._is_filling = 58.0, 100.0, True
        self._flow_m3h, self._suction_bar, self._discharge_bar = 0.0, 0.0, _TOWN_STATIC_BAR
        self._integral_hz = 30.0
        self._delivered_m3 = 301_240.0
        self._room_c, self._heater_c, self._bearing_c = 17.2, 17.2, 47.0

        self._run_for(_WARM_UP_S)  # so that the first look is at a station in service
        self._clock_s = clock_s
        self._caught_up_s = clock_s()

    def advance(self) -> None:
        """Catch up with the clock."""
        now_s = self._clock_s()
        self._caught_up_s = max(self._caught_up_s, now_s - _LONGEST_CATCH_UP_S)
        self._caught_up_s += self._run_for(now_s - self._caught_up_s)

    def _run_for(self, duration_s: float) -> float:
        steps = round(duration_s / STEP_S)
        for _ in range(steps):
            self._time_s += STEP_S
            self._control_pressure()
            self._pump_water()
            self._fill_tank()
            self._exchange_heat()
            self._measure()
        return steps * STEP_S

    def _control_pressure(self) -> None:
        run = bool(self.plc.coil[_PUMP_ENABLED]) and self._level > _LOW_FLOAT
        error_bar = self.plc.holding[_PRESSURE_SETPOINT] / 100 - self._discharge_bar
        proportional_hz = _GAIN_HZ_PER_BAR * error_bar
        if run:
            self._integral_hz += proportional_hz * STEP_S / _INTEGRAL_S
            self._integral_hz = clamp(self._integral_hz, 0, RATED_HZ)
        speed = self.drive.frequency_hz / RATED_HZ
        # Flow goes with speed, so torque goes with its square, and power with its cube.
        torque = 0.45 * speed**2 + 0.0055 * speed * self._flow_m3h
        self.drive.step(STEP_S, run, self._integral_hz + proportional_hz, torque)

    def _pump_water(self) -> None:
        """Find where the pump's curve meets the town's, whose taps open and close."""
        taps = 43 + 10 * self._wave(97) + 5 * self._wave(31) + 1.5 * self._wave(11)
        speed = self.drive.frequency_hz / RATED_HZ
        self._suction_bar = _FULL_TANK_BAR * self._level / 100 - 1e-5 * self._flow_m3h**2
        surplus_bar = self._suction_bar + _SHUT_OFF_BAR * speed**2 - _TOWN_STATIC_BAR
        flow_m3h = math.sqrt(max(surplus_bar, 0) / (_PUMP_DROOP + taps**-2))
        self._flow_m3h = settle(self._flow_m3h, flow_m3h, 0.6, STEP_S)
        self._discharge_bar = _TOWN_STATIC_BAR + (self._flow_m3h / taps) ** 2
        self._delivered_m3 += self._flow_m3h * STEP_S / 3600

    def _fill_tank(self) -> None:
        if not _FILL_BELOW < self._level < _FILL_UNTIL:
            self._is_filling = self._level <= _FILL_BELOW
        travel = 100 * STEP_S / _VALVE_TRAVEL_S
        self._inlet_position = ramp(self._inlet_position, 100 * self._is_filling, travel)
        self._level += 100 * (self._inflow_m3h - self._flow_m3h) * STEP_S / 3600 / _TANK_M3

    @property
    def _inflow_m3h(self) -> float:
        return _INLET_M3H * self._inlet_position / 100 * (1 + 0.02 * self._wave(23))

    def _exchange_heat(self) -> None:
        self._heater_c = settle(self._heater_c, 26 if self.thermostat.is_heating else 11, 8, STEP_S)
        self._room_c = settle(self._room_c, self._heater_c, 150, STEP_S)
        bearing_c = self._room_c + 0.7 * self.drive.frequency_hz
        self._bearing_c = settle(self._bearing_c, bearing_c, 90, STEP_S)

    def _measure(self) -> None:
        gauss = self._noise.gauss
        readings = [
            gauss(self._level, 0.02),
            gauss(self._suction_bar, 0.001),
            gauss(self._discharge_bar, 0.003),
            round(self._flow_m3h * gauss(1, 0.002), 2),
            round(self._inflow_m3h * gauss(1, 0.002), 2),
            gauss(9.4 + 0.3 * self._wave(600), 0.01),
            gauss(self._bearing_c, 0.02),
            gauss(6.5 + 1.5 * self._wave(1800), 0.01),
        ]
        self.sensors.measure(self._time_s, readings)
        self.thermostat.measure(self._room_c)
        floats = [self._level <= _LOW_FLOAT, self._level >= _HIGH_FLOAT]
        self.plc.set(Table.DISCRETE, 0, floats)
        self.plc.set(Table.INPUT, _INLET_POSITION, round(10 * self._inlet_position))
        self.plc.set(Table.INPUT, _DELIVERED, int(10 * self._delivered_m3).to_bytes(4))

    def _wave(self, period_s: float) -> float:
        return math.sin(math.tau * self._time_s / period_s)
