"""Node ids, made from plain numbers and text."""

from typing import Any

from asyncua import ua

TAGS_NAMESPACE = 2


def node_id(identifier: int | str | bytes, namespace: int = 0) -> ua.NodeId:
    plain: Any = identifier  # asyncua's annotations ask for wrappers that it does not need
    return ua.NodeId(plain, ua.Int16(namespace))
