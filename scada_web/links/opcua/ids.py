"""Node ids, made from plain numbers and text."""

from typing import Any

from asyncua import ua

TAGS_NAMESPACE = 2


def node_id(identifier: int | str | bytes, namespace: int = 0) -> ua.NodeId:
    plain: Any = identifier  # asyncua's annotations ask for wrappers that it does not need
    return ua.NodeId(plain, ua.Int16(namespace))


def bare(given: ua.NodeId) -> ua.NodeId:
    """For keeping: without the namespace URI, of any length, that a client may have added."""
    return ua.NodeId(given.Identifier, given.NamespaceIndex)
