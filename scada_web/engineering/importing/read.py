"""The way in: a vendor's list or an export of ours, parsed, and as the keys of a project file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from drivers import Protocol, msg, protocols
from scada_web.engineering.importing.export import read_export
from scada_web.engineering.importing.interpret import interpret
from scada_web.engineering.importing.model import (
    ImportedTag,
    Overrides,
    ParseResult,
    Remark,
    UnreadableList,
)
from scada_web.engineering.importing.programs import read_modpoll, read_properties
from scada_web.engineering.importing.sheets import is_workbook, read_workbook
from scada_web.engineering.importing.tabular import read_table
from scada_web.engineering.importing.text import Row, check_size, decode, split_rows
from scada_web.project.yaml.document import Keys

_NO_OVERRIDES = Overrides()
_HEADING_CHARACTERS = 2000
# A list that has such a column states these keys, also where it leaves them at their defaults.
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
    """A list as rows of the keys that a project file holds."""

    protocol: Protocol
    tags: Sequence[ListedTag]
    problems: Sequence[Remark]
    stated_keys: frozenset[str]  # a row without one of these keys means its default
    parsed: ParseResult | None = None  # None for an export, in which nothing is guessed


def read_listing(content: bytes, overrides: Overrides) -> Listing:
    """Raises UnreadableList. It may take seconds, so keep it off the event loop."""
    check_size(content)
    export = _read_as_export(content, overrides)
    return export or _listing_of(read_list(content, overrides), overrides)


def _listing_of(parsed: ParseResult, overrides: Overrides) -> Listing:
    roles: list[str] = [column.role for column in parsed.columns] or ["type"]
    if overrides.order:
        roles.append("order")
    stated_keys = frozenset(key for role in roles for key in _KEYS_OF_ROLE.get(role, ()))
    tags = [_listed(tag) for tag in parsed.tags]
    return Listing(protocols()["modbus-tcp"], tags, parsed.problems, stated_keys, parsed)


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
    return Listing(found.protocol, tags, found.problems, found.stated_keys)


def read_list(content: bytes | str, overrides: Overrides = _NO_OVERRIDES) -> ParseResult:
    """Raises UnreadableList. It may take seconds, so keep it off the event loop."""
    check_size(content)
    if isinstance(content, bytes) and is_workbook(content):
        found = _read_sheets(read_workbook(content), overrides)
    else:
        found = _read_text(content, overrides)
    if not found.tags and not found.problems:
        raise UnreadableList(msg("it holds only titles or headings, and no row with an address"))
    return found


def _read_text(content: bytes | str, overrides: Overrides) -> ParseResult:
    text, guesses = decode(content, overrides.encoding)
    draft = read_properties(text)
    found = interpret(draft, overrides) if draft else _read_rows(split_rows(text), overrides)
    return replace(found, guesses=(*guesses, *found.guesses))


def _read_rows(rows: list[Row], overrides: Overrides, title: str = "") -> ParseResult:
    return interpret(read_modpoll(rows) or read_table(rows, overrides.columns, title), overrides)


def _read_sheets(sheets: dict[str, list[Row]], overrides: Overrides) -> ParseResult:
    """The sheet asked for, or else the one with the most tags."""
    names = tuple(name for name, rows in sheets.items() if rows)
    if not names:
        raise UnreadableList(msg("the workbook is empty"))
    if overrides.sheet not in (None, *names):
        raise UnreadableList(
            msg("there is no sheet {sheet!r}, only {names}", overrides.sheet, ", ".join(names))
        )
    name, others = overrides.sheet or names[0], []
    if overrides.sheet is None and len(names) > 1:
        known = Overrides(types=overrides.types, factors="multiply")
        counts = {name: len(_read_rows(sheets[name], known, name).tags) for name in names}
        name = max(names, key=counts.__getitem__)
        others = [
            Remark(
                sheets[other][0].line,
                msg("sheet {sheet!r} was not read: import it next", other),
                other,
            )
            for other in names
            if other != name and counts[other]
        ]
    found = _read_rows(sheets[name], overrides, name)
    return replace(found, sheet=name, sheets=names, problems=(*found.problems, *others))
