"""The nodes that every OPC UA server has, and the values that this one gives them."""

import gc
import threading
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.metadata import version

from asyncua import ua
from asyncua.server.address_space import AddressSpace, NodeManagementService
from asyncua.ua.object_ids import ObjectIds

from scada_web.core.times import Clock, to_datetime
from scada_web.links.opcua import limits
from scada_web.links.opcua.ids import node_id

PRODUCT_URI = "urn:scada-web"
TAGS_URI = "urn:scada-web:tags"

_CAPABILITY = "Server_ServerCapabilities_"
_OPERATION_LIMITS = {
    "MaxNodesPerRead": limits.MAX_NODES_PER_REQUEST,
    "MaxNodesPerRegisterNodes": limits.MAX_NODES_PER_REQUEST,
    "MaxMonitoredItemsPerCall": limits.MAX_NODES_PER_REQUEST,
    "MaxNodesPerBrowse": limits.MAX_NODES_PER_BROWSE,
    "MaxNodesPerTranslateBrowsePathsToNodeIds": limits.MAX_NODES_PER_BROWSE,
    "MaxNodesPerWrite": limits.MAX_NODES_PER_WRITE,
    "MaxNodesPerHistoryReadData": limits.MAX_NODES_PER_HISTORY_READ,
}
_loading = threading.Lock()


def standard_nodes() -> AddressSpace:
    """Takes seconds the first time. Nothing ever changes them."""
    with _loading:
        return _load()


@cache
def _load() -> AddressSpace:
    from asyncua.server.standard_address_space.standard_address_space import fill_address_space

    nodes = AddressSpace()
    fill_address_space(NodeManagementService(nodes))  # type: ignore[no-untyped-call]
    gc.freeze()  # or each full collection would hold up polls to go through 400,000 more objects
    return nodes


@lru_cache(maxsize=100)
def with_subtypes(type_id: int) -> frozenset[ua.NodeId]:
    found = [node_id(type_id)]
    has_subtype, nodes = node_id(ObjectIds.HasSubtype), standard_nodes()
    for each in found:
        references = nodes[each].references if each in nodes else ()
        found += [r.NodeId for r in references if r.IsForward and r.ReferenceTypeId == has_subtype]
    return frozenset(found)


def server_values(uri: str, clock: Clock) -> dict[ua.NodeId, Callable[[], ua.Variant]]:
    started = to_datetime(clock())
    build = ua.BuildInfo(PRODUCT_URI, "scada-web", "scada-web", version("scada-web"), "", started)
    kinds = ua.VariantType
    points = ua.Variant(limits.MAX_CONTINUATION_POINTS, kinds.UInt16)
    fixed = {
        "Server_NamespaceArray": ua.Variant(["http://opcfoundation.org/UA/", uri, TAGS_URI]),
        "Server_ServerArray": ua.Variant([uri]),
        "Server_ServiceLevel": ua.Variant(255, kinds.Byte),
        "Server_Auditing": ua.Variant(False),
        "Server_ServerStatus_State": ua.Variant(ua.ServerState.Running.value, kinds.Int32),
        "Server_ServerStatus_StartTime": ua.Variant(started),
        "Server_ServerStatus_BuildInfo": ua.Variant(build),
        "Server_ServerStatus_BuildInfo_ProductUri": ua.Variant(build.ProductUri),
        "Server_ServerStatus_BuildInfo_ProductName": ua.Variant(build.ProductName),
        "Server_ServerStatus_BuildInfo_SoftwareVersion": ua.Variant(build.SoftwareVersion),
        "HistoryServerCapabilities_AccessHistoryDataCapability": ua.Variant(True),
        f"{_CAPABILITY}MaxBrowseContinuationPoints": points,
        f"{_CAPABILITY}MaxHistoryContinuationPoints": points,
        f"{_CAPABILITY}MinSupportedSampleRate": ua.Variant(limits.MIN_INTERVAL_S * 1000),
    }
    for name, limit in _OPERATION_LIMITS.items():
        fixed[f"{_CAPABILITY}OperationLimits_{name}"] = ua.Variant(limit, kinds.UInt32)

    def state() -> ua.Variant:
        now = to_datetime(clock())
        return ua.Variant(ua.ServerStatusDataType(started, now, ua.ServerState.Running, build))

    values = {name: _constant(value) for name, value in fixed.items()}
    values["Server_ServerStatus"] = state
    values["Server_ServerStatus_CurrentTime"] = lambda: ua.Variant(to_datetime(clock()))
    return {node_id(getattr(ObjectIds, name)): value for name, value in values.items()}


def _constant(value: ua.Variant) -> Callable[[], ua.Variant]:
    return lambda: value
