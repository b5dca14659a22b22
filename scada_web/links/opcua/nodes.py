"""The address space. A tag's node is worked out from the project whenever it is asked for."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from scada_web.access.roles import Caller
from scada_web.control.areas import area_of
from scada_web.links.opcua import limits
from scada_web.links.opcua.ids import TAGS_NAMESPACE, node_id
from scada_web.links.opcua.standard import server_values, standard_nodes
from scada_web.links.opcua.status import Code
from scada_web.links.opcua.values import UaSample, type_of, unit_information
from scada_web.links.tag_filter import TagFilter
from scada_web.project.model import COMPUTED, Project, Tag
from scada_web.project.schema.links.opcua import OpcUaKeys
from scada_web.runtime.plant import Plant

_Attribute, _Id, _Type = AttributeIds, ObjectIds, ua.VariantType
_UNIT = "EngineeringUnits"
_OBJECTS = node_id(_Id.ObjectsFolder)
_READ, _WRITE, _HISTORY_READ = 1, 2, 4  # the bits of an access level


class _Node(NamedTuple):
    """A folder, a tag, or a tag's unit."""

    id: str
    name: ua.QualifiedName
    type_id: int
    description: str = ""
    tag: Tag | None = None

    @property
    def is_unit(self) -> bool:
        return self.type_id == _Id.PropertyType

    def reference(self, kind: int, *, forward: bool = True) -> ua.ReferenceDescription:
        return ua.ReferenceDescription(
            node_id(kind),
            forward,
            node_id(self.id, TAGS_NAMESPACE),
            self.name,
            ua.LocalizedText(self.name.Name),
            ua.NodeClass.Variable if self.tag else ua.NodeClass.Object,
            node_id(self.type_id),
        )


def _folder(name: str, project: Project) -> _Node:
    title = project.devices[name].title if name in project.devices else ""
    return _Node(name, ua.QualifiedName(name, TAGS_NAMESPACE), _Id.FolderType, title)


def _variable(tag: Tag) -> _Node:
    type_id = _Id.AnalogUnitType if _has_unit(tag) else _Id.BaseDataVariableType
    return _Node(tag.id, ua.QualifiedName(tag.name, TAGS_NAMESPACE), type_id, tag.description, tag)


def _unit(tag: Tag) -> _Node:
    return _Node(f"{tag.id}/{_UNIT}", ua.QualifiedName(_UNIT), _Id.PropertyType, "", tag)


def _has_unit(tag: Tag) -> bool:
    return bool(tag.unit) and tag.point.kind in ("int", "float")


def _only(names: Iterable[str], name: str | None) -> Iterable[str]:
    return names if name is None else [name] if name in names else []


