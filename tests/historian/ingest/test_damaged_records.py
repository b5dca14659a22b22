"""Damage in the spool, in states, in the alarm journal and in saved reports."""

import json
import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from scada_web.cli.main import build_cli
from scada_web.core.database import reading
from scada_web.core.database.states import read_states
from scada_web.historian.backup.verify import Verification
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.ingest.local_copy import LocalCopy
from scada_web.historian.ingest.spool import Spool
from scada_web.historian.reports.result import Report
from scada_web.historian.reports.store import DamagedReport, ReportStore
from scada_web.historian.storage.tables import set_aside_table
from tests.historian.ingest.test_spool import failing, logged
from tests.promises.test_stored import STORED, unpack
from tests.support.archive import on_sqlite
from tests.support.server import running_server, wait_until, write_project

PROJECT = """
lines: {}
devices: {}
computed:
  limit: {initial: 15, alarms: {high: {above: 10}}}
"""


def restart(bench, folder, *, has_copy=True):
    copy = LocalCopy(folder / "data") if has_copy else None
    bench.writer = Batcher(
        bench.engine, lambda: bench.now_ms, Spool(folder / "data/spool.db"), copy=copy
    )


def execute(file, statement, *values):
    with closing(sqlite3.connect(file)) as database, database:
        return database.execute(statement, values).fetchall()


def verify(folder, *flags):
    return CliRunner().invoke(build_cli(), ["verify", "--project", str(folder), *flags])


def spool_three_seconds(bench, folder, tag, **options):
    restart(bench, folder, **options)
    bench.write("a.x", [(0, 0)])
    with failing(bench):
        for second in 1, 2, 3:
            bench.write(tag, [(1000 * second, second)])
    bench.writer.close()
    return execute(folder / "data/spool.db", "SELECT * FROM commits WHERE length(samples)")


@on_sqlite
@pytest.mark.parametrize("seed", range(12))
def test_a_flipped_bit_in_the_spool_costs_one_second(bench, tmp_path, seed):
    number, outline, samples = spool_three_seconds(bench, tmp_path, "a.x")[1]
    chance, parts = random.Random(seed), [bytearray(outline.encode()), bytearray(samples)]
    part = parts[seed % 2]
    part[chance.randrange(len(part))] ^= 1 << chance.randrange(8)
    change = "UPDATE commits SET outline = CAST(? AS TEXT), samples = ? WHERE number = ?"
    execute(tmp_path / "data/spool.db", change, *parts, number)
    assert [each.loss.tags for each in Verification(tmp_path, bench.engine)] == [("a.x",)]
    restart(bench, tmp_path)
    bench.writer.commit()
    assert [value for _, value in bench.stored("a.x")] == [0, 1, "stale", 3, "stale"]
    assert sum("damaged" in event.message for event in logged(bench)) == 1
    assert len(bench.rows(set_aside_table)) == 1


@on_sqlite
@pytest.mark.parametrize("has_copy", [True, False])
def test_a_damaged_row_that_named_a_tag_gives_its_samples_to_no_other(bench, tmp_path, has_copy):
    number, *_ = spool_three_seconds(bench, tmp_path, "a.new", has_copy=has_copy)[0]
    execute(tmp_path / "data/spool.db", "UPDATE commits SET outline = 7 WHERE number = ?", number)
    restart(bench, tmp_path, has_copy=has_copy)
    bench.write("a.other", [(5000, 5)])
    assert bench.stored("a.other") == [(5000, 5)]
    kept = bench.stored("a.new" if has_copy else "set-aside.1")
    assert [pair for pair in kept if pair[1] != "stale"] == [(2000, 2), (3000, 3)]


