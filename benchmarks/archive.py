"""The archive beside a plain row-per-sample SQLite table: python benchmarks/archive.py

Time is simulated, so half an hour of a large plant takes a few minutes. Costs are in CPU time.
"""

import argparse
import sqlite3
import tempfile
import time
import tracemalloc
from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from scada_web.archive.export import Layout, samples_csv
from scada_web.archive.history import read_history
from scada_web.archive.query import TimeRange
from scada_web.archive.writer import SEAL_AFTER_MS, Writer
from scada_web.database import open_database
from scada_web.readings import Batch

START_MS = 1_767_225_600_000
BLOCK = 125
RANDOM = np.random.default_rng(0)


class Store:
    def __init__(self, path):
        self.path = path
        self.now_ms = START_MS
        self.engine = open_database(f"sqlite:///{path}")
        self.writer = Writer(self.engine, lambda: self.now_ms)

    def write(self, batches, per_slice):
        for start in range(0, len(batches), per_slice):
            self.writer.add(batches[start : start + per_slice])
        self.writer.commit()

    def seal(self):
        while self.writer.seal_next():
            pass

    def size_bytes(self):
        self.now_ms += SEAL_AFTER_MS
        self.seal()
        self.engine.dispose()
        with closing(sqlite3.connect(self.path)) as database:
            return used_bytes(database)


def used_bytes(database):
    names = ("page_count", "freelist_count", "page_size")
    pages, free, size = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in names)
    return (pages - free) * size


def plain_table(path):
    database = sqlite3.connect(path)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("CREATE TABLE s (tag, time, value, PRIMARY KEY (tag, time)) WITHOUT ROWID")
    return database


def cpu_s(work, *arguments):
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def insert(database, rows):
    with database:
        database.executemany("INSERT INTO s VALUES (?, ?, ?)", rows)


def plant(kind, tags, seconds):
    """Each second's batches, in which every value has changed."""
    blocks = [tuple(f"d{at}.t{n}" for n in range(BLOCK)) for at in range(tags // BLOCK)]
    raw = RANDOM.integers(10_000, 20_000, (len(blocks), BLOCK))
    noise = (230 + RANDOM.normal(0, 1, 100_000)).astype(np.float32).astype(str).astype(float)
    for second in range(seconds):
        raw += RANDOM.integers(1, 20, raw.shape) * RANDOM.choice([-1, 1], raw.shape)
        values = raw / 10 if kind == "scaled registers" else RANDOM.choice(noise, raw.shape)
        times = START_MS + second * 1000 + RANDOM.integers(0, 3, len(blocks))
        yield list(map(Batch, blocks, times.tolist(), values.tolist()))


def storing(folder, kind, tags, seconds):
    store, writing_s, sealing_s = Store(folder / f"{kind}.db"), 0.0, 0.0
    for batches in plant(kind, tags, seconds):
        store.now_ms += 1000
        writing_s += cpu_s(store.write, batches, 80)
        sealing_s += cpu_s(store.seal)
    size = store.size_bytes() / (tags * seconds)
    ours_us = (writing_s + sealing_s) / (tags * seconds) * 1e6

    plain_s, plain_seconds = 0.0, 30
    with closing(plain_table(folder / f"{kind}.plain")) as database:
        for batches in plant(kind, tags, plain_seconds):
            rows = [
                (block * BLOCK + n, batch.time_ms, value)
                for block, batch in enumerate(batches)
                for n, value in enumerate(batch.values)
            ]
            plain_s += cpu_s(insert, database, rows)
        plain_size = used_bytes(database) / (tags * plain_seconds)
    plain_us = plain_s / (tags * plain_seconds) * 1e6
    print(
        f"{kind}: {ours_us:.2f} µs a sample ({sealing_s / (writing_s + sealing_s):.0%} sealing), "
        f"{plain_us / ours_us:.1f} times less than the plain table; "
        f"{size:.2f} bytes a sample against {plain_size:.1f}"
    )


def reading(folder, days):
    store, block = Store(folder / "month.db"), ("d.t",)
    with closing(plain_table(folder / "month.plain")) as database:
        for day in range(days):
            times = (START_MS + (day * 86_400 + np.arange(86_400)) * 1000).tolist()
            values = (RANDOM.choice([-3, -1, 1, 3], 86_400).cumsum() / 10).tolist()
            pairs = list(zip(times, values, strict=True))
            store.write([Batch(block, time_ms, [value]) for time_ms, value in pairs], 2000)
            store.now_ms += SEAL_AFTER_MS
            store.seal()
            insert(database, [(0, *pair) for pair in pairs])
        span = TimeRange(START_MS, times[-1])
        query = "SELECT min(value), max(value) FROM s WHERE tag = 0 GROUP BY time / ?"
        plain_s = cpu_s(lambda: database.execute(query, [days * 86_400]).fetchall())
    arguments = store.engine, {"d.t": 0}, span, 1000, span.to_ms
    ours_s = min(cpu_s(read_history, *arguments) for _ in range(3))
    print(f"{days}-day trend: {ours_s * 1000:.0f} ms, {plain_s / ours_s:.0f} times less than SQL")

    for rows in 500_000, 1_500_000:
        span = TimeRange(START_MS, START_MS + rows * 1000)
        tracemalloc.start()
        for _ in samples_csv(store.engine, {"d.t": 0}, ZoneInfo("UTC"), span, layout=Layout.LONG):
            pass
        print(f"export of {rows:,} rows: {tracemalloc.get_traced_memory()[1] / 2**20:.0f} MiB")
        tracemalloc.stop()
    store.engine.dispose()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tags", type=int, default=50_000)
    parser.add_argument("--seconds", type=int, default=1800)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for values in "scaled registers", "noisy floats":
            storing(Path(scratch), values, options.tags, options.seconds)
        reading(Path(scratch), days=30)