class Nodes:
    """Gives the attributes and references of any node, a tag's or a standard one."""

    def __init__(self, keys: OpcUaKeys, plant: Plant, uri: str) -> None:
        self._keys, self._plant = keys, plant
        self._filter = TagFilter(keys.tags)
        self._standard = standard_nodes()
        self._server_values = server_values(uri, plant.clock)
        self._indexed: Project | None = None
        self._index: dict[str, Mapping[str, Tag]] = {}

    def __contains__(self, address: ua.NodeId) -> bool:
        return address in self._standard or self._find(address) is not None

    def tag(self, address: ua.NodeId) -> Tag | None:
        name = address.Identifier
        is_ours = address.NamespaceIndex == TAGS_NAMESPACE and isinstance(name, str)
        return self.tag_named(str(name)) if is_ours else None

    def tag_named(self, tag_id: str) -> Tag | None:
        tag = self._plant.project.tags.get(tag_id)
        return tag if tag and tag_id in self._filter else None

    def tag_read_by(self, asked: ua.ReadValueId) -> Tag | None:
        """The tag whose live value this asks for. Anything else is for `attribute`."""
        is_value = asked.AttributeId == _Attribute.Value and not asked.IndexRange
        return self.tag(asked.NodeId) if is_value else None

    def is_writable(self, tag: Tag) -> bool:
        is_allowed = self._keys.allow_writes and self._plant.project.server.allow_writes
        return is_allowed and tag.writable is not None

    def attribute(self, asked: ua.ReadValueId, caller: Caller) -> UaSample:
        if asked.IndexRange:
            return UaSample(Code.BadIndexRangeNoData)
        if node := self._find(asked.NodeId):
            value = self._own_attribute(node, asked.AttributeId, caller)
            return (
                UaSample(Code.BadAttributeIdInvalid)
                if value is None
                else UaSample(Code.Good, value)
            )
        is_value = asked.AttributeId == _Attribute.Value
        if is_value and (server_value := self._server_values.get(asked.NodeId)):
            return UaSample(Code.Good, server_value(), self._plant.clock())
        stored = self._standard.read_attribute_value(asked.NodeId, asked.AttributeId)
        return UaSample(stored.StatusCode.value if stored.StatusCode else Code.Good, stored.Value)

    def references(
        self, address: ua.NodeId, name: str | None = None
    ) -> Iterator[ua.ReferenceDescription]:
        """With a `name`, folders and tags of other names are left out."""
        project, folders = self._plant.project, self._folders()
        if standard := self._standard.get(address):
            yield from standard.references
            for device in _only(folders, name) if address == _OBJECTS else ():
                yield _folder(device, project).reference(_Id.Organizes)
        elif node := self._find(address):
            yield self._standard_reference(_Id.HasTypeDefinition, node.type_id, forward=True)
            if node.tag is None:
                yield self._standard_reference(_Id.Organizes, _Id.ObjectsFolder, forward=False)
                tags = folders.get(node.id, {})
                for tag_name in _only(tags, name):
                    yield _variable(tags[tag_name]).reference(_Id.Organizes)
            elif node.is_unit:
                yield _variable(node.tag).reference(_Id.HasProperty, forward=False)
            else:
                yield _folder(node.tag.device, project).reference(_Id.Organizes, forward=False)
                if _has_unit(node.tag):
                    yield _unit(node.tag).reference(_Id.HasProperty)

    def _folders(self) -> Mapping[str, Mapping[str, Tag]]:
        project = self._plant.project
        if project is not self._indexed:
            groups = {name: device.tags for name, device in project.devices.items()}
            groups[COMPUTED] = {each.tag.name: each.tag for each in project.computed.values()}
            self._indexed, self._index = project, {}
            for device, tags in groups.items():
                if chosen := {name: tag for name, tag in tags.items() if tag.id in self._filter}:
                    self._index[device] = tags if len(chosen) == len(tags) else chosen
        return self._index

    def _find(self, address: ua.NodeId) -> _Node | None:
        name = address.Identifier
        if address.NamespaceIndex != TAGS_NAMESPACE or not isinstance(name, str):
            return None
        if tag := self.tag_named(name):
            return _variable(tag)
        if (tag := self.tag_named(name.removesuffix(f"/{_UNIT}"))) and _has_unit(tag):
            return _unit(tag)
        return _folder(name, self._plant.project) if name in self._folders() else None

    def _standard_reference(
        self, kind: int, target: int, *, forward: bool
    ) -> ua.ReferenceDescription:
        address = node_id(target)
        name, label, node_class = (
            (self._standard.read_attribute_value(address, attribute).Value or ua.Variant()).Value
            for attribute in (_Attribute.BrowseName, _Attribute.DisplayName, _Attribute.NodeClass)
        )
        type_id = node_id(_Id.FolderType if address == _OBJECTS else _Id.Null)
        return ua.ReferenceDescription(
            node_id(kind), forward, address, name, label, ua.NodeClass(node_class), type_id
        )

    def _own_attribute(self, node: _Node, attribute: int, caller: Caller) -> ua.Variant | None:
        match attribute:
            case _Attribute.NodeId:
                return ua.Variant(node_id(node.id, TAGS_NAMESPACE))
            case _Attribute.NodeClass:
                node_class = ua.NodeClass.Variable if node.tag else ua.NodeClass.Object
                return ua.Variant(node_class.value, _Type.Int32)
            case _Attribute.BrowseName:
                return ua.Variant(node.name)
            case _Attribute.DisplayName:
                return ua.Variant(ua.LocalizedText(node.name.Name))
            case _Attribute.Description:
                return ua.Variant(ua.LocalizedText(node.description))
            case _Attribute.WriteMask | _Attribute.UserWriteMask:
                return ua.Variant(0, _Type.UInt32)
            case _Attribute.EventNotifier if node.tag is None:
                return ua.Variant(0, _Type.Byte)
        return self._variable_attribute(node, node.tag, attribute, caller) if node.tag else None

    def _variable_attribute(
        self, node: _Node, tag: Tag, attribute: int, caller: Caller
    ) -> ua.Variant | None:
        match attribute:
            case _Attribute.Value if node.is_unit:
                return ua.Variant(unit_information(tag.unit))
            case _Attribute.DataType:
                type_id = _Id.EUInformation if node.is_unit else type_of(tag).value
                return ua.Variant(node_id(type_id))
            case _Attribute.ValueRank:
                return ua.Variant(ua.ValueRank.Scalar.value, _Type.Int32)
            case _Attribute.ArrayDimensions:
                return ua.Variant(None, _Type.UInt32, is_array=True)
            case _Attribute.AccessLevel | _Attribute.UserAccessLevel if node.is_unit:
                return ua.Variant(_READ, _Type.Byte)
            case _Attribute.AccessLevel:
                return _access_level(may_write=self.is_writable(tag))
            case _Attribute.UserAccessLevel:
                may_operate = caller.refusal(tag.id, area_of(self._plant.project, tag)) is None
                return _access_level(may_write=self.is_writable(tag) and may_operate)
            case _Attribute.MinimumSamplingInterval:
                return ua.Variant(limits.MIN_INTERVAL_S * 1000)
            case _Attribute.Historizing:
                return ua.Variant(tag.archive.enabled and not node.is_unit)
        return None


def _access_level(*, may_write: bool) -> ua.Variant:
    return ua.Variant(_READ | _HISTORY_READ | (_WRITE if may_write else 0), _Type.Byte)
