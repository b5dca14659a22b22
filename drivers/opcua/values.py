"""What a server says of a node into a tag's value, and a value into what is written. No I/O."""

import struct
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from drivers import msg
from drivers.opcua.settings import OpcUaPoint, Type
from drivers.readings import Flaw, Value, bad
from drivers.toolkit import numbers

# A tag's `type`, by the standard's name for it.
TYPES: Mapping[str, Type] = {
    "Boolean": "bool",
    "SByte": "int8",
    "Int16": "int16",
    "Int32": "int32",
    "Int64": "int64",
    "Byte": "uint8",
    "UInt16": "uint16",
    "UInt32": "uint32",
    "UInt64": "uint64",
    "Float": "float32",
    "Double": "float64",
    "String": "text",
    "LocalizedText": "text",
}
_MAX_TEXT = 4096
_NULL = bad(msg("the node has no value (null)"))
_TOO_LONG = bad(msg("the text is longer than {limit} characters", _MAX_TEXT))
_NOT_UTF8 = bad(msg("the text is not UTF-8"))
_NOT_AN_ARRAY = msg("the node is not an array: remove `index`")
_MATRIX = msg("the node is an array of several dimensions: give the node id of one element")


class NodeValue(NamedTuple):
    """One node's content, which the server calls good."""

    type_name: str  # the standard's; "Null" if it has no value
    value: Any  # a list if it is an array


def decoder(point: OpcUaPoint) -> Callable[[NodeValue | Flaw], Value | Flaw]:
    convert = _converter(point)

    def decode(sample: NodeValue | Flaw) -> Value | Flaw:
        raw = raw_of(point, sample)
        return raw if isinstance(raw, Flaw) else convert(raw)

    return decode


def raw_of(point: OpcUaPoint, sample: NodeValue | Flaw) -> Value | Flaw:
    """The node's value or element, if it is what the tag says it is."""
    if isinstance(sample, Flaw):
        return sample
    if sample.value is None:
        return _NULL
    reason = type_mismatch(point.type, sample.type_name) or _shape_mismatch(point, sample.value)
    if reason:
        return bad(reason)
    raw: Value | None = sample.value if point.index is None else sample.value[point.index]
    return _NULL if raw is None else raw


@lru_cache(maxsize=1024)  # a mismatch comes back for every value in every poll
def type_mismatch(wanted: Type, type_name: str) -> str | None:
    fitting = TYPES.get(type_name)
    if fitting == wanted:
        return None
    if fitting:
        return msg(
            "the node holds {type_name}, not {wanted}: set `type: {fitting}`",
            type_name,
            wanted,
            fitting,
        )
    if type_name == "ExtensionObject":
        return msg("the node holds a structure: give the node id of one of its members")
    return msg("the node holds {type_name}, which a tag cannot take", type_name)


def _shape_mismatch(point: OpcUaPoint, value: object) -> str | None:
    if not isinstance(value, list):
        return None if point.index is None else _NOT_AN_ARRAY
    if value and isinstance(value[0], list):
        return _MATRIX
    return _index_mismatch(point.index, len(value))


@lru_cache(maxsize=1024)
def _index_mismatch(index: int | None, size: int) -> str | None:
    if index is None:
        return msg("the node is an array of {size}: choose an element with `index`", size)
    if index >= size:
        return msg("the array has {size} elements, and `index` counts from 0", size)
    return None


def _converter(point: OpcUaPoint) -> Callable[[Any], Value | Flaw]:
    if (bit := point.bit) is not None:
        return lambda raw: bool(raw >> bit & 1)
    if point.type == "text":
        return _checked_text
    scale = numbers.scaler(point)
    if point.raw_kind != "float":
        return scale
    is_short = point.type == "float32"

    def convert(raw: float) -> Value | Flaw:
        number = numbers.float32(struct.pack(">f", raw)) if is_short else numbers.finite(raw)
        return number if isinstance(number, Flaw) else scale(number)

    return convert


def _checked_text(text: str) -> str | Flaw:
    if len(text) > _MAX_TEXT:
        return _TOO_LONG
    try:
        text.encode()
    except UnicodeEncodeError:
        return _NOT_UTF8
    return text


def encode(point: OpcUaPoint, value: Value) -> Value:
    """The raw value; of a bit, only the bit. Raises ValueError if it does not fit."""
    if point.raw_kind == "bool":
        return numbers.as_bit(value)
    if point.raw_kind == "text":
        if not isinstance(value, str):
            raise ValueError(msg("{value!r} is not text", value))
        return value
    if point.raw_kind == "float":
        exact = numbers.unscale(point, value)
        numbers.pack_float(exact, point.size_bits // 8)
        return float(exact)
    numbers.check_step(point, value)
    steps = numbers.count_steps(point, value)
    numbers.pack_integer(steps, point.size_bits // 8, signed=point.type.startswith("int"))
    return steps


def with_bit(point: OpcUaPoint, word: int, *, is_set: bool) -> int:
    assert point.bit is not None
    is_sign = point.type.startswith("int") and point.bit == point.size_bits - 1
    mask = (-1 if is_sign else 1) << point.bit
    return word | mask if is_set else word & ~mask
