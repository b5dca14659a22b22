"""What a protocol needs to bring a simulated device. The names listed here are the public ones.

A `SimulatedDevice` turns requests into replies, and a `Bus` finds those requests in a stream of
bytes. A `DeviceSimulation` builds a device for a project, and puts the values of its tags into it.
None of them does any I/O. The server imports none of this until it simulates.
"""

from drivers.simulation.device import (
    Bus,
    DeviceSimulation,
    HeardRequest,
    SerialBus,
    SimulatedDevice,
    SimulationSetup,
)
from drivers.simulation.faults import FaultKind, Strikes, add_faults

__all__ = [
    "Bus",
    "DeviceSimulation",
    "FaultKind",
    "HeardRequest",
    "SerialBus",
    "SimulatedDevice",
    "SimulationSetup",
    "Strikes",
    "add_faults",
]
