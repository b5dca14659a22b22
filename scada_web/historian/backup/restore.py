"""A backup into a new project folder. Nothing is overwritten, and a failure leaves nothing."""

import os
import shutil
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PureWindowsPath
from zipfile import BadZipFile, ZipFile

from pydantic import ValidationError
from sqlalchemy import Table, make_url

from scada_web.core.database.engine import revisions
from scada_web.core.database.transfer import Row, Tally, fill_database
from scada_web.historian.backup import layout
from scada_web.historian.backup.layout import BackupError, Manifest
from scada_web.historian.backup.location import database_url, name_database
from scada_web.project.files import PROJECT_FILE

_MAX_TEXT_BYTES = 64_000_000  # of the manifest, or of one row
# All that zipfile and json raise on a broken file. RuntimeError is for encryption and deep nesting.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, RuntimeError)


def restore_backup(source: Path, folder: Path, database: str | None = None) -> Manifest:
    """`database` is a URL to use instead of the one that the project names."""
    try:
        if folder.exists() and any(path.name != "lost+found" for path in folder.iterdir()):
            raise BackupError(f"{folder} is not empty: give a new folder with --project")
        with ZipFile(source) as backup:
            manifest = _read_manifest(backup)
            _unpack(backup, manifest, folder.resolve(), database)
    except _DAMAGE as error:
        raise BackupError(f"{source} is damaged, or is not a backup: {error}") from None
    except OSError as error:
        raise BackupError(f"cannot restore {source}: {error}") from None
    return manifest


def _read_manifest(backup: ZipFile) -> Manifest:
    newer = BackupError("this backup was made by a newer scada-web: upgrade this one")
    with backup.open(layout.MANIFEST) as member:
        try:
            manifest = Manifest.model_validate_json(member.read(_MAX_TEXT_BYTES))
        except ValidationError as error:
            if any(problem["type"] == "literal_error" for problem in error.errors()):
                raise newer from None
            raise ValueError("its list of contents cannot be read") from None
    if manifest.revision not in revisions():
        raise newer
    members = (name.removeprefix(layout.file_member("")) for name in backup.namelist())
    for name in (*manifest.files, *members):
        if _escapes(name):
            raise BackupError(f"refused: this backup names a file outside the project, {name!r}")
    if PROJECT_FILE not in manifest.files:
        raise ValueError(f"it has no {PROJECT_FILE}")
    return manifest


def _escapes(name: str) -> bool:
    path = PureWindowsPath(name)  # the stricter reading: drives, and both kinds of slash
    if os.name == "nt" and ":" in name:
        return True
    return bool(path.anchor) or any(not part.strip(". ") for part in path.parts)


def _unpack(backup: ZipFile, manifest: Manifest, folder: Path, database: str | None) -> None:
    is_new, stage = not folder.exists(), folder / ".restoring"
    stage.mkdir(parents=True)
    try:
        _unpack_files(backup, manifest, stage)
        if database:
            name_database(stage, database)
        url = database_url(stage)
        if not database:
            _require_inside(url, stage)
        fill_database(url, manifest.revision, partial(_rows, backup, manifest))
        # The project file goes last, so that an interrupted restore cannot be served.
        for path in sorted(stage.iterdir(), key=lambda path: path.name == PROJECT_FILE):
            path.rename(folder / path.name)
    except BaseException:
        shutil.rmtree(folder if is_new else stage, ignore_errors=True)
        raise
    stage.rmdir()


def _unpack_files(backup: ZipFile, manifest: Manifest, stage: Path) -> None:
    members = {name: backup.getinfo(layout.file_member(name)) for name in manifest.files}
    if sum(info.file_size for info in members.values()) > shutil.disk_usage(stage).free:
        raise BackupError("the files in this backup need more room than the disk has")
    for name, info in members.items():
        path = stage / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with backup.open(info) as member, path.open("xb") as file:
            path.chmod((info.external_attr >> 16) & 0o777 | 0o600)  # a private file stays private
            shutil.copyfileobj(member, file)


def _require_inside(url: str, stage: Path) -> None:
    address = make_url(url)
    is_file = address.get_backend_name() == "sqlite"
    if is_file and not Path(str(address.database)).resolve().is_relative_to(stage):
        raise BackupError(
            "this project keeps its database outside its folder: say where to put it, "
            "as in --database sqlite:///data/scada.db"
        )


def _rows(backup: ZipFile, manifest: Manifest, table: Table) -> Iterator[Row]:
    record, tally = manifest.tables[table.name], Tally()
    with backup.open(layout.table_member(table.name)) as member:
        lines = iter(partial(member.readline, _MAX_TEXT_BYTES), b"")
        yield from tally.passing(map(layout.decode_row, lines))
    if (tally.checksum, table.columns.keys()) != (record.checksum, record.columns):
        raise ValueError(f"table {table.name} is not as it was saved")
