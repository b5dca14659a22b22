"""Two versions of a project's files, as lines that are fit to show: secrets are masked."""

import re
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import islice, takewhile
from typing import Literal, NamedTuple

from scada_web.project.files import decode_file
from scada_web.project.problems import MASK, SECRET_START, ProjectError
from scada_web.project.revisions.history import Contents

_CONTEXT = 3
_MAX_ROWS = 1000
_MAX_COMPARED = 3000  # lines; comparing takes time by their square
_MAX_ROW = 500
_HARMLESS = re.compile(r"""[\s"'\[\]]*(?:\$\{\w+\}[\s"'\[\]},]*)*""")


class Row(NamedTuple):
    """One line of a difference."""

    kind: Literal["same", "removed", "added", "gap"]
    number: int  # in the older file if it is removed, and otherwise in the newer
    text: str


class Difference(NamedTuple):
    """How one file has changed."""

    file: str
    rows: list[Row]
    is_cut_short: bool


def differences(old: Contents, new: Contents) -> list[Difference]:
    found = []
    for name in sorted({*old, *new}):
        if old.get(name) != new.get(name):
            sides = (_lines(name, contents.get(name, b"")) for contents in (old, new))
            rows = list(islice(_rows(*sides), _MAX_ROWS + 1))
            found.append(Difference(name, rows[:_MAX_ROWS], len(rows) > _MAX_ROWS))
    return found


def _lines(name: str, raw: bytes) -> list[str]:
    text = raw.decode(errors="replace").replace("\0", "")
    with suppress(ProjectError):
        text = decode_file(name, raw).text
    return text.removesuffix("\n").split("\n") if text else []


def _rows(old: list[str], new: list[str]) -> Iterator[Row]:
    """Lines are compared before they are masked, so that a new password shows as a change."""
    start = max(0, _shared_start(old, new) - _CONTEXT)
    tail = max(0, _shared_start(old[start:][::-1], new[start:][::-1]) - 2 * _CONTEXT)
    before, after = old[start : len(old) - tail], new[start : len(new) - tail]
    is_long = max(len(before), len(after)) > _MAX_COMPARED
    shown_old, shown_new = _masked(old), _masked(new)
    groups = SequenceMatcher(None, before, after, is_long).get_grouped_opcodes(_CONTEXT)
    for index, group in enumerate(groups):
        if index:
            yield Row("gap", 0, "")
        for action, old_from, old_to, new_from, new_to in group:
            if action != "equal":
                for at in range(start + old_from, start + old_to):
                    yield Row("removed", at + 1, shown_old[at])
            for at in range(start + new_from, start + new_to):
                yield Row("same" if action == "equal" else "added", at + 1, shown_new[at])


def _shared_start(old: list[str], new: list[str]) -> int:
    return sum(takewhile(bool, map(str.__eq__, old, new)))


def _masked(lines: list[str]) -> list[str]:
    """From a secret's key to the end of its line, and the lines on which its value goes on."""
    shown, secret_indent = [], None
    for line in lines:
        content = line.lstrip()
        indent = len(line) - len(content)
        if secret_indent is not None and (
            not content or indent > secret_indent or content.startswith(("-", "#"))
        ):
            is_plain = _HARMLESS.fullmatch(content.removeprefix("-")) or (
                content.startswith("#")
                and indent <= secret_indent
                and not SECRET_START.search(line)
            )
            shown.append(line if is_plain else line[:indent] + MASK)
        elif match := SECRET_START.search(line):
            secret_indent = indent
            is_harmless = _HARMLESS.fullmatch(line, match.end())
            shown.append(line if is_harmless else f"{line[: match.end()]} {MASK}")
        else:
            secret_indent = None
            shown.append(line)
    return [line if len(line) <= _MAX_ROW else line[:_MAX_ROW] + "…" for line in shown]
