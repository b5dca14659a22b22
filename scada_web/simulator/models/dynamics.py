"""How simulated quantities move from one step to the next."""

import math


def clamp(value: float, lowest: float, highest: float) -> float:
    return max(lowest, min(highest, value))


def ramp(value: float, target: float, step: float) -> float:
    """Move towards the target by at most `step`."""
    return clamp(target, value - step, value + step)


def settle(value: float, target: float, time_constant_s: float, step_s: float) -> float:
    """A first-order lag."""
    return target + (value - target) * math.exp(-step_s / time_constant_s)


def wave(time_s: float, period_s: float) -> float:
    return math.sin(math.tau * time_s / period_s)


class Loop:
    """A PI controller whose output is a percentage."""

    def __init__(self, gain: float, integral_s: float, output: float) -> None:
        self._gain, self._integral_s, self._integral = gain, integral_s, output

    def step(self, error: float, step_s: float) -> float:
        proportional = self._gain * error
        if 0 < self._integral + proportional < 100:  # no winding up against a limit
            self._integral = clamp(
                self._integral + proportional * step_s / self._integral_s, 0, 100
            )
        return clamp(self._integral + proportional, 0, 100)


class ResetBit:
    """A command that acts once and clears itself, late enough for a master to read it back."""

    _LASTS_S = 2.0

    def __init__(self) -> None:
        self.is_on = False
        self._on_for_s = 0.0

    def was_set(self, is_on: bool, step_s: float) -> bool:
        is_new = is_on and not self.is_on
        self._on_for_s = 0.0 if is_new else self._on_for_s + step_s
        self.is_on = is_on and self._on_for_s < self._LASTS_S
        return is_new
