"""Which database a project names, and moving to another, without loading its devices."""

from contextlib import closing
from functools import partial
from pathlib import Path

from sqlalchemy import Engine, make_url

from scada_web.core.database import reading
from scada_web.core.database.emptied import UseNote
from scada_web.core.database.engine import revision_of
from scada_web.core.database.transfer import fill_database, read_rows
from scada_web.core.folder_lock import claim_folder
from scada_web.historian.backup.layout import BackupError
from scada_web.project.editing import edits
from scada_web.project.files import PROJECT_FILE, read_file, replace_file
from scada_web.project.loading.loader import anchor_url
from scada_web.project.model import ArchiveSettings
from scada_web.project.schema.validation import Findings, validate
from scada_web.project.yaml.document import Document, parse_document


def database_url(folder: Path, instead: str | None = None) -> str:
    """The URL to connect to: the project's, or what it would be after `name_database`."""
    document = _with_url(read_file(folder, PROJECT_FILE).text, instead)
    findings = Findings(document)
    keys = validate(ArchiveSettings, document.section("archive"), ("archive",), findings)
    findings.raise_any()
    assert keys is not None
    return anchor_url(keys.url, folder)


def name_database(folder: Path, url: str) -> None:
    """Write `archive.url` as given, so that a `${NAME}` in it stays one."""
    file = read_file(folder, PROJECT_FILE)
    if not replace_file(folder, file, _with_url(file.text, url).text):
        raise BackupError(f"{PROJECT_FILE} changed meanwhile: set `archive.url` in it by hand")


def _with_url(text: str, url: str | None) -> Document:
    document = parse_document(PROJECT_FILE, text)
    if url is None:
        return document
    written = {**document.section("archive"), "url": url}
    return edits.apply(document, edits.with_section(document, "archive", written))


def move_database(folder: Path, source: Engine, url: str) -> int:
    """Gives the number of rows. The old database is left as it was."""
    target = database_url(folder, url)
    # A running server would go on writing to the old one.
    with closing(claim_folder(folder / "data")):
        with reading(source) as connection:
            revision = str(revision_of(connection))
            rows = fill_database(target, revision, partial(read_rows, connection))
        name_database(folder, url)
        UseNote(make_url(target), folder / "data").write()
    return rows
