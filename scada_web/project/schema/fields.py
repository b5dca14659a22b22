"""The keys that a class declares: the one source for loading, the forms and the JSON Schema.

Drivers, links and symbols declare keys as pydantic models. What a loaded project holds is
dataclasses (project/model.py), which are several times smaller. There each field is a key unless
it is marked `Derived`, and the key has the field's name without the `_s` of seconds.
"""

from dataclasses import MISSING, fields
from functools import cache, lru_cache
from typing import Annotated, Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, SecretStr, create_model
from pydantic.fields import FieldInfo
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import BeforeValidatorFunctionSchema, PlainValidatorFunctionSchema

from drivers import Settings
from drivers.units import parse_seconds

Schema = dict[str, Any]

_T = TypeVar("_T")
Derived = Annotated[_T, "derived"]  # not a key: loading works it out


class WrittenAs(NamedTuple):
    """Marks a field whose key has another type and default, as text that becomes an expression."""

    annotation: object
    default: object = None


class DataclassKeys(Settings):
    """The base of the models that are made from dataclasses."""

    model_config = ConfigDict(alias_generator=lambda name: name.removesuffix("_s"))


@cache
def keys_model(declared: Any, base: type[DataclassKeys] = DataclassKeys) -> type[BaseModel]:
    """The model that validates a class's keys. `base` adds keys that the class does not keep."""
    if isinstance(declared, type) and issubclass(declared, BaseModel):
        return declared
    keys: dict[str, Any] = {}
    for each in fields(declared):
        annotation, default = each.type, ... if each.default is MISSING else each.default
        notes = getattr(annotation, "__metadata__", ())
        if written := next((note for note in notes if isinstance(note, WrittenAs)), None):
            annotation, default = Annotated[(written.annotation, *notes)], written.default
        if each.default_factory is not MISSING:
            keys[each.name] = annotation, Field(default_factory=each.default_factory)
        elif "derived" not in notes:
            keys[each.name] = annotation, default if each.repr else Field(default, repr=False)
    return create_model(declared.__name__, __base__=base, **keys)


@cache
def fields_of(declared: type) -> dict[str, FieldInfo]:
    """A class's fields, by the keys that files use."""
    return {field.alias or name: field for name, field in keys_model(declared).model_fields.items()}


@cache
def secret_keys(declared: type) -> tuple[str, ...]:
    """Those that are a SecretStr, or are kept out of the class's repr."""
    keys = fields_of(declared).items()
    return tuple(key for key, field in keys if not field.repr or _has_secret(field.annotation))


def _has_secret(annotation: object) -> bool:
    return annotation is SecretStr or any(map(_has_secret, get_args(annotation)))


@lru_cache(maxsize=256)  # a project's own symbols are new classes at each change
def describe_keys(declared: type) -> Schema:
    """A class's keys as a JSON Schema with no references, in which `X | None` is only X."""
    schema = keys_model(declared).model_json_schema(schema_generator=_Generator)
    described: Schema = _resolved(schema, schema.pop("$defs", {}))
    return described


class _Generator(GenerateJsonSchema):
    def function_before_schema(self, schema: BeforeValidatorFunctionSchema) -> Schema:
        if schema["function"]["function"] is parse_seconds:
            return {"type": "string", "format": "duration"}
        return super().function_before_schema(schema)

    def function_plain_schema(self, schema: PlainValidatorFunctionSchema) -> Schema:
        return {}


def _resolved(schema: Any, models: dict[str, Schema]) -> Any:
    if isinstance(schema, list):
        return [_resolved(each, models) for each in schema if each != {"type": "null"}]
    if not isinstance(schema, dict):
        return schema
    own = {key: _resolved(each, models) for key, each in schema.items()}
    if "$ref" in own:
        model = _resolved(models[own.pop("$ref").rpartition("/")[2]], models)
        model.pop("description", None)  # a docstring, which is not for users
        return model | own
    return own.pop("anyOf")[0] | own if len(own.get("anyOf", ())) == 1 else own
