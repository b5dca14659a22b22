"""The work and the output of `scada-web import-tags`. Slow to import."""

import json
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, cast, get_args

import typer

from scada_web.cli.common import fail
from scada_web.engineering.importing.apply import apply_listing, summarise
from scada_web.engineering.importing.model import (
    MAX_BYTES,
    ImportedTag,
    Overrides,
    ParseResult,
    Remark,
    Role,
)
from scada_web.engineering.importing.read import read_list, read_listing
from scada_web.project.problems import Conflict, ProjectError
from scada_web.project.store import ProjectStore

_HEADINGS = ("Line", "Name", "Written", "Table", "Wire", "Type", "Scale", "Unit", "Notes")


def read_file(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(MAX_BYTES + 1)
    except OSError as error:
        fail(f"cannot read {file}: {error.strerror}")


def pairs(option: str, written: Sequence[str]) -> dict[str, str]:
    for pair in written:
        if "=" not in pair:
            fail(f"{option} {pair!r} needs two parts with = between them")
    return {key.strip(): to.strip() for key, _, to in (pair.rpartition("=") for pair in written)}


def with_columns(overrides: Overrides, written: Sequence[str], content: bytes) -> Overrides:
    if not written:
        return overrides
    found = read_list(content, overrides).columns
    places = {column.heading.casefold(): column.index for column in found if column.heading}
    places |= {str(column.index + 1): column.index for column in found}
    columns = {}
    for column, role in pairs("--column", written).items():
        if role not in get_args(Role):
            fail(f"--column: {role!r} is not one of {', '.join(get_args(Role))}")
        if column.casefold() not in places:
            known = ", ".join(f"{each.index + 1} {each.heading!r}" for each in found) or "none"
            fail(f"--column: there is no column {column!r}; the list has {known}")
        columns[places[column.casefold()]] = cast(Role, role)
    return replace(overrides, columns=columns)


def preview(content: bytes, overrides: Overrides, as_json: bool) -> None:
    found = read_list(content, overrides)
    if as_json:
        _print_json(found)
        return
    lines = _table(found.tags) if found.tags else []
    lines += _guess_lines(found) + _problem_lines(found.problems)
    if unknown := [spelling for spelling, meaning in found.types.items() if meaning is None]:
        lines.append(f"Map a type as in --type '{unknown[0]}=int16' or '{unknown[0]}=int16*0.1'.")
    lines.append(
        f"Tags: {len(found.tags)}. Problems: {len(found.problems)}. Titles, headings and other "
        f"rows passed over: {len(found.skipped)}. Nothing was saved: add --device NAME --apply."
    )
    _print_lines(lines)


def save(content: bytes, overrides: Overrides, project: Path, device: str, as_json: bool) -> None:
    listing = read_listing(content, overrides)
    found = listing.parsed
    if found and len(found.devices) > 1 and overrides.device is None:
        fail(f"the list names several devices: choose --only {' or '.join(found.devices[:20])}")
    try:
        plan = apply_listing(ProjectStore(project), device, listing)
    except (Conflict, ProjectError) as error:
        fail(error)
    if not plan.tags:
        fail("\n".join([*map(_printable, _problem_lines(plan.problems)), "Nothing was saved."]))
    if as_json:
        saved = {tag.listed.name: tag.state for tag in plan.tags}
        _print_json(found or read_list(content), problems=plan.problems, saved=saved)
    else:
        summary = f"Tags of {device}: {summarise(plan.tags)}. Problems: {len(plan.problems)}."
        guesses = _guess_lines(found) if found else []
        _print_lines([*guesses, *_problem_lines(plan.problems), summary])


def _print_json(found: ParseResult, **more: object) -> None:
    keys = ("tags", "problems", "skipped", "guesses", "addresses")
    document = {key: getattr(found, key) for key in keys} | more
    # ASCII, so that it does not depend on the console's encoding.
    typer.echo(json.dumps(document, default=_fields_of))


def _fields_of(record: Any) -> dict[str, object]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _table(tags: Sequence[ImportedTag]) -> list[str]:
    rows = [_HEADINGS, *map(_cells, tags)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), ""]


def _cells(tag: ImportedTag) -> tuple[str, ...]:
    details = (
        tag.type,
        "" if tag.order == "ABCD" else tag.order,
        "" if tag.bit is None else f"bit {tag.bit}",
        tag.byte,
        f"x{tag.registers}" if tag.registers else "",
    )
    return (
        str(tag.line),
        tag.name,
        tag.written_address,
        tag.table,
        str(tag.address),
        " ".join(filter(None, details)),
        f"{tag.scale:g}" + (f" {tag.offset:+g}" if tag.offset else ""),
        tag.unit,
        "; ".join(tag.notes),
    )


def _guess_lines(found: ParseResult) -> list[str]:
    return [f"Guess, {guess.topic}: {guess.choice} ({guess.reason})" for guess in found.guesses]


def _problem_lines(problems: Sequence[Remark]) -> list[str]:
    return [f"Line {problem.line}: {problem.cause} [{problem.text}]" for problem in problems]


def _printable(line: str) -> str:
    """A file's control characters must not reach the terminal."""
    return line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line)


def _print_lines(lines: Sequence[str]) -> None:
    typer.echo("\n".join(map(_printable, lines)))
