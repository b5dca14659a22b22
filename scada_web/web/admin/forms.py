"""Describes forms to the admin pages, from the models that validate project files.

A protocol therefore gets its form from its settings and point classes, with no page work.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any, Literal, NotRequired, TypedDict
from zoneinfo import available_timezones

from pydantic import BaseModel

from drivers.protocol import protocols
from drivers.settings import LineSettings
from scada_web.project.editing.safeguards import file_keys
from scada_web.project.loading.profiles import Profile
from scada_web.project.schema.alarms import AlarmKeys
from scada_web.project.schema.computed import ComputedKeys
from scada_web.project.schema.keys import DeviceKeys, ServerKeys, TagKeys

Kind = Literal["text", "secret", "number", "choice", "flag", "list", "names", "group"]
Schema = Mapping[str, Any]

_KIND_OF_TYPE: Mapping[str, Kind] = {
    "number": "number",
    "boolean": "flag",
    "array": "list",
    "object": "names",
}
_HELP = {
    "period": "How often to read, as in 500ms or 2s",
    "poll_order": "Among devices due at once, the lowest goes first",
    "decimals": "Shown after the point",
    "states": "A name for each value, one to a line",
    "bits": "A name for each bit, one to a line; 0 is the lowest",
}


class FormField(TypedDict):
    key: str
    label: str
    kind: Kind
    help: str
    default: object
    required: bool
    choices: NotRequired[list[object]]
    fields: NotRequired[list["FormField"]]


def form_fields(model: type[BaseModel], leave_out: Collection[str] = ()) -> list[FormField]:
    schema = model.model_json_schema()
    fields = _fields(schema, schema.get("$defs", {}))
    return [field for field in fields if field["key"] not in leave_out]


def _fields(schema: Schema, definitions: Schema) -> list[FormField]:
    return [
        _field(
            key, _resolve(described, definitions), key in schema.get("required", ()), definitions
        )
        for key, described in schema["properties"].items()
    ]


def _resolve(schema: Schema, definitions: Schema) -> Schema:
    """Look through `X | None` and through references to other models."""
    if "anyOf" in schema:
        first = next(option for option in schema["anyOf"] if option.get("type") != "null")
        return {**_resolve(first, definitions), **schema}
    if "$ref" in schema:
        return {**definitions[schema["$ref"].rpartition("/")[2]], **schema}
    return schema


def _field(key: str, schema: Schema, required: bool, definitions: Schema) -> FormField:
    default = schema.get("default")
    if isinstance(default, float) and schema.get("type") == "string":
        default = f"{default:g}s"  # a duration, which is written with its unit
    field = FormField(
        key=key,
        label=key.replace("_", " ").capitalize(),
        kind=_KIND_OF_TYPE.get(schema.get("type", ""), "text"),
        help=schema.get("description") or _HELP.get(key, ""),
        default=default,
        required=required,
    )
    if "enum" in schema:
        field.update({"kind": "choice", "choices": schema["enum"]})
    elif schema.get("format") == "password":
        field.update({"kind": "secret", "required": False})  # left empty, the saved one is kept
    elif "properties" in schema:
        # The group as a whole may be left empty.
        inner = [item | {"required": False} for item in _fields(schema, definitions)]
        field.update({"kind": "group", "fields": inner})
    return field


def translated(form: Any, translate: Callable[[str], str]) -> Any:
    """A copy, with the label and help of every field translated."""
    if isinstance(form, list):
        return [translated(item, translate) for item in form]
    if not isinstance(form, dict):
        return form
    texts = {key: translate(form[key]) for key in ("label", "help") if form.get(key)}
    return {key: translated(value, translate) for key, value in form.items()} | texts


@cache
def line_form() -> dict[str, object]:
    return {"fields": form_fields(LineSettings)}


@cache
def settings_form() -> dict[str, object]:
    return {"timezones": sorted(available_timezones()), "defaults": ServerKeys().model_dump()}


def _tag_fields(leave_out: Collection[str] = ()) -> list[FormField]:
    alarms = FormField(
        key="alarms", label="Alarms", kind="group", help="", default=None, required=False
    )
    alarms["fields"] = form_fields(AlarmKeys)
    return [*form_fields(TagKeys, leave_out=["renamed_from", *leave_out]), alarms]


@cache
def computed_form() -> dict[str, object]:
    return {"ownFields": form_fields(ComputedKeys), "tagFields": _tag_fields(["period"])}


@cache
def device_form() -> dict[str, object]:
    return {
        "deviceFields": form_fields(DeviceKeys),
        "tagFields": _tag_fields(),
        "protocols": [
            {
                "name": name,
                "title": protocol.title,
                "needsTcp": protocol.needs_tcp,
                "settings": form_fields(protocol.settings, leave_out=file_keys(protocol.settings)),
                "point": form_fields(protocol.point),
            }
            for name, protocol in sorted(protocols().items())
        ],
    }


def describe_profile(profile: Profile) -> dict[str, object]:
    return {
        "name": profile.name,
        "title": profile.title,
        "description": profile.description,
        "verified": profile.verified,
        "protocols": profile.protocols,
        "defaults": profile.defaults,
        "parameters": [
            FormField(
                key=name,
                label=name.replace("_", " ").capitalize(),
                kind="number" if isinstance(parameter.default, int | float) else "text",
                help=parameter.description,
                default=parameter.default,
                required=False,
            )
            for name, parameter in profile.parameters.items()
        ],
        "tags": [
            {"name": name, "location": tag.point.location, "keys": profile.written_tags[name]}
            for name, tag in profile.tags.items()
        ],
    }
