"""A whole project, simulated: its devices on their buses, and where those are served."""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from drivers.dcon.settings import DconSettings
from drivers.oven.settings import OvenSettings
from drivers.readings import Value
from drivers.settings import LineSettings
from drivers.sm160.settings import Sm160Point, Sm160Settings
from scada_web.project.model import Device, Project, Tag
from scada_web.project.problems import suggest
from scada_web.simulator.bus import Bus, ModbusTcpBus, SerialBus
from scada_web.simulator.faults import Faults, kind_of
from scada_web.simulator.generic_devices import (
    DconStandIn,
    ModbusStandIn,
    OvenStandIn,
    Sm160StandIn,
    StandIn,
)
from scada_web.simulator.models.machines import MACHINES
from scada_web.simulator.models.metering import MeteredSm160
from scada_web.simulator.protocols.dcon import DconDevice
from scada_web.simulator.protocols.modbus import ModbusDevice
from scada_web.simulator.protocols.oven import OvenDevice
from scada_web.simulator.serving import Simulator, is_loopback

_STEP_S = 0.25


class Served(NamedTuple):
    key: str  # tcp or serial, as in a project file
    address: str
    has_moved: bool = True


class Simulation:
    """Does no I/O until `serve`. Its methods raise ValueError for a name or value that is wrong."""

    def __init__(self, project: Project, clock_s: Callable[[], float], seed: int = 0) -> None:
        self.project = project
        self.buses: dict[str, Bus] = {}  # by line
        self.stand_ins: dict[str, StandIn] = {}  # by device; none for a protocol that is unknown
        self._clock_s, self._started_s = clock_s, clock_s()
        by_endpoint = defaultdict(list)
        for name, line in project.lines.items():
            by_endpoint[line.transport.identity].append(name)
        for names in by_endpoint.values():
            bus = self._build_bus([d for d in project.devices.values() if d.line in names])
            bus.faults.random.seed(f"{seed} {names[0]}")
            self.buses |= dict.fromkeys(names, bus)

    def _build_bus(self, devices: Sequence[Device]) -> Bus:
        # A project may list one device twice, say at two periods.
        alike: defaultdict[Hashable, list[Device]] = defaultdict(list)
        for device in devices:
            alike[device.protocol.partition("-")[0], device.settings.address].append(device)
        built = []
        for same in alike.values():
            tags = [tag for device in same for tag in device.tags.values()]
            if stand_in := self._build_device(same[0], tags):
                self.stand_ins |= {device.name: stand_in for device in same}
                built.append(stand_in.device)
        if any(map(self._speaks_modbus_tcp, devices)):
            return ModbusTcpBus(*(each for each in built if isinstance(each, ModbusDevice)))
        return SerialBus(*built)

    def _speaks_modbus_tcp(self, device: Device) -> bool:
        is_on_tcp = self.project.lines[device.line].endpoint is not None
        return device.protocol == "modbus-tcp" or (device.protocol == "sm160" and is_on_tcp)

    def _build_device(self, device: Device, tags: Sequence[Tag]) -> StandIn | None:
        settings = device.settings
        if device.protocol.startswith("modbus-"):
            if machine := MACHINES.get(device.profile):
                return ModbusStandIn(machine(self._clock_s, settings.address), tags)
            return ModbusStandIn(ModbusDevice(settings.address, hole=0), tags)
        if isinstance(settings, OvenSettings):
            oven = OvenDevice(settings.address, address_bits=settings.address_bits)
            return OvenStandIn(oven, tags)
        if isinstance(settings, DconSettings):
            return DconStandIn(DconDevice(settings.address, checksum=settings.checksum), tags)
        if isinstance(settings, Sm160Settings):
            return Sm160StandIn(self._build_sm160(settings, tags), tags)
        return None

    def _build_sm160(self, settings: Sm160Settings, tags: Sequence[Tag]) -> MeteredSm160:
        meters: dict[str, list[str]] = {}
        for point in (tag.point for tag in tags):
            if isinstance(point, Sm160Point) and point.meter and point.param:
                meters.setdefault(point.meter, []).append(point.param)
        return MeteredSm160(
            meters,
            settings.address,
            user=settings.user,
            password=settings.password.get_secret_value(),
            zone=ZoneInfo(settings.timezone or self.project.server.timezone),
        )

    def advance(self) -> None:
        for stand_in in self.stand_ins.values():
            stand_in.advance(self._clock_s() - self._started_s)

    def hold(self, tag_id: str, value: Value) -> None:
        """Give a tag a value, in engineering units, and keep it there."""
        tag = self.tag(tag_id)
        try:
            self.stand_ins[tag.device].hold(tag, value)
        except ValueError as error:
            raise ValueError(f"{tag_id}: {error}") from None

    def release(self, tag_id: str) -> None:
        tag = self.tag(tag_id)
        self.stand_ins[tag.device].release(tag)

    def tag(self, tag_id: str) -> Tag:
        tag = self.project.tags.get(tag_id)
        if tag is None or tag.device not in self.stand_ins:
            raise ValueError(f"no simulated tag {tag_id!r}{suggest(tag_id, self.project.tags)}")
        return tag

    def faults(self, target: str, fault: str) -> Faults:
        """The switches of a device or a line. A fault of a whole line goes to the device's."""
        if stand_in := self.stand_ins.get(target):
            if not kind_of(fault).whole_line:
                return stand_in.device.faults
            target = target if target in self.buses else self.project.devices[target].line
        if target not in self.buses:
            known = [*self.buses, *self.stand_ins]
            raise ValueError(f"no simulated line or device {target!r}{suggest(target, known)}")
        return self.buses[target].faults

    def serve(self, simulator: Simulator, *, paced: bool = False) -> dict[str, Served]:
        """Where each line is now. Only a loopback address of the project is ever used."""
        served: dict[Bus, Served] = {}
        for name, bus in self.buses.items():
            if bus not in served:
                served[bus] = _serve(simulator, bus, self.project.lines[name], paced)
        simulator.every(_STEP_S, self.advance)
        return {name: served[bus] for name, bus in self.buses.items()}


def _serve(simulator: Simulator, bus: Bus, line: LineSettings, paced: bool) -> Served:
    character_s = line.character_s if paced else 0.0
    if line.serial and hasattr(os, "openpty"):
        return Served("serial", simulator.serve_pty(bus, character_s=character_s, baud=line.baud))
    if line.endpoint and is_loopback(line.endpoint[0]):
        host, port = line.endpoint
        try:
            own = simulator.serve_tcp(bus, port, host=host, character_s=character_s)
        except OSError:
            pass  # in use, or a port for root only: any other will do for the copy
        else:
            return Served("tcp", own.endpoint, has_moved=False)
    return Served("tcp", simulator.serve_tcp(bus, character_s=character_s).endpoint)
