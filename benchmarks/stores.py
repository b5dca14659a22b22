"""The archive and a plain row-per-sample SQLite table, fed the same samples."""

import re
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TypeVarTuple

import numpy as np

from scada_web.core.database import open_database
from scada_web.core.readings import Batch
from scada_web.historian.ingest.batcher import SEAL_AFTER_MS, Batcher

START_MS = 1_767_225_600_000
RANDOM = np.random.default_rng(0)
_BLOCK = 125  # as many registers as one Modbus reply holds
_VALUES_AT_ONCE = 10_000
_Arguments = TypeVarTuple("_Arguments")


class Store:
    """The server's writer, stepped by hand on a simulated clock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.now_ms = START_MS
        self.engine = open_database(f"sqlite:///{path}")
        self.writer = Batcher(self.engine, lambda: self.now_ms)

    def write(self, batches: list[Batch]) -> None:
        at_once = _VALUES_AT_ONCE // len(batches[0].tags)
        for start in range(0, len(batches), at_once):
            self.writer.add(batches[start : start + at_once])
        self.now_ms = max(self.now_ms, batches[-1].time_ms)
        self.writer.commit()
        self._seal()

    def finish(self) -> None:
        self.writer.end(None, self.now_ms + 1000)
        self.writer.commit()
        self.now_ms += SEAL_AFTER_MS
        self._seal()
        self.engine.dispose()

    def _seal(self) -> None:
        while self.writer.seal_next():
            pass


class PlainTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.database = sqlite3.connect(path)
        self.database.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE IF NOT EXISTS samples "
            "(tag INTEGER, time INTEGER, value REAL, PRIMARY KEY (tag, time)) WITHOUT ROWID"
        )
        self._ids: dict[str, int] = {}

    def write(self, batches: list[Batch]) -> None:
        rows = (
            (self._ids.setdefault(tag, len(self._ids)), batch.time_ms, value)
            for batch in batches
            for tag, value in zip(batch.tags, batch.values, strict=True)
        )
        with self.database:
            self.database.executemany("INSERT INTO samples VALUES (?, ?, ?)", rows)

    def finish(self) -> None:
        self.database.close()


def polls(tags: int, seconds: int, noisy: bool = False) -> Iterator[list[Batch]]:
    """Each second's batches, in which every value has changed."""
    blocks = [tuple(f"d{at}.t{n}" for n in range(_BLOCK)) for at in range(tags // _BLOCK)]
    raw = RANDOM.integers(10_000, 20_000, (len(blocks), _BLOCK))
    noise = (230 + RANDOM.normal(0, 1, 100_000)).astype(np.float32).astype(str).astype(float)
    for second in range(seconds):
        raw += RANDOM.integers(1, 20, raw.shape) * RANDOM.choice([-1, 1], raw.shape)
        values = RANDOM.choice(noise, raw.shape) if noisy else raw / 10
        times = START_MS + second * 1000 + RANDOM.integers(0, 3, len(blocks))
        yield list(map(Batch, blocks, times.tolist(), values.tolist()))


def elapsed_s(work: Callable[[*_Arguments], object], *arguments: *_Arguments) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def used_bytes(path: Path) -> int:
    """Free pages are left out: they held the head, and the next round uses them again."""
    with closing(sqlite3.connect(path)) as database:
        names = ("page_count", "freelist_count", "page_size")
        pages, free, size = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in names)
    return int((pages - free) * size)


def peak_mib(process: int | str = "self") -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def show(figure: str, archive: float, plain: float, unit: str) -> None:
    print(
        f"{figure}: {archive:,.2f} {unit}; plain table {plain:,.2f}; ratio {archive / plain:.3g}",
        flush=True,
    )
