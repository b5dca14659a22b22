"""Backup, restore and moving, through their commands."""

import json
import sqlite3
from contextlib import closing
from zipfile import ZipFile

import pytest
from sqlalchemy import event, select
from typer.testing import CliRunner

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.cli.main import build_cli
from scada_web.core.database import DatabaseError, metadata, open_database, writing
from scada_web.core.database.engine import migrate, open_with, revisions
from scada_web.core.database.transfer import fill_database, schema_at
from scada_web.core.events import Event, EventKind
from scada_web.historian.backup.create import create_backup
from scada_web.historian.event_log import insert_events
from scada_web.historian.storage.tables import event_table
from scada_web.project.loading.loader import load_project
from tests.support.archive import T0, Bench, on_sqlite
from tests.support.server import running_server, write_project

SQLITE = "sqlite:///data/scada.db"
TEXT = "# Котельня\nlines: {}\ndevices: {}\n"


def run(*arguments):
    return CliRunner().invoke(build_cli(), list(map(str, arguments)))


def log(engine):
    with writing(engine) as connection:
        insert_events(connection, [Event(T0, EventKind.ERROR, "насос", "line\nbreak 🔥")])


def populate(engine):
    bench = Bench(engine)
    bench.write("a.count", [(0, 2**64 - 1), (1, 0)])
    bench.write("a.Рівень", [(0, 0.1 + 0.2), (1, -0.0), (2, 1e300)])
    bench.seal()
    bench.write("a.text", [(5, "unsealed")])
    log(engine)
    Accounts(engine).add_user("admin", Role.ADMIN, "correct horse battery")
    Accounts(engine).create_token("grafana", Role.VIEWER)


def contents(url):
    engine = open_database(url)
    with engine.connect() as connection:
        found = {t.name: set(connection.execute(select(t))) for t in metadata.sorted_tables}
    engine.dispose()
    return found


def contents_of(folder):
    return contents(load_project(folder).archive.url)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("plant"), TEXT)
    engine = open_database(load_project(folder).archive.url)
    populate(engine)
    engine.dispose()
    for name in ("screens/схема.yaml", "data/reports/day.xlsx", ".git/HEAD"):
        (folder / name).parent.mkdir()
        (folder / name).write_bytes(b"\xff\r\n")
    with closing(sqlite3.connect(folder / "data/other.db")) as other:
        other.executescript("PRAGMA journal_mode = WAL; CREATE TABLE waiting (number)")
        assert run("backup", folder / "first", "--project", folder).exit_code == 0
        assert run("backup", folder / "second", "--project", folder).exit_code == 0
    return folder / "second"


def test_a_backup_goes_through_every_database_unchanged(saved, url, tmp_path):
    there, back = tmp_path / "there", tmp_path / "back"
    assert run("restore", saved, "--project", there, "--database", url).exit_code == 0
    assert run("backup", tmp_path / "again", "--project", there).exit_code == 0
    refused = run("restore", tmp_path / "again", "--project", back)
    assert (refused.exit_code, "--database" in refused.output, back.exists()) == (2, True, False)
    assert not run("restore", tmp_path / "again", "--project", back, "--database", SQLITE).exit_code
    assert contents_of(back) == contents(url) == contents_of(saved.parent)


def test_files_come_back_and_nothing_is_overwritten(saved, tmp_path):
    assert run("restore", saved, "--project", tmp_path).exit_code == 0
    files = {p.relative_to(tmp_path).as_posix() for p in tmp_path.rglob("*") if p.is_file()}
    kept = {"scada.yaml", "screens/схема.yaml", "data/reports/day.xlsx"}
    assert files == kept | {"data/scada.db", "data/other.db"}
    assert all((tmp_path / f).read_bytes() == (saved.parent / f).read_bytes() for f in kept)
    with closing(sqlite3.connect(tmp_path / "data/other.db")) as other:
        assert other.execute("SELECT * FROM waiting").fetchall() == []
    assert "is not empty" in run("restore", saved, "--project", tmp_path).output
    assert "already exists" in run("backup", saved, "--project", tmp_path).output


def test_writes_during_a_backup_are_not_in_it(bench, tmp_path):
    folder = write_project(tmp_path / "plant")

    @event.listens_for(bench.engine, "before_cursor_execute")
    def write_meanwhile(connection, cursor, statement, *_):
        if statement.endswith("FROM events"):
            log(bench.engine)

    manifest = create_backup(folder, bench.engine, tmp_path / "backup")
    assert manifest.tables["events"].checksum == "0:0"
    assert len(bench.rows(event_table)) == 1