def test_a_server_starts_over_damaged_states_and_transitions(tmp_path):
    folder = write_project(tmp_path, PROJECT)
    with running_server(folder) as server:
        server.plant.states.put("test", "total", 35.2).result(15)
        wait_until(lambda: server.client("admin").get("/api/v1/alarms").json()["alarms"])
    assert verify(folder).exit_code == 0
    execute(folder / "data/scada.db", "UPDATE states SET value = '35.3' WHERE kind = 'test'")
    execute(
        folder / "data/scada.db", "UPDATE alarm_transitions SET data = replace(data, '15', '14')"
    )
    with running_server(folder) as server:
        get = server.client("admin").get
        assert server.plant.states.load("test") == {"total": 35.2}
        assert get("/api/v1/alarms/health").status_code == 200
        [alarm] = wait_until(lambda: get("/api/v1/alarms").json()["alarms"])
        assert alarm["value"] == 15
    errors = execute(folder / "data/scada.db", "SELECT message FROM events WHERE kind = 'error'")
    assert sorted(errors) == [
        ("A saved change of the alarm computed.limit.high is damaged. It has been set aside",),
        ("The saved state test/total is damaged. It has been set aside",),
    ]
    assert verify(folder).output.count("Set aside earlier: ") == 2


@on_sqlite
def test_a_state_of_release_1_that_is_no_json_counts_as_missing(bench, tmp_path):
    rows = "('k', 'good', '1', NULL), ('k', 'bad', CAST(x'31ff' AS TEXT), NULL)"
    execute(tmp_path / "data/scada.db", f"INSERT INTO states VALUES {rows}")
    with reading(bench.engine) as connection:
        assert read_states(connection, kind="k") == {("k", "good"): "1"}


def test_a_damaged_saved_report_is_never_shown_and_is_set_aside_once(tmp_path):
    with running_server(folder := write_project(tmp_path, PROJECT)) as server:
        get = server.client("admin").get
        made = get("/api/v1/report?columns=computed.limit:mean&from=2026-01-01")
        ReportStore(folder).keep("day", Report.model_validate_json(made.text))
        [saved] = ReportStore(folder).results()
        whole = saved.path.read_bytes()
        assert get(f"/api/v1/report?result={saved.id}").status_code == 200
        for bit in [*range(200), *random.Random(15).sample(range(8 * len(whole)), 200)]:
            saved.path.write_bytes(
                (int.from_bytes(whole, "little") ^ 1 << bit).to_bytes(len(whole), "little")
            )
            with pytest.raises(DamagedReport):
                saved.read()
        assert verify(folder).output.startswith("The saved report `day_")
        assert [get(f"/api/v1/report?result={saved.id}").status_code for _ in "12"] == [
            404,
            404,
        ]
    assert len(execute(folder / "data/scada.db", "SELECT 1 FROM events WHERE kind = 'error'")) == 1
    assert verify(folder).output.startswith("Set aside earlier: The saved report")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("stored", sorted(STORED.glob("[0-9]*")), ids=lambda path: path.name)
def test_verify_changes_nothing_even_in_an_old_database(tmp_path, stored):
    folder = unpack(stored, tmp_path / "project")
    assert verify(folder).output.endswith("The archive is whole.\n")
    own = "SELECT data_id FROM archive_chunks JOIN archive_tags t ON t.id = tag_id"
    own += " WHERE t.name = 'pump.speed'"
    harm = f"UPDATE archive_chunk_data SET data = x'01' WHERE id IN ({own})"
    execute(folder / "data/scada.db", harm)
    summary = "SELECT samples FROM tag_summaries WHERE tag = 'pump.speed'"
    [(count,)] = execute(folder / "data/scada.db", summary)
    before = contents(folder)
    done = verify(folder, "--json")
    [loss] = json.loads(done.output)["losses"]
    assert (done.exit_code, loss["tags"], loss["samples"]) == (1, ["pump.speed"], count)
    assert loss["from"] == "2026-01-01T00:00:00.000Z"
    assert contents(folder) == before


def test_verify_reports_a_damaged_page_of_sqlite(tmp_path):
    file = unpack(STORED / "0007", tmp_path / "project") / "data/scada.db"
    [(page,)] = execute(file, "SELECT rootpage FROM sqlite_master WHERE name = 'events_by_time'")
    [(size,)] = execute(file, "PRAGMA page_size")
    with file.open("r+b") as raw:
        raw.seek(page * size - 3)
        raw.write(b"\x7f\x7f\x7f")
    done = verify(tmp_path / "project")
    assert (done.exit_code, "SQLite finds its file damaged" in done.output) == (1, True)
