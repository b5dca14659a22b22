"""Three plants that hold a quantity by heating: ventilation, drying and a bitumen store."""

from drivers.modbus.simulation.device import ModbusDevice
from drivers.oven.simulation import OvenDevice, float32, read_float
from scada_web.simulator.demo.base import ModbusProcess, Process
from scada_web.simulator.models.dynamics import Loop, ramp, settle


class Ventilation(ModbusProcess):
    """An air handler. The damper opens, the fans start, and only then may the heater work."""

    _BELT_BREAKS, _HEATER_FAILS, _HEATER_STICKS = 1, 2, 3
    _SUPPLY_RPM, _EXHAUST_RPM, _RPM_PER_S = 1350, 1200, 200
    _OUTDOOR_C, _HEATER_RISE_C, _OCCUPANTS_C, _UNHEATED_C = 6.5, 30.0, 2.0, 16.0
    _NO_FLOW_TRIP_S = 12.0

    def __init__(self, unit: int, setpoint_c: float = 22.5) -> None:
        super().__init__(ModbusDevice(unit), [round(10 * setpoint_c)])
        self._room_c, self._supply_c = setpoint_c, setpoint_c - self._OCCUPANTS_C
        self._heater = 100 * (self._supply_c - self._OUTDOOR_C) / self._HEATER_RISE_C
        self._loop = Loop(gain=8, integral_s=60, output=self._heater)
        self._supply_rpm, self._exhaust_rpm = float(self._SUPPLY_RPM), float(self._EXHAUST_RPM)
        self._damper, self._no_flow_s = 100.0, 0.0

    def _step(self, step_s: float) -> None:
        self._damper = ramp(self._damper, 100 * self.is_running, 25 * step_s)
        blows = self.is_running and self._damper > 50
        supply_rpm = self._SUPPLY_RPM * (blows and self.provoked != self._BELT_BREAKS)
        change_rpm = self._RPM_PER_S * step_s
        self._supply_rpm = ramp(self._supply_rpm, supply_rpm, change_rpm)
        self._exhaust_rpm = ramp(self._exhaust_rpm, self._EXHAUST_RPM * blows, change_rpm)
        has_flow = self._supply_rpm > self._SUPPLY_RPM / 2
        self._no_flow_s = self._no_flow_s + step_s if self.is_running and not has_flow else 0.0
        self.is_tripped |= self._no_flow_s > self._NO_FLOW_TRIP_S
        if blows and has_flow:
            self._heat(step_s)
        else:
            self._heater = 0.0
            self._supply_c = settle(self._supply_c, self._room_c, 30, step_s)
            self._room_c = settle(self._room_c, self._UNHEATED_C, 600, step_s)

    def _heat(self, step_s: float) -> None:
        self._heater = self._loop.step(self.device.holding[1] / 10 - self._room_c, step_s)
        power = {self._HEATER_FAILS: 0, self._HEATER_STICKS: 100}.get(self.provoked, self._heater)
        outdoor_c = self._OUTDOOR_C + 1.5 * self._wave(1800)
        heated_c = outdoor_c + self._HEATER_RISE_C * power / 100
        self._supply_c = settle(self._supply_c, heated_c, 6, step_s)
        occupants_c = self._OCCUPANTS_C + self._wave(170 + 40 * self.device.unit)
        self._room_c = settle(self._room_c, self._supply_c + occupants_c, 60, step_s)

    def _show(self) -> None:
        self._measure(
            10 * self._room_c,
            self._supply_rpm * self._noise.gauss(1, 0.001),
            self._exhaust_rpm * self._noise.gauss(1, 0.001),
            10 * self._heater,
            10 * self._supply_c,
            self._damper,
        )


