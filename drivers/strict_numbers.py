"""Puts the grammar of `numerals` before every number of a pydantic model.

It works on the model's schema, so that a key which is declared as a plain `int` cannot be
forgotten. It only refuses: what it lets through is converted by pydantic.
"""

import re
from collections.abc import Callable, Sized
from contextlib import suppress
from functools import partial
from typing import Any

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, PydanticKnownError, core_schema

from drivers.messages import msg
from drivers.numerals import is_number

_ENDLESS = re.compile(r"nan|-?inf|[0-9]+")  # a model refuses these itself, with a better reason
_PARTS = ("schema", "items_schema", "keys_schema", "values_schema", "lax_schema", "strict_schema")
_GROUPS = ("fields", "choices", "steps", "arguments_schema", "python_schema", "json_schema")


def with_strict_numbers(schema: CoreSchema, handler: GetCoreSchemaHandler) -> CoreSchema:
    """A model's schema, in which each number is checked before pydantic converts it."""
    seen: set[int] = set()

    def visit(part: Any) -> Any:
        if isinstance(part, list | tuple):
            return type(part)(map(visit, part))
        if not isinstance(part, dict) or id(part) in seen or _is_guard(part):
            return part
        seen.add(id(part))
        kind = part.get("type")
        if kind in ("int", "float"):
            seen.discard(id(part))
            return core_schema.no_info_before_validator_function(_CHECKS[kind], part)
        if kind == "definition-ref":
            with suppress(LookupError):  # a model that holds itself is still being built
                visit(handler.resolve_ref_schema(part))
        elif not isinstance(kind, str):  # fields by name
            part.update({name: visit(each) for name, each in part.items()})
        else:
            part.update({key: visit(part[key]) for key in (*_PARTS, *_GROUPS) if key in part})
        if kind == "dict" and part.get("keys_schema", {}).get("type") not in (None, "str", "any"):
            return core_schema.no_info_wrap_validator_function(_check_keys_differ, part)
        return part

    visited: CoreSchema = visit(schema)
    return visited


def _is_guard(part: dict[str, Any]) -> bool:
    """A model's schema is visited again within each model that holds it."""
    guards = (_check_keys_differ, *_CHECKS.values())
    return isinstance(call := part.get("function"), dict) and call.get("function") in guards


def _check(error: Any, written: object) -> object:
    if isinstance(written, bool):
        raise PydanticKnownError(error)
    if isinstance(written, str) and not is_number(written) and not _ENDLESS.fullmatch(written):
        raise PydanticKnownError(error)
    return written


def _check_keys_differ(written: Any, read: Callable[[Any], Sized]) -> Sized:
    if len(result := read(written)) < len(written):
        raise ValueError(msg("a number is given twice, in different spellings: remove one"))
    return result


_CHECKS = {"int": partial(_check, "int_parsing"), "float": partial(_check, "float_parsing")}
