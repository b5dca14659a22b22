"""A project's own symbols: each a file of built-in symbols, with properties and ports."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationError, create_model

from drivers import LowerCase, Settings, msg
from scada_web.project.problems import quote
from scada_web.project.schema.keys import Label
from scada_web.project.schema.validation import Findings, group, validate
from scada_web.project.yaml.document import Document, Keys
from scada_web.screens.parameters import NAME, fill_in
from scada_web.screens.parse import open_document, read_elements
from scada_web.screens.symbols.basic import SYMBOLS
from scada_web.screens.symbols.elements import Binding, Box, Color, Element, Position, Size

MAX_PARTS = 100

# Each kind of property, and a value with which to try the symbol before any screen uses it.
_KINDS: dict[str, tuple[Any, str]] = {
    "tag": (Annotated[str, Binding(needs_number=False)], "device.tag"),
    "number": (float, "10"),
    "text": (Label, "text"),
    "color": (Color, "grey"),
}
_TAKEN = {"id", "symbol", "tags", "parts", "natural", "ports", "problem", "from", "to"}


class _Heading(Settings):
    title: Label = ""
    size: Size
    ports: dict[str, Position] = Field(default_factory=dict, max_length=32)


class _Property(Settings):
    type: Annotated[Literal["tag", "number", "text", "color"], LowerCase]
    default: str | None = None


class CustomSymbol(Box):
    """The base of the class that is made for each file of symbols/."""

    symbol_name: ClassVar[str]
    heading: ClassVar[_Heading]
    document: ClassVar[Document]

    def parts(self, findings: Findings) -> dict[str, Element]:
        """Its elements, with this use's properties filled in."""
        values = {
            field.alias: _spell(getattr(self, key))
            for key, field in type(self).model_fields.items()
            if field.alias
        }
        return _read_parts(values, findings)


def parse_symbol(name: str, file: str, text: str) -> type[CustomSymbol]:
    """Raises ProjectError."""
    findings = open_document(file, text, MAX_PARTS, msg("simplify the symbol"))
    data = findings.document.data
    heading = validate(_Heading, data, (), findings, ("elements", "properties"))
    properties = _read_properties(findings)
    if not findings:
        examples = {key: each.default or _KINDS[each.type][1] for key, each in properties.items()}
        _read_parts(examples, findings)
    findings.raise_any()
    assert heading is not None

    # Fields are numbered, so that no property can take the name of one of pydantic's methods.
    fields: dict[str, Any] = {
        f"property_{number}": (_KINDS[each.type][0], _field(key, each))
        for number, (key, each) in enumerate(properties.items())
    }
    symbol = create_model(name, __base__=CustomSymbol, size=(Size, heading.size), **fields)
    symbol.symbol_name, symbol.heading, symbol.document = name, heading, findings.document
    symbol.port_names = tuple(heading.ports)
    return symbol


def _field(key: str, declared: _Property) -> object:
    if declared.default is None:
        return Field(alias=key)
    return Field(_default_of(declared), alias=key)


def _default_of(declared: _Property) -> object:
    model = create_model("Default", __base__=Settings, value=(_KINDS[declared.type][0], ...))
    return vars(model.model_validate({"value": declared.default}))["value"]


def _spell(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _read_parts(values: Mapping[str, str], findings: Findings) -> dict[str, Element]:
    written = fill_in(findings.document.data.get("elements"), values)
    return read_elements(written, None, SYMBOLS, findings)


def _read_properties(findings: Findings) -> dict[str, _Property]:
    properties = {}
    entries = group(findings.document.data.get("properties"), ("properties",), findings) or {}
    for key, entry in entries.items():
        path = ("properties", key)
        keys: Keys = entry if isinstance(entry, dict) else {"type": entry}
        if not NAME.fullmatch(key):
            findings.add(path, msg("use only letters, digits and _ in a property's name"))
        elif key in _TAKEN or key in Box.model_fields:
            findings.add(path, msg("{key} has a meaning already: choose another name", quote(key)))
        elif declared := validate(_Property, keys, path, findings):
            properties[key] = declared
            try:
                _field(key, declared)
            except ValidationError:
                findings.add((*path, "default"), msg("the default is not a {type}", declared.type))
    return properties
