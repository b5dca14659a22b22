"""Simulated devices built from a project's tags, one kind for each protocol."""

import struct
from collections.abc import Hashable, Sequence
from contextlib import suppress

from drivers.dcon.settings import DconPoint
from drivers.modbus import values as modbus_values
from drivers.modbus.settings import ModbusPoint, Table
from drivers.oven import values as oven_values
from drivers.oven.frames import name_hash
from drivers.oven.settings import OvenPoint
from drivers.readings import Value
from drivers.sm160.settings import Sm160Point
from drivers.toolkit import numbers
from scada_web.core.times import now_ms
from scada_web.project.model import Tag
from scada_web.simulator import signals
from scada_web.simulator.device import Device
from scada_web.simulator.models.machines import Machine
from scada_web.simulator.protocols.dcon import FAULT_MARKER, DconDevice
from scada_web.simulator.protocols.modbus import ModbusDevice
from scada_web.simulator.protocols.oven import OvenDevice, text
from scada_web.simulator.protocols.sm160 import Sm160Device

_DECIMALS = 1
_DCON_INPUTS = 8


class StandIn:
    """Keeps a device's values moving, except where they were set or written.

    Tags may overlap, so this is reckoned by *place*: a register, a parameter or an input.
    """

    def __init__(self, device: Device, tags: Sequence[Tag]) -> None:
        self.device = device
        self._elapsed_s = 0.0
        self._held: set[Hashable] = set()
        self._moving: list[Tag] = []
        taken = self._prepare(tags)
        # A whole word goes before its bits, which then show what it holds.
        for tag in sorted(tags, key=lambda tag: tag.point.kind == "bool"):
            if taken.isdisjoint(places := self._places(tag)):
                taken |= places
                self._guess(tag)
                self._moving += [tag] if signals.moves(tag) else []

    def hold(self, tag: Tag, value: Value) -> None:
        """Raises ValueError if the tag cannot have this value."""
        with self.device.lock:
            self._put(tag, value)
            self._held |= self._places(tag)

    def release(self, tag: Tag) -> None:
        with self.device.lock:
            self._held -= self._places(tag)

    def advance(self, elapsed_s: float) -> None:
        with self.device.lock:
            self._elapsed_s = elapsed_s
            self._refresh()
            for tag in self._moving:
                if self._held.isdisjoint(self._places(tag)):
                    self._guess(tag)

    def _guess(self, tag: Tag) -> None:
        for value in signals.candidates(tag, self._elapsed_s):
            with suppress(ValueError):
                self._put(tag, value)
                return

    def _prepare(self, tags: Sequence[Tag]) -> set[Hashable]:
        """Make room for the tags. Gives the places whose content is not to be guessed."""
        return set()

    def _refresh(self) -> None:
        """Renew the times of measurement, and take note of what a master wrote."""

    def _places(self, tag: Tag) -> set[Hashable]:
        raise NotImplementedError

    def _put(self, tag: Tag, value: Value) -> None:
        raise NotImplementedError


class ModbusStandIn(StandIn):
    device: ModbusDevice

    def _prepare(self, tags: Sequence[Tag]) -> set[Hashable]:
        points = [_modbus(tag) for tag in tags]
        self._clocks = {(p.table, p.time_at) for p in points if p.time_at is not None}
        for point in points:
            cells = self.device.cells(point.table)
            for address in range(point.address, point.address + point.width):
                cells.setdefault(address, 0)
        if isinstance(self.device, Machine):
            return {place for tag in tags for place in self._places(tag)}
        for cells in (self.device.coil, self.device.discrete):
            cells.update(dict.fromkeys(range(min(cells, default=0), max(cells, default=0)), 0))
        companions = dict.fromkeys(self._clocks, 0)
        for point in points:
            if point.decimals_at is not None:
                companions[point.table, point.decimals_at] = _DECIMALS
            if status := point.status:
                place = (point.table, status.address)
                companions[place] = companions.get(place, 0) | status.good
        for (table, address), content in companions.items():
            self.device.set(table, address, content)
        self.device.layout = {p.place: p for p in points if p.place not in companions}
        return {(*place, half) for place in companions for half in ("low", "high")}

    def _refresh(self) -> None:
        if isinstance(self.device, Machine):
            self.device.advance()
        for table, address in self._clocks:
            self.device.set(table, address, round(100 * self._elapsed_s) & 0xFFFF)
        self._held |= {(*place, half) for place in self.device.written for half in ("low", "high")}
        self.device.written.clear()

    def _places(self, tag: Tag) -> set[Hashable]:
        point = _modbus(tag)
        table, start = point.place
        halves = [point.byte] if point.bit_width == 8 else ["low", "high"]
        return {(table, start + offset, half) for offset in range(point.width) for half in halves}

    def _put(self, tag: Tag, value: Value) -> None:
        point = _modbus(tag)
        table, start = point.place
        if table in (Table.COIL, Table.DISCRETE):
            self.device.set(table, start, int(numbers.as_bit(value)))
        else:
            cells = self.device.cells(table)
            registers = [cells[start + offset] & 0xFFFF for offset in range(point.width)]
            current = struct.pack(f">{point.width}H", *registers)
            decimals = 0 if point.decimals_at is None else min(cells[point.decimals_at], 6)
            self.device.set(table, start, modbus_values.encode(point, value, current, decimals))
        if isinstance(self.device, Machine):
            self.device.advance()


