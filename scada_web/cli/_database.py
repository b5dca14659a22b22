"""The project's database, for commands that talk to no device. Slow to import."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from scada_web.archive.event_log import insert_events
from scada_web.database import DatabaseError, describe, open_database, writing
from scada_web.events import Event, EventKind
from scada_web.project.document import parse_document
from scada_web.project.files import PROJECT_FILE, read_file
from scada_web.project.load import Loader, load_project
from scada_web.project.problems import Problem, ProjectError
from scada_web.times import now_ms


@contextmanager
def project_database(folder: Path) -> Iterator[Engine]:
    engine = open_database(_archive_url(folder))
    try:
        yield engine
    except SQLAlchemyError as error:
        raise DatabaseError(f"The database failed: {describe(error)}") from None
    finally:
        engine.dispose()


def log_change(engine: Engine, message: str) -> None:
    with writing(engine) as connection:
        insert_events(connection, [Event(now_ms(), EventKind.CHANGE, "command line", message)])


def _archive_url(folder: Path) -> str:
    try:
        return load_project(folder).archive.url
    except ProjectError as error:
        if not all(map(_is_for_polling_only, error.problems)):
            raise
    written = parse_document(PROJECT_FILE, read_file(folder, PROJECT_FILE).text)
    archive_only = {"archive": written.section("archive"), "lines": {}, "devices": {}}
    document = parse_document(PROJECT_FILE, json.dumps(archive_only, ensure_ascii=False))
    return Loader(folder.resolve()).build(document).archive.url


def _is_for_polling_only(problem: Problem) -> bool:
    """The server's endpoints and device passwords are seldom set in the shell beside it."""
    return (
        problem.path[:1] in (("lines",), ("devices",)) and "environment variable" in problem.cause
    )
