"""Walking a server's tree for the variables that can be tags."""

from __future__ import annotations

from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, NamedTuple

from drivers import Flaw, Refused
from drivers.opcua.nodes import Node
from drivers.opcua.settings import Type
from drivers.opcua.values import TYPES, NodeValue

if TYPE_CHECKING:
    from drivers.opcua.connection import Connection

OBJECTS = Node(0, 85)


class Variable(NamedTuple):
    path: tuple[str, ...]  # of names, from where the walk began
    parent: Node
    node: Node
    type: Type | None  # None if no tag can take it
    sample: NodeValue | Flaw


async def walk(connection: Connection, root: Node) -> AsyncIterator[Variable]:
    """Each variable once, depth first. Raises a DriverError."""
    seen, waiting = {root}, [(tuple[str, ...](), root)]
    while waiting:
        path, parent = waiting.pop()
        try:
            children = await connection.children(parent)
        except Refused:
            if parent == root:
                raise
            continue  # this user may not look in there
        children = list({each.node: each for each in children if each.node not in seen}.values())
        seen.update(child.node for child in children)
        samples = iter(await connection.read([each.node for each in children if each.is_variable]))
        branches = []
        for child in children:
            child_path, kind = (*path, child.name), None
            if child.is_variable:
                sample = next(samples)
                kind = await _type_of(connection, child.node, sample)
                yield Variable(child_path, parent, child.node, kind, sample)
            if kind is None:  # a folder, or a structure whose members are nodes
                branches.append((child_path, child.node))
        waiting += reversed(branches)


async def _type_of(connection: Connection, node: Node, sample: NodeValue | Flaw) -> Type | None:
    if isinstance(sample, Flaw) or sample.value is None:
        return TYPES.get(await connection.declared_type(node) or "")
    is_matrix = isinstance(sample.value, list) and any(
        isinstance(e, list) for e in sample.value[:1]
    )
    return None if is_matrix else TYPES.get(sample.type_name)
