"""The project's database, for commands that talk to no device. Slow to import."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from scada_web.core.database import (
    DatabaseError,
    DatabaseUnused,
    describe,
    open_database,
    open_to_read,
    writing,
)
from scada_web.core.events import Event, EventKind
from scada_web.core.times import now_ms
from scada_web.historian.event_log import insert_events
from scada_web.project.files import PROJECT_FILE, read_file
from scada_web.project.loading.loader import Loader, load_project
from scada_web.project.model import Project
from scada_web.project.problems import Problem, ProjectError
from scada_web.project.yaml.document import parse_document


@contextmanager
def project_database(project: Project | Path, *, to_read: bool = False) -> Iterator[Engine]:
    loaded = load_for_database(project) if isinstance(project, Path) else project
    url, data_folder = loaded.archive.url, loaded.folder / "data"
    try:
        engine = (open_to_read if to_read else open_database)(url, data_folder)
    except DatabaseUnused:
        engine = open_database(url, data_folder)
    try:
        yield engine
    except SQLAlchemyError as error:
        raise DatabaseError(f"The database failed: {describe(error)}") from None
    finally:
        engine.dispose()


def log_change(engine: Engine, message: str) -> None:
    with writing(engine) as connection:
        insert_events(connection, [Event(now_ms(), EventKind.CHANGE, "command line", message)])


def load_for_database(folder: Path) -> Project:
    """The project, or only its settings if this shell lacks variables that its devices need."""
    try:
        return load_project(folder)
    except ProjectError as error:
        if not all(map(_is_for_polling_only, error.problems)):
            raise
    written = parse_document(PROJECT_FILE, read_file(folder, PROJECT_FILE).text)
    settings = {name: written.section(name) for name in ("server", "archive")}
    text = json.dumps({**settings, "lines": {}, "devices": {}}, ensure_ascii=False)
    document = parse_document(PROJECT_FILE, text)
    return Loader(folder.resolve()).build(document)


def _is_for_polling_only(problem: Problem) -> bool:
    """The server's endpoints and device passwords are seldom set in the shell beside it."""
    return (
        problem.path[:1] in (("lines",), ("devices",)) and "environment variable" in problem.cause
    )
