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
