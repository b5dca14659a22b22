"""JSON Schemas for editors, made from the models that validate the files.

An editor sees YAML's guesses (8E1 as a number) and unexpanded `${NAME}` and `$parameter`, so each
type is widened to take those. What needs more than one key to judge is left to `scada-web check`.
"""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import BeforeValidatorFunctionSchema, PlainValidatorFunctionSchema

from drivers.protocol import Protocol, protocols
from drivers.settings import LineSettings
from drivers.units import DURATION_PATTERN, parse_seconds
from scada_web.project.loading.loader import VERSION
from scada_web.project.schema import keys as keys
from scada_web.project.schema.alarms import AlarmKeys
from scada_web.project.schema.computed import ComputedKeys
from scada_web.project.schema.links import LINK_KEYS
from scada_web.project.schema.notifications import NotificationKeys
from scada_web.screens.parameters import Parameter
from scada_web.screens.parse import Heading
from scada_web.screens.symbols.basic import SYMBOLS
from scada_web.screens.symbols.elements import Box

Schema = dict[str, Any]

_MAX_FLAT = 200
_VARIABLE = r"\$"
_SCALAR: Schema = {"type": ["string", "number", "boolean"]}
_SWITCH: Schema = {"type": ["boolean", "string"], "pattern": r"^(true|false|yes|no|on|off)$|\$"}
_NUMBER = r"^[-+]?[0-9.][0-9A-Fa-fxX.+-]*$|\$"
_DURATION: Schema = {
    "type": ["string", "integer"],
    "pattern": rf"^{DURATION_PATTERN}$|^0$|\$",
    "maximum": 0,  # any other number needs a unit
}
_ONE_OR_MORE = ("missing", "urls")
_SWITCHED = ("writable", "archive")


class _Generator(GenerateJsonSchema):
    def function_before_schema(self, schema: BeforeValidatorFunctionSchema) -> Schema:
        if schema["function"]["function"] is parse_seconds:
            return {"format": "duration"}
        return super().function_before_schema(schema)

    def function_plain_schema(self, schema: PlainValidatorFunctionSchema) -> Schema:
        return {}


def schema_text(kind: str) -> str:
    """`kind` is project, profile or screen."""
    build = {"project": _project, "profile": _profile, "screen": _screen}[kind]
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"scada-web {kind}"}
    return _layout(head | build()) + "\n"


def _layout(value: object, indent: str = "") -> str:
    """JSON with what is short on one line, so that a change of it can be reviewed."""
    flat, inner = json.dumps(value), indent + " "
    if len(flat) <= _MAX_FLAT or not isinstance(value, dict | list):
        return flat
    if isinstance(value, list):
        items = [_layout(each, inner) for each in value]
    else:
        items = [f"{json.dumps(key)}: {_layout(each, inner)}" for key, each in value.items()]
    return f"{flat[0]}\n" + ",\n".join(inner + item for item in items) + f"\n{indent}{flat[-1]}"


def _project() -> Schema:
    device = {
        "type": "object",
        "required": ["line", "protocol"],
        "properties": {"protocol": {"enum": sorted(protocols())}},
        "allOf": [_when("protocol", name, _device(each)) for name, each in _protocols().items()],
    }
    sections = {
        "version": {"const": VERSION},
        "server": _group(_keys(keys.ServerKeys)),
        "archive": _group(_keys(keys.ArchiveKeys)),
        "lines": _named(_group(_keys(LineSettings))),
        "devices": _named(device),
        "computed": _named(_tag(ComputedKeys)),
        "notifications": _named(_group(_keys(NotificationKeys), "urls")),
        "links": _group(
            {kind: _group(_keys(each), *_required(each)) for kind, each in LINK_KEYS.items()}
        ),
    }
    return _group(sections, "lines", "devices") | {"definitions": _tag_definitions()}


def _device(protocol: Protocol) -> Schema:
    own = {"parameters": _named(_SCALAR), "tags": _named(_reference(protocol.point.__name__))}
    return _group(_keys(keys.DeviceKeys) | _keys(protocol.settings) | own)


def _profile() -> Schema:
    known = _protocols().values()
    period = {"period": _DURATION}
    points = dict.fromkeys(each.point.__name__ for each in known)
    sections = {
        "protocols": {"type": "array", "items": {"enum": sorted(protocols())}},
        "defaults": {"anyOf": [_group(_keys(each.settings) | period) for each in known]},
        "parameters": _named({"anyOf": [_SCALAR, _group(_keys(keys.Parameter), "default")]}),
        "faceplate": _group(_keys(keys.FaceplateKeys)),
        "tags": _named({"anyOf": list(map(_reference, points))}),
    }
    return _group(_keys(keys.ProfileKeys) | sections, "tags") | {"definitions": _tag_definitions()}


