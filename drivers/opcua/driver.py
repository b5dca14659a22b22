"""The OPC UA client."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from contextlib import AbstractAsyncContextManager, suppress
from typing import TYPE_CHECKING

from drivers import Line, msg
from drivers.errors import Busy, ConnectionLost, LineDown, Refused
from drivers.opcua import values
from drivers.opcua.nodes import Node, parse_node
from drivers.opcua.session import connected
from drivers.opcua.settings import OpcUaPoint, OpcUaSettings
from drivers.opcua.values import NodeValue
from drivers.protocol import Block, Driver, Permit, Protocol, ReadPlan
from drivers.readings import Flaw, Result, Value, collect

if TYPE_CHECKING:
    from drivers.opcua.connection import Connection

_NODES_PER_BLOCK = 250
_SERVER_STATE = Node(0, 2259)
_BUILD_INFO = {"vendor": Node(0, 2263), "model": Node(0, 2261), "version": Node(0, 2264)}
_TYPE_NAMES = {kind: name for name, kind in reversed(list(values.TYPES.items()))}


class _NodesBlock(Block):
    """Nodes that are read together. Each is read once, however many tags take parts of it."""

    def __init__(self, driver: OpcUaDriver, nodes: Mapping[str, Mapping[str, OpcUaPoint]]) -> None:
        self._driver, self._nodes = driver, [parse_node(node) for node in nodes]
        self.names = tuple(name for points in nodes.values() for name in points)
        first, more = str(self._nodes[0]), len(nodes) - 1
        self.location = msg("{first} and {n} more", first, more) if more else first
        self._decoders = [
            (position, values.decoder(point))
            for position, points in enumerate(nodes.values())
            for point in points.values()
        ]

    async def read(self) -> Result:
        async with self._driver.connected() as connection:
            samples = await connection.read(self._nodes)
        return collect([decode(samples[position]) for position, decode in self._decoders])


class OpcUaDriver(Driver):
    def __init__(self, line: Line, settings: OpcUaSettings) -> None:
        self._line, self._settings = line, settings
        self._timeout_s = line.timing_for(settings).timeout_s

    def connected(self, timeout_s: float | None = None) -> AbstractAsyncContextManager[Connection]:
        return connected(self._line, self._settings, timeout_s or self._timeout_s)

    def plan(self, points: Mapping[str, OpcUaPoint]) -> ReadPlan:
        by_node: defaultdict[str, dict[str, OpcUaPoint]] = defaultdict(dict)
        for name, point in points.items():
            by_node[point.node][name] = point
        nodes, size = list(by_node.items()), _NODES_PER_BLOCK
        starts = range(0, len(nodes), size)
        return ReadPlan([_NodesBlock(self, dict(nodes[at : at + size])) for at in starts])

    async def probe(self, timeout_s: float | None = None) -> None:
        with suppress(Refused, Busy):
            async with self.connected(timeout_s) as connection:
                await connection.read([_SERVER_STATE])

    async def write(self, point: OpcUaPoint, value: Value, permit: Permit | None = None) -> None:
        raw, node = values.encode(point, value), parse_node(point.node)
        try:
            async with self.connected() as connection:
                # A write goes out once, so this read also finds out whether the session has ended.
                (sample,) = await connection.read([node])
                if point.index is None and point.bit is None:
                    type_name = await _type_of_whole(connection, node, point, sample)
                else:
                    type_name, raw = await _prepare_part(connection, node, point, sample, raw)
                await self._line.wait_until_allowed()
                if permit:
                    permit()
                await connection.write(node, type_name, raw, point.index)
        except ConnectionLost as error:
            raise LineDown(str(error), error.cause) from error  # the write itself was not sent

    async def identify(self) -> Mapping[str, str]:
        async with self.connected() as connection:
            found = await connection.read(list(_BUILD_INFO.values()))
        return {
            key: "".join(filter(str.isprintable, sample.value))
            for key, sample in zip(_BUILD_INFO, found, strict=True)
            if isinstance(sample, NodeValue) and isinstance(sample.value, str) and sample.value
        }


async def _type_of_whole(
    connection: Connection, node: Node, point: OpcUaPoint, sample: NodeValue | Flaw
) -> str:
    """A node may be written though it has no good value yet."""
    if isinstance(sample, NodeValue) and sample.value is not None:
        if isinstance(mismatch := values.raw_of(point, sample), Flaw):
            raise ValueError(mismatch.reason)
        return sample.type_name
    type_name = await connection.declared_type(node) or _TYPE_NAMES[point.type]
    if reason := values.type_mismatch(point.type, type_name):
        raise ValueError(reason)
    return type_name


async def _prepare_part(
    connection: Connection, node: Node, point: OpcUaPoint, sample: NodeValue | Flaw, raw: Value
) -> tuple[str, Value]:
    """The type and the raw value that change one element or bit, and nothing beside it."""
    if isinstance(sample, Flaw):
        raise Refused(sample.reason)
    if isinstance(present := values.raw_of(point, sample), Flaw):
        raise ValueError(present.reason)
    if point.index is not None:
        # A server that ignores the index would replace the whole array with this one element.
        element = await connection.read_element(node, point.index)
        if isinstance(element, Flaw) or not _is_one_element(element.value):
            raise Refused(msg("it cannot address one element of an array, so nothing was written"))
    if point.bit is not None:
        raw = values.with_bit(point, int(present), is_set=bool(raw))
    return sample.type_name, raw


def _is_one_element(value: object) -> bool:
    return isinstance(value, list) and len(value) == 1


def _check_write(point: OpcUaPoint, value: Value) -> None:
    values.encode(point, value)


OPCUA = Protocol(
    "OPC UA",
    OpcUaSettings,
    OpcUaPoint,
    OpcUaDriver,
    needs_tcp=True,
    check_write=_check_write,
    has_own_connection=True,
)
