"""The screens of a project, kept up with their files."""

import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from scada_web.project.files import Stamp, read_file, stamp_of
from scada_web.project.model import Project
from scada_web.project.problems import Problem, ProjectError, quote
from scada_web.project.validation import name_mistake
from scada_web.screens.model import Screen
from scada_web.screens.parse import binding_problems, parse_screen

_FOLDER = "screens"


@dataclass(frozen=True)
class ScreenFile:
    name: str
    stamp: Stamp | None
    screen: Screen | None  # its last good version, if there has been one
    mistakes: tuple[Problem, ...] = ()  # why the file is not that version
    broken_bindings: tuple[Problem, ...] = ()

    @property
    def title(self) -> str:
        return self.screen.title if self.screen else self.name

    @property
    def problems(self) -> tuple[Problem, ...]:
        return self.mistakes or self.broken_bindings


class ScreenLibrary:
    """Blocking and thread-safe. A file is read again only when it has changed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._project: Project | None = None
        self._files: dict[Path, ScreenFile] = {}

    def files(self, project: Project) -> list[ScreenFile]:
        """In the order of their names. Of two with one name, the first is the screen."""
        with self._lock:
            self._files = {path: self._refresh(path, project) for path in _paths(project.folder)}
            self._project = project
            first_paths: dict[str, Path] = {}
            return [
                file if first_paths.setdefault(file.name, path) == path else _duplicate(path)
                for path, file in self._files.items()
            ]

    def find(self, project: Project, name: str) -> ScreenFile | None:
        return next((file for file in self.files(project) if file.name == name), None)

    def _refresh(self, path: Path, project: Project) -> ScreenFile:
        file, stamp = self._files.get(path), stamp_of(path)
        if file is None or file.stamp != stamp:
            file = _read(path, stamp, file.screen if file else None)
        elif project is self._project:
            return file
        if file.screen is None:
            return file
        return replace(file, broken_bindings=tuple(binding_problems(file.screen, project)))


def check_screens(project: Project) -> list[Problem]:
    return [problem for file in ScreenLibrary().files(project) for problem in file.problems]


def _paths(folder: Path) -> list[Path]:
    with suppress(OSError):
        return [
            path
            for path in sorted((folder / _FOLDER).iterdir())
            if path.suffix.lower() in (".yaml", ".yml") and not path.name.startswith((".", "~"))
        ]
    return []


def _read(path: Path, stamp: Stamp | None, last_good: Screen | None) -> ScreenFile:
    name, file = path.stem, f"{_FOLDER}/{path.name}"
    if mistake := name_mistake(name):
        return ScreenFile(name, stamp, None, (Problem(file, 1, f"rename the file: {mistake}"),))
    try:
        text = read_file(path.parent.parent, file).text
        return ScreenFile(name, stamp, parse_screen(name, file, text))
    except ProjectError as error:
        return ScreenFile(name, stamp, last_good, error.problems)


def _duplicate(path: Path) -> ScreenFile:
    cause = f"there is already a screen named {quote(path.stem)}: rename or remove this file"
    return ScreenFile(path.stem, None, None, (Problem(f"{_FOLDER}/{path.name}", 1, cause),))
