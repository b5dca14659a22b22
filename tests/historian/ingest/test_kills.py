"""kill -9 at random moments. SCADA_KILLS=50 makes it a soak."""

import os
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from pathlib import Path

from sqlalchemy import event

from scada_web.core.database import open_database
from scada_web.core.events import Event, EventKind
from scada_web.historian import archive as archive_module
from scada_web.historian.archive import Archive
from scada_web.historian.event_log import EventFilter, find_events
from scada_web.historian.ingest import backlog, batcher
from scada_web.historian.storage import retention, sealing
from scada_web.historian.storage.tables import chunk_data_table, chunk_table, expired_table
from scada_web.project.model import ArchiveSettings, Project, ServerSettings
from tests.support.archive import T0, batch

KILLS = int(os.environ.get("SCADA_KILLS", "0"))
ROUND = 20
LONG_AGO_MS = -(10**11)
# Where each kill lands: in a transaction that ran this statement, or else anywhere.
MOMENTS = {
    "replay": "INSERT INTO archive_head",
    "sealing": "INSERT INTO archive_chunks",
    "clean-up": "DELETE FROM archive_chunk_data",
    "anywhere": "",
}


def count_until_killed(url, folder, first, moment):
    """Runs in a child process, with an outage first. Prints each round that is confirmed."""
    archive_module.COMMIT_PERIOD_S = archive_module.RETRY_PERIOD_S = 0.01
    archive_module.CLEAN_UP_PERIOD_S = batcher.SEAL_AFTER_MS = sealing._SHORT_CHUNK_SAMPLES = 0
    backlog._TRANSACTION_BYTES, retention.STEP_ROWS = 2000, 2
    engine = open_database(url)
    archive = Archive(engine, Path(folder), lambda: T0)
    settings = ArchiveSettings(url, retention_s=86_400)
    archive.configure(Project(Path(folder), ServerSettings(), settings, {}, {}))
    up, armed = threading.Event(), threading.Event()

    @event.listens_for(engine, "before_cursor_execute")
    def watch(_connection, _cursor, statement, *_):
        if not up.is_set():
            raise OSError("the database is down")
        if armed.is_set() and statement.startswith(MOMENTS[moment]):
            os.write(1, b"now\n")
            time.sleep(0.001)

    archive.start()
    for round_, start in enumerate(range(int(first), 10**9, ROUND)):
        if round_ == (3 if moment == "replay" else 8):
            armed.set()
        if round_ == 3:
            up.set()
        for count in range(start, start + ROUND):
            archive.record(batch(count * 10, {f"a.t{n}": count for n in range(20)}))
        archive.insert([batch(LONG_AGO_MS + start, {"a.ancient": start})]).result()
        archive.log(Event(T0, EventKind.CHANGE, "test", str(start))).result()
        os.write(1, b"%d\n" % start)


def kill_one(bench, folder, first, moment, chance):
    """Returns the rounds that were confirmed."""
    program = "import runpy, sys; runpy.run_path(sys.argv[1])['count_until_killed'](*sys.argv[2:])"
    arguments = [__file__, str(bench.engine.url), str(folder), str(first), moment]
    with subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=Path(__file__).parents[3],
        text=True,
    ) as child:
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            lines = list(iter(lambda: child.stdout.readline() or "now\n", "now\n"))
            assert child.poll() is None
            time.sleep(chance.uniform(0, 0.3 if moment == "anywhere" else 0.003))
            if moment == "anywhere":
                counts_of(bench, "a.t19")  # another process reads a whole history meanwhile
        finally:
            watchdog.cancel()
            child.kill()
        return [int(line) for line in lines + child.stdout.readlines() if line != "now\n"]


def counts_of(bench, tag):
    counts = [value for _, value in bench.stored(tag) if value != "stale"]
    assert counts == list(range(len(counts)))
    return counts


def test_kills_lose_nothing_confirmed_and_double_nothing(bench, tmp_path):
    kills = KILLS or (len(MOMENTS) if bench.engine.dialect.name == "sqlite" else 1)
    chance, counted, confirmed = random.Random(kills), 0, []
    for number in range(kills):
        moment = list(MOMENTS)[number % len(MOMENTS)]
        confirmed += kill_one(bench, tmp_path, counted, moment, chance)
        Archive(bench.engine, tmp_path).close()
        counted = len(counts_of(bench, "a.t19"))
        assert counted == len(counts_of(bench, "a.t0")) >= confirmed[-1] + ROUND
        events = find_events(bench.engine, EventFilter(source="test"), 10**6)
        times_logged = Counter(int(found.message) for found in events)
        assert [times_logged[start] for start in confirmed] == [1] * len(confirmed)
        chunks = {chunk["data_id"] for chunk in bench.rows(chunk_table)}
        assert chunks == {row["id"] for row in bench.rows(chunk_data_table)}
        assert not chunks & {row["data_id"] for row in bench.rows(expired_table)}
    assert [value for _, value in bench.stored("a.t0")].count("stale") == kills
    assert not list(tmp_path.glob("spool*.db"))


def test_samples_are_on_disk_within_two_seconds_even_if_the_database_hangs():
    waits_s = archive_module.COMMIT_PERIOD_S, batcher.SPILL_AFTER_S, archive_module._REVIEW_PERIOD_S
    assert sum(waits_s) <= 1.5  # which leaves half a second for the disk
