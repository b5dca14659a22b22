"""The way in: a file's bytes, or pasted text, to understood rows."""

from dataclasses import replace

from scada_web.importing.model import Overrides, Understood, UnreadableList
from scada_web.importing.programs import read_modpoll, read_properties
from scada_web.importing.sheets import is_workbook, read_workbook
from scada_web.importing.tabular import read_table
from scada_web.importing.text import check_size, decode, split_rows

_NO_OVERRIDES = Overrides()


def read_list(content: bytes | str, overrides: Overrides = _NO_OVERRIDES) -> Understood:
    """Raises UnreadableList. It may take seconds, so keep it off the event loop."""
    check_size(content)
    if isinstance(content, bytes) and is_workbook(content):
        return _read_sheets(content, overrides)
    text, guesses = decode(content, overrides.encoding)
    found = read_properties(text, overrides)
    if found is None:
        rows = split_rows(text)
        found = read_modpoll(rows, overrides) or read_table(rows, overrides)
    return replace(found, guesses=(*guesses, *found.guesses))


def _read_sheets(content: bytes, overrides: Overrides) -> Understood:
    """The sheet asked for, or else the first that holds a register list."""
    names, rows_of = read_workbook(content)
    if overrides.sheet is not None and overrides.sheet not in names:
        raise UnreadableList(f"there is no sheet {overrides.sheet!r}, only {', '.join(names)}")
    refusals = []
    for name in names if overrides.sheet is None else [overrides.sheet]:
        rows = rows_of(name)
        try:
            found = read_modpoll(rows, overrides) or read_table(rows, overrides, title=name)
        except UnreadableList as error:
            refusals.append(f"sheet {name!r}: {error}")
        else:
            return replace(found, sheet=name, sheets=names)
    raise UnreadableList("; ".join(refusals[:3]) or "the workbook has no sheets")