def test_a_running_server_can_be_backed_up_but_not_moved(tmp_path):
    with running_server(write_project(tmp_path / "plant")) as server:
        token = server.headers("admin")
        made = run("backup", tmp_path, "--project", tmp_path / "plant")
        moved = run("move-database", "sqlite:///new.db", "--project", tmp_path / "plant")
    assert "stop it first" in str(moved.exception)
    assert run("restore", made.output.strip(), "--project", tmp_path / "new").exit_code == 0
    with running_server(tmp_path / "new") as server:
        assert server.client().get("/admin/storage", headers=token).status_code == 200


def listing(members, **changes):
    manifest = json.loads(members["manifest.json"])
    return {"manifest.json": json.dumps(manifest | changes)}


def adding(name):
    return lambda m: {f"project/{name}": b"x"} | listing(m, files=["scada.yaml", name])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (adding("../outside"), "outside the project"),
        (adding("..\\outside"), "outside the project"),
        (adding("C:outside"), "outside the project"),
        (lambda m: {"tables/users.jsonl": b""}, "users is not as it was saved"),
        (lambda m: {"tables/users.jsonl": b"[1"}, "damaged"),
        (lambda m: {"manifest.json": b"[]"}, "damaged"),
        (lambda m: listing(m, files=["scada.yaml", "lost"]), "damaged"),
        (lambda m: listing(m, revision="9999"), "newer scada-web"),
        (lambda m: listing(m, format=2), "newer scada-web"),
        (lambda m: {"project/scada.yaml": "archive: {url: 'sqlite:///../../x'}"}, "--database"),
    ],
)
def test_a_wrong_backup_is_refused_and_leaves_nothing(saved, tmp_path, change, cause):
    with ZipFile(saved) as backup:
        members = {name: backup.read(name) for name in backup.namelist()}
    with ZipFile(tmp_path / "wrong", "w") as wrong:
        for name, data in (members | change(members)).items():
            wrong.writestr(name, data)
    result = run("restore", tmp_path / "wrong", "--project", tmp_path / "new")
    assert (result.exit_code, cause in result.output) == (2, True), result.output
    assert [path.name for path in tmp_path.iterdir()] == ["wrong"]


def test_a_cut_or_flipped_file_is_refused(saved, tmp_path):
    whole = saved.read_bytes()
    at = whole.index(b"project/scada.yaml") + 25
    for data in (b"", whole[:-30], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
        (tmp_path / "wrong").write_bytes(data)
        assert "damaged" in run("restore", tmp_path / "wrong", "--project", tmp_path / "new").output
        assert not (tmp_path / "new").exists()


@on_sqlite
def test_a_backup_of_older_tables_is_upgraded(url, tmp_path):
    engine = open_with(url, lambda engine: migrate(engine, revisions()[-1]))
    with writing(engine) as connection:
        connection.exec_driver_sql("INSERT INTO events VALUES (1, 0, 'error', 'pump', 'Old', NULL)")
    create_backup(write_project(tmp_path), engine, tmp_path / "old")
    engine.dispose()
    assert run("restore", tmp_path / "old", "--project", tmp_path / "new").exit_code == 0
    assert len(contents_of(tmp_path / "new")["events"]) == 1


def test_moving_switches_the_project_and_new_rows_follow_on(saved, url, tmp_path, monkeypatch):
    folder = tmp_path / "plant"
    run("restore", saved, "--project", folder)
    monkeypatch.setenv("NEW_URL", url)
    assert "verified" in run("move-database", "${NEW_URL}", "--project", folder).output
    text = (folder / "scada.yaml").read_text(encoding="utf-8")
    assert "${NEW_URL}" in text
    assert "# Котельня" in text
    assert contents(url) == contents_of(folder) == contents_of(saved.parent)

    engine = open_database(url)
    bench = Bench(engine)
    bench.write("a.text", [(9, "moved")])
    log(engine)
    assert [value for _, value in bench.stored("a.text") if value != "stale"] == [
        "unsealed",
        "moved",
    ]
    engine.dispose()

    before = contents(url)
    assert "not empty" in str(run("move-database", url, "--project", saved.parent).exception)
    assert contents(url) == before


@on_sqlite
def test_a_copy_that_reads_back_wrong_is_undone_and_can_be_tried_again(url):
    def rows(time_ms):
        return lambda table: [(time_ms, 2)] if table.name == "archive_sizes" else []

    with pytest.raises(DatabaseError, match="did not read back"):
        fill_database(url, revisions()[0], rows("1"))
    assert fill_database(url, revisions()[0], rows(1)) == 1


def test_every_table_is_copied():
    assert {table.name for table in schema_at(revisions()[0]).tables} >= set(metadata.tables)