class DryingChamber(Process):
    """An OVEN controller. The warmer the chamber, the drier the product that leaves it."""

    _FAN_SEIZES, _HEATER_FAILS = 1, 2
    _FAN_RPM, _COLD_C, _TRIP_C = 960, 25.0, 75.0
    _RISE_C, _RISE_WITHOUT_FAN_C = 43.0, 70.0
    _WET, _DRIED_PER_C = 22.0, 0.4  # percent of moisture

    def __init__(self, address: int) -> None:
        super().__init__(seed=address)
        self.device = OvenDevice(address)
        self.device.set("SP", float32(8), writable=lambda data: 6 <= read_float(data) <= 10)
        for name, value in {"r-S": 1, "tESt": 0, "rSt": 0}.items():
            self._command(name, value)
        self._moisture, self._chamber_c, self._heater = 8.0, 60.0, 81.0
        self._fan_rpm = float(self._FAN_RPM)
        self._loop = Loop(gain=8, integral_s=60, output=self._heater)

    def _command(self, name: str, value: int) -> None:
        self.device.set(name, bytes([value]), writable=True)

    def _take_commands(self) -> bool:
        self.is_enabled = bool(self.device.get("r-S")[0])
        self.provoked = self.device.get("tESt")[0]
        self._target = read_float(self.device.get("SP"))
        return bool(self.device.get("rSt")[0])

    def _mend(self) -> None:
        super()._mend()
        self._command("tESt", 0)

    def _step(self, step_s: float) -> None:
        blows = self.is_running and self.provoked != self._FAN_SEIZES
        self._fan_rpm = ramp(self._fan_rpm, self._FAN_RPM * blows, 160 * step_s)
        error = self._moisture - self._target
        self._heater = self._loop.step(error, step_s) if self.is_running else 0.0
        power = 0.0 if self.provoked == self._HEATER_FAILS else self._heater / 100
        rise_c = power * (self._RISE_C if blows else self._RISE_WITHOUT_FAN_C)
        self._chamber_c = settle(self._chamber_c, self._COLD_C + rise_c, 25, step_s)
        self.is_tripped |= self._chamber_c > self._TRIP_C
        if self.is_running:  # otherwise the feed stands, and the product stays as it is
            dried = self._DRIED_PER_C * (self._chamber_c - self._COLD_C) * blows
            wet = self._WET + 0.6 * self._wave(420)
            self._moisture = settle(self._moisture, wet - dried, 60, step_s)

    def _show_state(self) -> None:
        self._command("rSt", self._reset.is_on)
        self.device.set("StAt", bytes([self.is_running | self.is_tripped << 1]))

    def _show(self) -> None:
        self.device.set("PV", float32(round(self._noise.gauss(self._moisture, 0.01), 2)))
        self.device.set("tEmP", float32(round(self._chamber_c, 2)))
        self.device.set("out", float32(round(self._heater, 1)))
        self.device.set("FAn", round(self._fan_rpm * self._noise.gauss(1, 0.001)).to_bytes(2))


class BitumenStore(ModbusProcess):
    """A tank that loses heat to the air, warmed by hot oil through a servo valve and a coil."""

    _VALVE_RUNS_OPEN, _OIL_GOES_COLD = 1, 2
    _HOT_OIL_C, _COLD_OIL_C, _AIR_C = 240.0, 90.0, 20.0
    _COIL_S, _LOSS_S = 285.0, 900.0  # time constants, the first with the valve wide open
    _TRAVEL_PER_S, _TRIP_DEVIATION = 5.0, 20.0  # percent

    def __init__(self, unit: int) -> None:
        super().__init__(ModbusDevice(unit), [1350])
        self._bitumen_c, self._oil_c = 135.0, self._HOT_OIL_C
        self._valve = self._expected = 35.0
        self._loop = Loop(gain=8, integral_s=80, output=self._valve)

    def _mend(self) -> None:
        super()._mend()
        self._expected = self._valve

    def _step(self, step_s: float) -> None:
        error_c = self.device.holding[1] / 10 - self._bitumen_c
        command = self._loop.step(error_c, step_s) if self.is_running else 0.0
        travel = self._TRAVEL_PER_S * step_s
        self._expected = ramp(self._expected, command, travel)
        runs_open = self.provoked == self._VALVE_RUNS_OPEN
        self._valve = ramp(self._valve, 100 if runs_open else command, travel)
        self.is_tripped |= abs(self._valve - self._expected) > self._TRIP_DEVIATION
        is_cold = self.provoked == self._OIL_GOES_COLD
        oil_c = self._COLD_OIL_C if is_cold else self._HOT_OIL_C + 8 * self._wave(310)
        self._oil_c = settle(self._oil_c, oil_c, 15, step_s)
        gained = self._valve / 100 * (self._oil_c - self._bitumen_c) / self._COIL_S
        self._bitumen_c += step_s * (gained - (self._bitumen_c - self._AIR_C) / self._LOSS_S)

    def _show(self) -> None:
        level = 64 + 12 * self._wave(5400)
        self._measure(10 * self._bitumen_c, 10 * self._valve, 10 * level, 10 * self._oil_c)
