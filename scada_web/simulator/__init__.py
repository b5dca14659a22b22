"""Devices that answer in real frames, on loopback sockets and pseudo-terminals.

with Simulator() as simulator:
    meter = ModbusDevice(17, holding={107: 555})
    kiln = OvenDevice(16)
    kiln.set("PV", float24(81.5))
    endpoint = simulator.serve_tcp(ModbusTcpBus(meter)).endpoint
    path = simulator.serve_pty(SerialBus(meter, kiln))
"""

from drivers.dcon.simulation import DconDevice
from drivers.modbus.simulation.device import ModbusDevice
from drivers.modbus.simulation.tcp_bus import ModbusTcpBus
from drivers.oven.simulation import OvenDevice, float24, float32, text
from drivers.simulation import SerialBus
from drivers.sm160.simulation.device import Sm160Device
from scada_web.simulator.line import Connection, SimulatedLine
from scada_web.simulator.serving import Simulator

__all__ = [
    "Connection",
    "DconDevice",
    "ModbusDevice",
    "ModbusTcpBus",
    "OvenDevice",
    "SerialBus",
    "SimulatedLine",
    "Simulator",
    "Sm160Device",
    "float24",
    "float32",
    "text",
]