def _screen() -> Schema:
    shared = _keys(Box)

    def of_symbol(symbol: type[BaseModel]) -> Schema:
        own = {
            key: _reference(key) if each == shared.get(key) else each
            for key, each in _keys(symbol).items()
        }
        return _group({"symbol": {}} | own, *_required(symbol))

    element = {
        "type": "object",
        "required": ["symbol"],
        # Any other name may be one of the project's own symbols.
        "properties": {"symbol": {"type": "string", "examples": list(SYMBOLS)}},
        "allOf": [_when("symbol", name, of_symbol(symbol)) for name, symbol in SYMBOLS.items()],
    }
    parameter = {"anyOf": [{"type": "array", "items": _SCALAR}, _group(_keys(Parameter))]}
    sections = {"parameters": _named(parameter), "elements": _named(element)}
    return _group(_keys(Heading) | sections) | {"definitions": shared}


def _protocols() -> dict[str, Protocol]:
    return dict(sorted(protocols().items()))


def _tag_definitions() -> Schema:
    # Over a profile's alarm, a key without a value removes that key.
    alarm = {key: {"anyOf": [each, {"type": "null"}]} for key, each in _keys(AlarmKeys).items()}
    alarms = {"anyOf": [_SWITCH, _named({"anyOf": [_SWITCH, _group(alarm)]})]}
    tags = {each.point.__name__: _tag(each.point) for each in _protocols().values()}
    return {"alarms": alarms, **tags}


def _tag(source: type[BaseModel]) -> Schema:
    return _group(_keys(source) | _keys(keys.TagKeys) | {"alarms": _reference("alarms")})


def _reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _when(key: str, value: str, then: Schema) -> Schema:
    return {"if": {"properties": {key: {"const": value}}, "required": [key]}, "then": then}


def _named(entry: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": entry}


def _group(properties: Schema, *required: str) -> Schema:
    needs = {"required": list(required)} if required else {}
    kind = "object" if required else ["object", "null"]
    return {"type": kind, "properties": properties, "additionalProperties": False, **needs}


def _required(model: type[BaseModel]) -> list[str]:
    return [field.alias or key for key, field in model.model_fields.items() if field.is_required()]


def _keys(model: type[BaseModel]) -> Schema:
    schema = model.model_json_schema(schema_generator=_Generator)
    return _properties(schema, schema.get("$defs", {}))


def _properties(schema: Schema, models: Mapping[str, Schema]) -> Schema:
    properties = {}
    for key, described in schema["properties"].items():
        widened = _widen(described, models)
        if key in _ONE_OR_MORE:
            widened = {"anyOf": [widened, widened["items"]]}
        elif key in _SWITCHED:
            widened = {"anyOf": [widened, _SWITCH]}
        properties[key] = widened | _only(described, "description")
    return properties


def _widen(schema: Schema, models: Mapping[str, Schema]) -> Schema:
    kind = schema.get("type")
    if "$ref" in schema:
        return _widen(models[schema["$ref"].rpartition("/")[2]], models)
    if "anyOf" in schema:
        options = [_widen(each, models) for each in schema["anyOf"] if each.get("type") != "null"]
        return options[0] if len(options) == 1 else {"anyOf": options}
    if schema.get("format") == "duration":
        return _DURATION
    if "enum" in schema:
        switches = [True, False] if "on" in schema["enum"] else []
        variable = {"type": "string", "pattern": _VARIABLE}
        return {"anyOf": [{"enum": [*schema["enum"], *switches]}, variable]}
    if kind in ("integer", "number"):
        return {"type": [kind, "string"], "pattern": _NUMBER} | _limits(schema)
    if kind == "array":
        fixed = [_widen(each, models) for each in schema.get("prefixItems", ())]
        items = fixed or _widen(schema["items"], models)
        return {"type": "array", "items": items} | _only(schema, "minItems", "maxItems")
    if "properties" in schema:
        return _group(_properties(schema, models), *schema.get("required", ()))
    if kind == "object":
        return _named(_widen(schema["additionalProperties"], models))
    return {"boolean": _SWITCH, "string": _SCALAR}.get(str(kind), {})


def _limits(schema: Schema) -> Schema:
    """Pydantic leaves a limit under its own name when it follows a validator."""
    names = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
    return _only({names.get(key, key): value for key, value in schema.items()}, *names.values())


def _only(schema: Schema, *wanted: str) -> Schema:
    return {key: schema[key] for key in wanted if key in schema}
