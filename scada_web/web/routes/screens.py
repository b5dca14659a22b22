"""Mnemonic screens. These routes read files, so they are plain functions, run in threads."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from scada_web.access.roles import Role
from scada_web.project.model import Project
from scada_web.screens.load import ScreenFile, ScreenLibrary
from scada_web.web.encoding import JsonResponse
from scada_web.web.guards import RunningPlant, Viewer
from scada_web.web.links import link
from scada_web.web.rendering import render
from scada_web.web.tag_json import describe_tag

router = APIRouter(tags=["screens"])


class ScreenEntry(BaseModel):
    name: str
    title: str


class Screens(BaseModel):
    screens: list[ScreenEntry]


@router.get("/api/v1/screens", summary="The screens; each is the page /screens/NAME")
def get_screens(_caller: Viewer, plant: RunningPlant) -> Screens:
    files = _files(plant.project)
    return Screens(screens=[ScreenEntry(name=f.name, title=f.title) for f in files if f.screen])


@router.get("/screens", include_in_schema=False)
def screens_page(_caller: Viewer, plant: RunningPlant, request: Request) -> Response:
    files = _files(plant.project)
    if len(files) == 1 and files[0].screen:
        return RedirectResponse(link(request, f"/screens/{files[0].name}"), 303)
    return render(request, "screens/list.html", files=files)


@router.get("/screens/{name}", include_in_schema=False)
def screen_page(caller: Viewer, plant: RunningPlant, request: Request, name: str) -> Response:
    project = plant.project
    file = _find(project, name)
    drawing = _drawing(file, project, caller.role)
    return render(request, "screens/screen.html", file=file, drawing=drawing)


@router.get("/page/screens/{name}", include_in_schema=False)
def screen_drawing(caller: Viewer, plant: RunningPlant, name: str) -> Response:
    project = plant.project
    return JsonResponse(_drawing(_find(project, name), project, caller.role))


@cache
def _library(_folder: Path) -> ScreenLibrary:
    return ScreenLibrary()


def _files(project: Project) -> list[ScreenFile]:
    return _library(project.folder).files(project)


def _find(project: Project, name: str) -> ScreenFile:
    if file := _library(project.folder).find(project, name):
        return file
    raise HTTPException(404, f"No such screen: {name}")


def _drawing(file: ScreenFile, project: Project, role: Role) -> dict[str, object]:
    screen = file.screen
    tag_ids = screen.tag_ids if screen else []
    return {
        "name": file.name,
        "title": file.title,
        "size": screen.size if screen else None,
        "elements": screen.describe_elements() if screen else [],
        "tags": [describe_tag(project.tags[tag]) for tag in tag_ids if tag in project.tags],
        "has_mistakes": bool(file.mistakes),
        "problems": list(map(str, file.problems)) if role.includes(Role.ENGINEER) else [],
    }
