"""Databases that must be refused at the start, and those that must not."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import create_engine, make_url

from scada_web.core.database import DatabaseError, open_database, open_to_read, suitability
from scada_web.historian.backup.create import create_backup
from scada_web.historian.backup.location import database_url, move_database
from scada_web.historian.backup.restore import restore_backup
from tests.support.archive import on_sqlite
from tests.support.server import write_project

EMPTIED = "has been emptied.*`scada-web backup`.*`scada-web restore`.*delete "


def execute(url, *statements):
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)
    engine.dispose()


def start(url, folder):
    open_database(url, folder / "data").dispose()


@pytest.mark.parametrize("encoding", ["WIN1251", "WIN1252", "SQL_ASCII"])
def test_postgresql_must_be_in_utf8(postgresql, encoding):
    url = postgresql()
    name = f"{make_url(url).database}_other"
    execute(url, f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    with pytest.raises(DatabaseError, match=f"its encoding is {encoding}, and only UTF8"):
        open_database(f"{url}_other")


@pytest.mark.parametrize(
    ("change", "query", "cause"),
    [
        ("DO 1", "?charset=utf8", "the connection uses the character set utf8"),
        ("ALTER TABLE events CONVERT TO CHARACTER SET latin1", "", "events uses .* latin1"),
        ("ALTER TABLE archive_head ENGINE = MyISAM", "", "archive_head is stored by MyISAM"),
        ("DO 1", "?init_command=SET SESSION TRANSACTION READ ONLY", "it is read-only"),
    ],
)
def test_mariadb_must_hold_unicode_and_have_transactions(mariadb, change, query, cause):
    open_database(url := mariadb()).dispose()
    execute(url, change)
    with pytest.raises(DatabaseError, match=cause):
        open_database(url + query)


def test_tables_without_transactions_are_not_created(mariadb):
    with pytest.raises(DatabaseError, match="new tables would be stored by MyISAM"):
        open_database(f"{mariadb()}?init_command=SET default_storage_engine = MyISAM")


def test_a_read_only_database_is_refused_but_can_be_read(postgresql, tmp_path):
    open_database(url := postgresql()).dispose()
    name = make_url(url).database
    execute(
        url, f"CREATE ROLE {name} LOGIN", f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {name}"
    )
    read_only = f"{url}?options=-c default_transaction_read_only=on"
    for address in read_only, url.replace("scada@", f"{name}@"):
        with pytest.raises(DatabaseError, match="it is read-only"):
            open_database(address)
        open_to_read(address, tmp_path).dispose()


@on_sqlite
def test_an_old_version_is_refused(url, monkeypatch):
    monkeypatch.setitem(suitability.MIN_VERSIONS, "SQLite", (9, 1))
    with pytest.raises(DatabaseError, match=r"SQLite 3\..* is too old.* 9\.1 or later"):
        open_database(url)


@pytest.mark.parametrize(
    ("statements", "name"),
    [
        (["CREATE TABLE users (x INT)"], "users"),
        (
            [
                "CREATE TABLE alembic_version (version_num TEXT)",
                "INSERT INTO alembic_version VALUES ('0001')",
            ],
            "alembic_version",
        ),
    ],
)
def test_tables_of_another_program_may_be_in_the_way(tmp_path, statements, name):
    execute(url := f"sqlite:///{tmp_path}/other.db", *statements)
    with pytest.raises(DatabaseError, match=f"another program are in the way: {name}\\."):
        open_database(url)
    execute(url, f"ALTER TABLE {name} RENAME TO theirs")
    open_database(url).dispose()


@pytest.mark.parametrize("how", ["DROP TABLE events", "DELETE FROM archive_progress"])
def test_a_partly_emptied_database_is_refused(url, tmp_path, how):
    start(url, tmp_path)
    execute(url, how)
    with pytest.raises(DatabaseError, match=EMPTIED):
        start(url, tmp_path)


def test_a_fresh_database_at_the_same_url_is_refused_until_the_note_is_deleted(
    postgresql, tmp_path
):
    start(url := postgresql(), tmp_path)
    name = make_url(url).database
    execute(postgresql(), f"DROP DATABASE {name} WITH (FORCE)", f"CREATE DATABASE {name}")
    with pytest.raises(DatabaseError, match=f"{EMPTIED}.*database.txt$"):
        start(url, tmp_path)
    (tmp_path / "data/database.txt").unlink()
    start(url, tmp_path)
    start(postgresql(), tmp_path)  # another URL is chosen on purpose


@on_sqlite
@pytest.mark.parametrize("how", ["zero bytes", "deleted", "zero bytes in release 1"])
def test_an_emptied_file_is_refused_until_the_steps_are_followed(url, tmp_path, how):
    start(url, tmp_path)
    file = tmp_path / "data/scada.db"
    file.unlink() if how == "deleted" else file.write_bytes(b"")
    if "release 1" in how:
        (tmp_path / "data/database.txt").unlink()
    for opening in open_database, open_to_read, open_database:
        with pytest.raises(DatabaseError, match=EMPTIED) as refusal:
            opening(url, tmp_path / "data")
    for step in str(refusal.value).partition("start again: ")[2].split("; "):
        Path(step.removeprefix("delete ")).unlink()
    start(url, tmp_path)


@pytest.mark.parametrize("command", ["serve --port 0", "token create a --role admin"])
def test_commands_do_not_refill_an_emptied_database(tmp_path, command):
    folder = write_project(tmp_path / "plant")
    start(database_url(folder), folder)
    (folder / "data/scada.db").write_bytes(b"")
    program = [sys.executable, "-m", "scada_web", *command.split(), "--project", folder]
    done = subprocess.run(program, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "its file has zero bytes" in done.stderr
    assert (folder / "data/scada.db").read_bytes() == b""


def test_a_copied_a_restored_and_a_moved_project_start_and_are_guarded(tmp_path):
    first = write_project(tmp_path / "first")
    engine = open_database(database_url(first), first / "data")
    create_backup(first, engine, tmp_path / "backup.zip")
    copied = shutil.copytree(first, tmp_path / "copied")
    move_database(first, engine, "sqlite:///data/moved.db")
    engine.dispose()
    restore_backup(tmp_path / "backup.zip", tmp_path / "restored")
    start(database_url(tmp_path / "restored"), tmp_path / "restored")
    for folder in first, copied, tmp_path / "restored":
        file = Path(make_url(url := database_url(folder)).database)
        away = file.rename(tmp_path / "away.db")
        with pytest.raises(DatabaseError, match="its file is missing"):
            start(url, folder)
        away.rename(file)
        start(url, folder)


@on_sqlite
def test_the_list_of_tables_is_whole(url, tmp_path):
    start(url, tmp_path)
    with closing(sqlite3.connect(tmp_path / "data/scada.db")) as database:
        names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    assert {name for (name,) in names} == {*suitability.TABLES, suitability.VERSION_TABLE}
