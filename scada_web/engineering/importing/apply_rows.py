"""A vendor's list or an export of ours, as rows of the keys that a project file holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from drivers.protocol import Protocol, protocols
from scada_web.engineering.importing.export import read_export
from scada_web.engineering.importing.model import ImportedTag, Overrides, ParseResult, Remark
from scada_web.engineering.importing.read import read_list
from scada_web.engineering.importing.sheets import is_workbook, read_workbook
from scada_web.engineering.importing.text import check_size, decode, split_rows
from scada_web.project.yaml.document import Keys

_HEADING_CHARACTERS = 2000
# A list that has such a column speaks of these keys, also where it leaves them at their defaults.
_KEYS_OF_ROLE = {
    "type": ("type", "bit", "byte", "registers"),
    "order": ("order",),
    "scale": ("scale",),
    "divisor": ("scale",),
    "offset": ("offset",),
    "scaling": ("scale", "offset"),
    "formula": ("scale", "offset"),
}


@dataclass(frozen=True, slots=True)
class ListedTag:
    line: int
    name: str
    keys: Keys
    written_address: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Listing:
    protocol: Protocol
    tags: Sequence[ListedTag]
    problems: Sequence[Remark]
    spoken: frozenset[str]  # a row without one of these keys means its default
    understood: ParseResult | None = None  # None for an export, in which nothing is guessed


def read_listing(content: bytes, overrides: Overrides) -> Listing:
    """Raises UnreadableList. It may take seconds, so keep it off the event loop."""
    check_size(content)
    return _read_as_export(content, overrides) or listing_of(
        read_list(content, overrides), overrides
    )


def listing_of(understood: ParseResult, overrides: Overrides) -> Listing:
    roles: list[str] = [column.role for column in understood.columns] or ["type"]
    if overrides.order:
        roles.append("order")
    spoken = frozenset(key for role in roles for key in _KEYS_OF_ROLE.get(role, ()))
    tags = [_listed(tag) for tag in understood.tags]
    return Listing(protocols()["modbus-tcp"], tags, understood.problems, spoken, understood)


def _listed(tag: ImportedTag) -> ListedTag:
    keys: Keys = {
        key: {str(number): text for number, text in value.items()}
        if isinstance(value, dict)
        else str(value)
        for key, value in tag.project_keys().items()
    }
    return ListedTag(tag.line, tag.name, keys, tag.written_address, tag.notes)


def _read_as_export(content: bytes, overrides: Overrides) -> Listing | None:
    if is_workbook(content):
        sheets = [rows for rows in read_workbook(content).values() if rows]
        found = read_export(sheets[0]) if len(sheets) == 1 else None
    else:
        text, _ = decode(content, overrides.encoding)
        heading = text[:_HEADING_CHARACTERS].lstrip().partition("\n")[0]
        found = read_export(split_rows(heading)) and read_export(split_rows(text))
    if found is None:
        return None
    tags = [ListedTag(*row) for row in found.rows]
    return Listing(found.protocol, tags, found.problems, found.spoken)
