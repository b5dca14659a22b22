import subprocess
import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import scada_web.access.accounts
import scada_web.core.database.states  # noqa: F401  their tables join the metadata
from scada_web.core.database import DatabaseError, metadata, open_database
from scada_web.core.database.engine import revisions
from tests.support.archive import on_sqlite
from tests.support.ports import free_port


def test_migrations_build_the_tables_that_the_code_describes(bench):
    with bench.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        assert MigrationContext.configure(connection).get_current_revision() == revisions()[0]


def test_several_processes_may_create_it_at_once(url):
    program = (
        "import sys; from scada_web.core.database import open_database;"
        "print(flush=True); input(); open_database(sys.argv[1]).dispose()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    children = [subprocess.Popen([sys.executable, "-c", program, url], **pipes) for _ in range(3)]
    for child in children:
        child.stdout.readline()
    for child in children:
        child.stdin.write(b"\n")
    for child in children:
        child.communicate()
    assert [child.returncode for child in children] == [0, 0, 0]


@on_sqlite
def test_opening_does_not_wait_for_a_writer(bench, url):
    with bench.engine.connect() as connection:
        pragmas = ("journal_mode", "page_size", "auto_vacuum")
        found = [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in pragmas]
        assert found == ["wal", 16384, 2]
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        open_database(url).dispose()


@on_sqlite
def test_a_database_from_a_newer_version_is_refused(bench, url):
    with bench.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(DatabaseError, match="newer scada-web"):
        open_database(url)


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("postgresql://scada:s3cret@127.0.0.1:{port}/x", "refused"),
        ("postgresql://scada@127.0.0.1:{port}/x?password=s3cret", "refused"),
        ("postgresql+pg8000://scada:s3cret@127.0.0.1:{port}/x", "driver is not installed"),
        ("nonsense://scada:s3cret@127.0.0.1/x", "nonsense"),
        ("scada:s3cret", "not a database URL"),
        ("sqlite://", "must name a file"),
        ("sqlite:///{folder}/notes.txt", "not a database"),
        ("sqlite:///{folder}/notes.txt/scada.db", "notes.txt"),
    ],
)
def test_failures_give_the_cause_and_no_password(tmp_path, address, cause):
    (tmp_path / "notes.txt").write_text("Not a database. " * 100)
    with pytest.raises(DatabaseError, match=cause) as failure:
        open_database(address.format(port=free_port(), folder=tmp_path))
    assert "s3cret" not in str(failure.value)
