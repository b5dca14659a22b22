"""Reading, writing and browsing within a session. Nothing of asyncua's comes out of here."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers import msg
from drivers.errors import Cause, ConnectionLost, DriverError, NoReply, OutcomeUnknown, Refused
from drivers.opcua import statuses
from drivers.opcua.channel import Channel, status_name
from drivers.opcua.nodes import Node
from drivers.opcua.settings import OpcUaSettings
from drivers.opcua.values import TYPES, NodeValue
from drivers.readings import Flaw, Value, bad

_NAMESPACES = Node(0, ObjectIds.Server_NamespaceArray)
_READ_LIMIT = Node(0, ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
_MAX_PER_READ = 250  # more would hold the event loop for long while they are decoded
_MISSES_BEFORE_RECONNECT = 2
_NAMESPACES_AGAIN_S = 5.0
_MAX_CHILDREN = 100_000
_SEVERITY_SHIFT = 30
_TYPE_NAMES: dict[object, str] = {
    each.value: each.name for each in ua.VariantType if each.name in TYPES
}


class Child(NamedTuple):
    node: Node
    name: str
    is_variable: bool


class _TooLarge(Refused):
    def __init__(self, status: str) -> None:
        super().__init__(statuses.in_words(status))
        self.status = status


class Connection:
    """Reads, writes and browses one server. Call `ready` first. Failures are DriverErrors."""

    def __init__(self, host: str, port: int, settings: OpcUaSettings, data_folder: Path) -> None:
        self.channel = Channel(host, port, settings, data_folder)
        self.namespaces: list[str] = []
        self._now = asyncio.get_running_loop().time
        self._namespaces_read_at = self._timeout_s = 0.0
        self._per_read = _MAX_PER_READ
        self._misses = 0
        self._is_set_up = False

    @property
    def is_open(self) -> bool:
        return self._is_set_up and self.channel.is_connected

    async def ready(self, timeout_s: float) -> None:
        """Connect if need be. Each reply may then take `timeout_s`."""
        self._timeout_s = timeout_s
        if self.is_open:
            await self.channel.renew_if_due(timeout_s)
        if not self.is_open:
            self._is_set_up, self._misses, self._per_read = False, 0, _MAX_PER_READ
            await self.channel.sign_in(timeout_s)
            await self._read_namespaces()
            (limit,) = await self.read([_READ_LIMIT])
            if isinstance(limit, NodeValue) and isinstance(limit.value, int) and limit.value > 0:
                self._per_read = min(limit.value, _MAX_PER_READ)
            self._is_set_up = True

    async def _read_namespaces(self) -> None:
        (found,) = await self.read([_NAMESPACES])
        uris = found.value if isinstance(found, NodeValue) else None
        self.namespaces = list(map(str, uris)) if isinstance(uris, list) else []
        self._namespaces_read_at = self._now()

    def _node_id(self, node: Node) -> ua.NodeId | None:
        index = node.namespace
        if isinstance(index, str):
            if index not in self.namespaces:
                return None
            index = self.namespaces.index(index)
        identifier: Any = node.identifier
        return ua.NodeId(identifier, ua.Int16(index))

    def _known_id(self, node: Node) -> ua.NodeId:
        if (node_id := self._node_id(node)) is None:
            raise Refused(_no_namespace(node.namespace).reason)
        return node_id

    async def read(self, nodes: Sequence[Node]) -> list[NodeValue | Flaw]:
        ids = [self._node_id(node) for node in nodes]
        is_old = self._now() - self._namespaces_read_at > _NAMESPACES_AGAIN_S
        if is_old and any(each is None for each in ids):
            await self._read_namespaces()  # a PLC may add its program's after it has started
            ids = [self._node_id(node) for node in nodes]
        wanted = [_item(each, AttributeIds.Value) for each in ids if each is not None]
        found = iter(await self._read_items(wanted))
        return [
            _no_namespace(node.namespace) if node_id is None else next(found)
            for node, node_id in zip(nodes, ids, strict=True)
        ]

    async def read_element(self, node: Node, index: int) -> NodeValue | Flaw:
        item = _item(self._known_id(node), AttributeIds.Value)
        item.IndexRange = ua.String(index)
        return (await self._read_items([item]))[0]

    async def declared_type(self, node: Node) -> str | None:
        """The name of the node's data type, if that is one which tags have."""
        (found,) = await self._read_items([_item(self._known_id(node), AttributeIds.DataType)])
        type_id = found.value if isinstance(found, NodeValue) else None
        if isinstance(type_id, ua.NodeId) and type_id.NamespaceIndex == 0:
            return _TYPE_NAMES.get(type_id.Identifier)
        return None

    async def _read_items(self, items: list[ua.ReadValueId]) -> list[NodeValue | Flaw]:
        found: list[NodeValue | Flaw] = []
        while part := items[len(found) : len(found) + self._per_read]:
            try:
                found += await self._ask(part)
            except _TooLarge as error:
                if len(part) == 1:
                    found.append(bad(str(error)))
                elif error.status == statuses.TOO_MANY:  # it has a limit that it does not state
                    self._per_read = len(part) // 2
                else:
                    found += await self._read_items(part[: len(part) // 2])
                    found += await self._read_items(part[len(part) // 2 :])
        return found

    async def _ask(self, items: list[ua.ReadValueId]) -> list[NodeValue | Flaw]:
        request = ua.ReadParameters(
            MaxAge=0, TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=items
        )
        with self._exchange():
            results = await self.channel.uaclient.read(request)
            return [_sample(result) for result, _ in zip(results, items, strict=True)]

    async def write(self, node: Node, type_name: str, raw: Value, index: int | None) -> None:
        value: Any = ua.LocalizedText(str(raw)) if type_name == "LocalizedText" else raw
        variant = ua.Variant(value if index is None else [value], ua.VariantType[type_name])
        item = ua.WriteValue(NodeId=self._known_id(node), AttributeId=AttributeIds.Value)
        item.Value = ua.DataValue(variant, StatusCode=None)  # PLCs refuse a status or a time
        if index is not None:
            item.IndexRange = ua.String(index)
        try:
            with self._exchange():
                (result,) = await self.channel.uaclient.write(ua.WriteParameters([item]))
        except (NoReply, ConnectionLost) as error:
            raise OutcomeUnknown(str(error), error.cause) from error
        if result.value >> _SEVERITY_SHIFT:
            status = status_name(result.value)
            is_unknown = status in statuses.UNCONFIRMED or not status.startswith("Bad")
            raise (OutcomeUnknown if is_unknown else Refused)(statuses.in_words(status))

    async def children(self, node: Node) -> list[Child]:
        """The objects and variables under a node, but for those that the standard itself names."""
        wanted = ua.BrowseDescription(
            NodeId=self._known_id(node),
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=ua.NodeId(ua.Int32(ObjectIds.HierarchicalReferences)),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )
        client = self.channel.uaclient
        with self._exchange():
            (page,) = await client.browse(ua.BrowseParameters(NodesToBrowse=[wanted]))
            page.StatusCode.check()
            references = list(page.References or ())
            while page.ContinuationPoint and page.References and len(references) < _MAX_CHILDREN:
                more = ua.BrowseNextParameters(False, [page.ContinuationPoint])
                (page,) = await client.browse_next(more)
                page.StatusCode.check()
                references += page.References or ()
        return [self._child(each) for each in references if _is_plant_node(each)]

    def _child(self, reference: ua.ReferenceDescription) -> Child:
        index = reference.NodeId.NamespaceIndex
        uri = self.namespaces[index] if index < len(self.namespaces) else None
        node = Node(uri or index, reference.NodeId.Identifier)
        return Child(
            node, reference.BrowseName.Name or "", reference.NodeClass == ua.NodeClass.Variable
        )

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        self.channel.allow(self._timeout_s)
        try:
            yield
        except Exception as error:
            failure = self._classify(error)
            self._misses = self._misses + 1 if isinstance(failure, NoReply) else 0
            # Requests are numbered, so one late reply does no harm. More may mean a dead socket.
            if isinstance(failure, ConnectionLost) or self._misses >= _MISSES_BEFORE_RECONNECT:
                self.channel.hang_up()
            raise failure from error
        self._misses = 0

    def _classify(self, error: Exception) -> DriverError:
        if isinstance(error, TimeoutError):
            reason = msg(
                "no reply within {seconds:g} s; check the link, or raise `timeout`", self._timeout_s
            )
            return NoReply(reason, Cause.OTHER)
        if isinstance(error, OSError) or not self.channel.is_connected:
            return ConnectionLost(msg("the server closed the connection"))
        if isinstance(error, UaStatusCodeError):
            status = status_name(error.code)
            if status in statuses.TOO_LARGE:
                return _TooLarge(status)
            return statuses.request_failure(status)
        return statuses.invalid_answer(error)


def _item(node_id: ua.NodeId, attribute: AttributeIds) -> ua.ReadValueId:
    return ua.ReadValueId(NodeId=node_id, AttributeId=attribute)


@lru_cache(maxsize=1024)
def _no_namespace(uri: int | str) -> Flaw:
    return bad(msg("the server has no namespace {uri}", uri))


def _sample(result: ua.DataValue) -> NodeValue | Flaw:
    if result.StatusCode is not None and result.StatusCode.value >> _SEVERITY_SHIFT:
        return statuses.flaw_of(status_name(result.StatusCode.value))
    if result.Value is None:
        return NodeValue("Null", None)
    type_name, value = result.Value.VariantType.name, result.Value.Value
    return NodeValue(type_name, _text_of(value) if type_name == "LocalizedText" else value)


def _text_of(value: Any) -> Any:
    return list(map(_text_of, value)) if isinstance(value, list) else getattr(value, "Text", None)


def _is_plant_node(reference: ua.ReferenceDescription) -> bool:
    node_id = reference.NodeId
    is_elsewhere = getattr(node_id, "ServerIndex", 0) or getattr(node_id, "NamespaceUri", None)
    is_standard_property = (
        reference.ReferenceTypeId.Identifier == ObjectIds.HasProperty
        and reference.BrowseName.NamespaceIndex == 0
    )
    return bool(node_id.NamespaceIndex) and not (is_elsewhere or is_standard_property)
