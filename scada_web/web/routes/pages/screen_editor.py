"""The screen editor. These routes use files, so they are plain functions, run in threads."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Self

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field, JsonValue, model_validator

from drivers import joined, msg
from scada_web.core.events import EventKind
from scada_web.project.editing.edits import Values
from scada_web.project.model import Project
from scada_web.project.problems import Conflict, Problem, ProjectError, quote
from scada_web.project.schema.validation import name_mistake
from scada_web.screens.editor import files
from scada_web.screens.editor.check import blank_elements, check_draft
from scada_web.screens.editor.fields import fields_of_symbol
from scada_web.screens.parse import MAX_ELEMENTS, Symbols
from scada_web.screens.symbols.custom import CustomSymbol
from scada_web.screens.symbols.elements import COLORS
from scada_web.web.encoding import JsonResponse
from scada_web.web.guards import Engineer, RunningPlant
from scada_web.web.rendering import render
from scada_web.web.screen_json import library_of, screen_files, screen_json

router = APIRouter(include_in_schema=False)

_SOURCE = "screens"
_MAX_CAUSES = 5


class _Element(BaseModel):
    id: str
    keys: dict[str, JsonValue]


class _Source(BaseModel):
    """A file's keys. Elements are a list, as a script's objects lose the order of numeric keys."""

    heading: dict[str, JsonValue]
    elements: list[_Element] = Field(max_length=MAX_ELEMENTS)

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        if len({element.id for element in self.elements}) < len(self.elements):
            raise ValueError(msg("two elements have the same name"))
        return self

    @property
    def values(self) -> Values:
        return {**self.heading, "elements": {each.id: each.keys for each in self.elements}}


class _Save(BaseModel):
    source: _Source
    revision: str | None  # None makes a new screen
    copy_of: str | None = None


class _Rename(BaseModel):
    name: str


class _Delete(BaseModel):
    revision: str


@router.get("/screens/{name}/edit")
def editor_page(_caller: Engineer, plant: RunningPlant, request: Request, name: str) -> Response:
    """A name that no screen has opens an empty one, which its first save makes."""
    if mistake := name_mistake(name):
        raise HTTPException(404, msg("No such screen: {name}", mistake))
    project = plant.project
    data = {
        "name": name,
        "saved": _saved(project, name),
        "symbols": _describe_symbols(project),
        "colors": COLORS,
        "screens": [{"name": file.name, "title": file.title} for file in screen_files(project)],
    }
    return render(request, "screens/editor.html", editor=data)


@router.post("/page/editor/check")
def check(_caller: Engineer, plant: RunningPlant, source: _Source) -> Response:
    project = plant.project
    checked = check_draft(source.values, project, _symbols(project))
    problems = [_describe_problem(each, blocks=True) for each in checked.mistakes]
    problems += [_describe_problem(each, blocks=False) for each in checked.warnings]
    return JsonResponse({"drawing": screen_json(checked.drawing, project), "problems": problems})


@router.get("/page/editor/screens/{name}")
def read(_caller: Engineer, plant: RunningPlant, name: str) -> Response:
    return JsonResponse(_saved(plant.project, name))


@router.put("/page/editor/screens/{name}")
def save(caller: Engineer, plant: RunningPlant, name: str, body: _Save) -> Response:
    folder, symbols, values = plant.project.folder, _symbols(plant.project), body.source.values
    with _refusals():
        if body.revision is None:
            revision = files.create_screen(folder, name, values, symbols, body.copy_of)
        else:
            revision = files.save_screen(folder, name, values, body.revision, symbols)
    if revision != body.revision:
        changed, added = (
            msg("Changed the screen {name}", name),
            msg("Added the screen {name}", name),
        )
        plant.log(EventKind.CHANGE, _SOURCE, changed if body.revision else added, caller.name)
    return JsonResponse({"revision": revision})


@router.post("/page/editor/screens/{name}/rename", status_code=204)
def rename(caller: Engineer, plant: RunningPlant, name: str, body: _Rename) -> None:
    _spare_start_screen(plant.project, name)
    with _refusals():
        files.rename_screen(plant.project.folder, name, body.name)
    plant.log(
        EventKind.CHANGE,
        _SOURCE,
        msg("Renamed the screen {name} to {new_name}", name, body.name),
        caller.name,
    )


@router.post("/page/editor/screens/{name}/delete", status_code=204)
def delete(caller: Engineer, plant: RunningPlant, name: str, body: _Delete) -> None:
    _spare_start_screen(plant.project, name)
    with _refusals():
        files.delete_screen(plant.project.folder, name, body.revision)
    plant.log(EventKind.CHANGE, _SOURCE, msg("Deleted the screen {name}", name), caller.name)


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except Conflict as error:
        raise HTTPException(409, str(error)) from None
    except ProjectError as error:
        causes = (problem.cause for problem in error.problems[:_MAX_CAUSES])
        raise HTTPException(422, joined(causes, "; ")) from None


def _spare_start_screen(project: Project, name: str) -> None:
    if project.server.start_screen == name:
        raise HTTPException(
            409, msg("{name} is the start screen: have an admin choose another", quote(name))
        )


def _symbols(project: Project) -> Symbols:
    return library_of(project.folder).symbols(project)


def _saved(project: Project, name: str) -> dict[str, object]:
    try:
        values, revision = files.read_screen(project.folder, name)
    except ProjectError as error:
        raise HTTPException(
            422, msg("Mend the file by hand first. {problem}", error.problems[0])
        ) from None
    elements = values.get("elements") or {}
    if not isinstance(elements, Mapping) or not all(isinstance(e, dict) for e in elements.values()):
        raise HTTPException(422, msg("Mend the file by hand first: `scada-web check` says how."))
    source = {
        "heading": {key: value for key, value in values.items() if key != "elements"},
        "elements": [{"id": each, "keys": keys} for each, keys in elements.items()],
    }
    return {"source": source, "revision": revision}


def _describe_symbols(project: Project) -> list[dict[str, object]]:
    symbols = _symbols(project)
    blanks = blank_elements(project, symbols)
    return [
        {
            "name": name,
            "own_title": (symbol.heading.title or name)
            if issubclass(symbol, CustomSymbol)
            else None,
            "fields": fields_of_symbol(symbol),
            "ports": symbol.port_names,
            "blank": blanks[name],
        }
        for name, symbol in symbols.items()
        if name in blanks
    ]


def _describe_problem(problem: Problem, *, blocks: bool) -> dict[str, object]:
    element, path = None, problem.path
    if len(path) > 1 and path[0] == "elements":
        element, path = path[1], path[2:]
    return {"element": element, "path": path, "message": problem.cause, "blocks": blocks}
