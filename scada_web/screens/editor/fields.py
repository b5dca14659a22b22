"""A symbol's model as the fields of the editor's properties panel."""

from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Literal, TypedDict, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scada_web.screens.symbols.elements import Binding, Element, Port, check_color


class FormField(TypedDict):
    key: str
    kind: str  # static/js/editor/fields.js has an input for each
    required: bool
    default: object
    choices: list[str]
    binding: dict[str, bool] | None


@lru_cache(maxsize=256)
def fields_of_symbol(symbol: type[Element]) -> list[FormField]:
    return [_describe(field.alias or key, field) for key, field in symbol.model_fields.items()]


def _describe(key: str, field: FieldInfo) -> FormField:
    types, notes = _unwrap(field.annotation)
    notes += field.metadata
    binding = next((note for note in notes if isinstance(note, Binding)), None)
    is_color = any(getattr(note, "func", None) is check_color for note in notes)
    kind = "tag" if binding else "color" if is_color else _kind(types)
    return {
        "key": key,
        "kind": kind,
        "required": field.is_required(),
        "default": None if field.is_required() or field.default_factory else field.default,
        "choices": list(get_args(types[0])) if kind == "choice" else [],
        "binding": vars(binding) if binding else None,
    }


def _unwrap(annotation: object) -> tuple[list[object], list[object]]:
    """The types that it allows, None aside, and what they are annotated with."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        types, notes = _unwrap(arguments[0])
        return types, [*notes, *arguments[1:]]
    if origin in (Union, UnionType):
        parts = [_unwrap(each) for each in arguments if each is not NoneType]
        return [t for types, _ in parts for t in types], [n for _, notes in parts for n in notes]
    return [annotation], []


def _kind(types: list[object]) -> str:
    first = types[0]
    origin, arguments = get_origin(first), get_args(first)
    if Port in types:
        return "end"
    if origin is Literal:
        return "choice"
    if origin is tuple and arguments[-1] is ...:
        return "points" if _kind(_unwrap(arguments[0])[0]) == "pair" else "list"
    if origin in (tuple, dict):
        return "pair" if origin is tuple else "map"
    if isinstance(first, type) and issubclass(first, BaseModel):
        return "follow"
    return "boolean" if first is bool else "number" if first in (int, float) else "text"
