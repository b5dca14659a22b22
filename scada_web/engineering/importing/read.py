"""The way in: a file's bytes, or pasted text, to understood rows."""

from dataclasses import replace

from scada_web.engineering.importing.interpret import interpret
from scada_web.engineering.importing.model import Overrides, ParseResult, Remark, UnreadableList
from scada_web.engineering.importing.programs import read_modpoll, read_properties
from scada_web.engineering.importing.sheets import is_workbook, read_workbook
from scada_web.engineering.importing.tabular import read_table
from scada_web.engineering.importing.text import Row, check_size, decode, split_rows

_NO_OVERRIDES = Overrides()


def read_list(content: bytes | str, overrides: Overrides = _NO_OVERRIDES) -> ParseResult:
    """Raises UnreadableList. It may take seconds, so keep it off the event loop."""
    check_size(content)
    if isinstance(content, bytes) and is_workbook(content):
        found = _read_sheets(read_workbook(content), overrides)
    else:
        found = _read_text(content, overrides)
    if not found.tags and not found.problems:
        raise UnreadableList("it holds only titles or headings, and no row with an address")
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
        raise UnreadableList("the workbook is empty")
    if overrides.sheet not in (None, *names):
        raise UnreadableList(f"there is no sheet {overrides.sheet!r}, only {', '.join(names)}")
    name, others = overrides.sheet or names[0], []
    if overrides.sheet is None and len(names) > 1:
        known = Overrides(types=overrides.types, factors="multiply")
        counts = {name: len(_read_rows(sheets[name], known, name).tags) for name in names}
        name = max(names, key=counts.__getitem__)
        others = [
            Remark(sheets[other][0].line, f"sheet {other!r} was not read: import it next", other)
            for other in names
            if other != name and counts[other]
        ]
    found = _read_rows(sheets[name], overrides, name)
    return replace(found, sheet=name, sheets=names, problems=(*found.problems, *others))
