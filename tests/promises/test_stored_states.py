"""A spool with states, and the local copy: left by a run without a database, on a full disk."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from scada_web.historian.archive import Archive
from scada_web.historian.ingest.alarm_journal import transitions
from scada_web.historian.ingest.progress import read_progress

STORED = Path(__file__).with_name("stored") / "states"


def test_they_open_whole(bench, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    with closing(sqlite3.connect(folder / "spool.db")) as spool:
        spool.executescript((folder / "spool.sql").read_text(encoding="utf-8"))
    Archive(bench.engine, folder).close()
    assert read_progress(bench.engine).states["computed", "сума"] == '{"totals":[["total",35.2]]}'
    assert [(row["alarm"], row["state"]) for row in bench.rows(transitions)] == [
        ("a.x.high", "unacknowledged"),
        ("a.x.high", "returned"),
    ]
    assert bench.stored("a.x") == [(0, 4.2), (1, "stale")]