class OvenStandIn(StandIn):
    device: OvenDevice

    def _prepare(self, tags: Sequence[Tag]) -> set[Hashable]:
        self.device.set("dev", text("SIM"))
        self.device.set("ver", text("V1.00"))
        for point in map(_oven, tags):
            self.device.set(point.param, b"\0", channel=point.channel, index=point.index)
        return set()

    def _refresh(self) -> None:
        self.device.stamp(self._elapsed_s)

    def _places(self, tag: Tag) -> set[Hashable]:
        point = _oven(tag)
        return {(point.channel, name_hash(point.param), point.index)}

    def _put(self, tag: Tag, value: Value) -> None:
        point = _oven(tag)
        if point.type == "error":
            raise ValueError("an error code cannot be set")
        if point.bit is None:
            data = oven_values.encode(point, value)
        else:
            word = self.device.get(point.param, channel=point.channel, index=point.index)
            bits = int.from_bytes(word) & ~(1 << point.bit) | numbers.as_bit(value) << point.bit
            data = bits.to_bytes(max(len(word), int(point.type.removeprefix("uint")) // 8))

        def accept(_written: bytes) -> bool:
            self._held |= self._places(tag)
            return True

        self.device.set(
            point.param,
            data,
            channel=point.channel,
            index=point.index,
            time_s=self._elapsed_s if point.time else None,
            writable=accept,
            any_length=not point.type.startswith(("float", "int", "uint")),
        )


class DconStandIn(StandIn):
    device: DconDevice

    def _prepare(self, tags: Sequence[Tag]) -> set[Hashable]:
        self.device.inputs = [0.0] * max([_DCON_INPUTS, *map(_channel, tags)])
        return set()

    def _places(self, tag: Tag) -> set[Hashable]:
        return {_channel(tag)}

    def _put(self, tag: Tag, value: Value) -> None:
        raw = float(numbers.unscale(tag.point, value))
        if abs(raw) >= FAULT_MARKER:
            raise ValueError(f"a DCON input stays below {FAULT_MARKER}")
        self.device.inputs[_channel(tag) - 1] = raw


class Sm160StandIn(StandIn):
    """Its clock runs and its meters count by themselves."""

    device: Sm160Device

    def _prepare(self, tags: Sequence[Tag]) -> set[Hashable]:
        return {place for tag in tags for place in self._places(tag)}

    def _places(self, tag: Tag) -> set[Hashable]:
        return {tag.point.location}

    def _put(self, tag: Tag, value: Value) -> None:
        point, device = tag.point, self.device
        assert isinstance(point, Sm160Point)
        if point.contact:
            bit = point.contact - 1
            device.contacts = device.contacts & ~(1 << bit) | numbers.as_bit(value) << bit
        elif point.item == "clock_offset":
            device.time_ms = now_ms() + round(1000 * numbers.unscale(point, value))
        else:
            raise ValueError("of an SM160, only the contacts and clock_offset can be set")


def _modbus(tag: Tag) -> ModbusPoint:
    assert isinstance(tag.point, ModbusPoint)
    return tag.point


def _oven(tag: Tag) -> OvenPoint:
    assert isinstance(tag.point, OvenPoint)
    return tag.point


def _channel(tag: Tag) -> int:
    assert isinstance(tag.point, DconPoint)
    return tag.point.channel
