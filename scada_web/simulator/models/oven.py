"""Two OVEN instruments: an input module and an on/off controller."""

from collections.abc import Sequence

from drivers.oven.simulation import SENSOR_BREAK, OvenDevice, float24, float32, read_float, text


class Mv110(OvenDevice):
    """An MV110-8A: eight analogue inputs at eight addresses."""

    def __init__(self, address: int) -> None:
        super().__init__(address)
        self.set("dev", text("MB110-8A"))
        self.set("ver", text("V2.07"))

    def measure(self, time_s: float, readings: Sequence[float | None]) -> None:
        """None is a broken sensor, which this module reports without a time."""
        for channel, reading in enumerate(readings, 1):
            if reading is None:
                self.set("rEAd", bytes([SENSOR_BREAK]), channel=channel)
            else:
                self.set("rEAd", float32(reading), channel=channel, time_s=time_s)


class Trm201(OvenDevice):
    """A TRM201 wired as a heater: its relay closes below SP - HYS and opens above SP + HYS."""

    def __init__(self, address: int, setpoint: float, hysteresis: float) -> None:
        super().__init__(address)
        self.is_heating = False
        lowest, highest = 5.0, 35.0
        self.set("dev", text("ТРМ201"))
        self.set("ver", text("V03.0004"))
        self.set("SL.L", float24(lowest), index=0)
        self.set("SL.H", float24(highest), index=0)
        self._set_within("SP", setpoint, lowest, highest)
        self._set_within("HYS", hysteresis, 0, 9999)
        self.set("r-L", bytes([0]))
        for name, code in {"CmP": 1, "in.t": 2, "dP": 1, "dPt": 1}.items():
            self.set(name, bytes([code]), index=0)

    def measure(self, temperature: float) -> None:
        excess = temperature - read_float(self.get("SP", index=0))
        if abs(excess) > read_float(self.get("HYS", index=0)):
            self.is_heating = excess < 0
        self.set("PV", float24(temperature))
        self.set("r.oUt", float24(self.is_heating))

    def _set_within(self, name: str, value: float, lowest: float, highest: float) -> None:
        self.set(
            name,
            float24(value),
            index=0,
            writable=lambda data: lowest <= read_float(data) <= highest,
        )
