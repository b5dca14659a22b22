"""The archive beside a plain row-per-sample SQLite table. docs/performance.md has the method."""

import argparse
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.exporting import exporting
from benchmarks.stores import (
    RANDOM,
    START_MS,
    PlainTable,
    Store,
    elapsed_s,
    peak_mib,
    polls,
    show,
    used_bytes,
)
from scada_web.core.readings import Batch
from scada_web.historian.ingest.batcher import SEAL_AFTER_MS
from scada_web.historian.query.request import TimeRange
from scada_web.historian.query.trend import read_history
from scada_web.historian.storage.samples import Samples

ROUNDS = 3
ROUND_S = SEAL_AFTER_MS // 1000 + 10  # so that each holds one sealing of every tag
PLAIN_SECONDS = 30  # the table only gets slower as it grows
POINTS = 1000


def rate(folder: Path, tags: int) -> None:
    store, seconds = Store(folder / "archive.db"), polls(tags, ROUNDS * ROUND_S)
    total_s = 0.0
    for number in range(1, ROUNDS + 1):
        took_s = sum(elapsed_s(store.write, batches) for batches in islice(seconds, ROUND_S))
        total_s += took_s
        print(
            f"Round {number} of {tags:,} samples a second: busy for {took_s / ROUND_S:.1%} of the "
            f"time, peak memory {peak_mib():.0f} MiB",
            flush=True,
        )
    plain = PlainTable(folder / "plain.db")
    plain_s = sum(elapsed_s(plain.write, batches) for batches in polls(tags, PLAIN_SECONDS))
    rates = tags * ROUNDS * ROUND_S / total_s, tags * PLAIN_SECONDS / plain_s
    show("Capacity", rates[0] / 1000, rates[1] / 1000, "thousand samples a second")


def size(folder: Path, tags: int) -> None:
    seconds = ROUNDS * ROUND_S
    for kind, noisy in ("Scaled registers", False), ("Noisy 32-bit floats", True):
        stores = Store(folder / f"{noisy}.db"), PlainTable(folder / f"{noisy}.plain")
        polled = polls(tags, seconds, noisy)
        while batches := [batch for second in islice(polled, 60) for batch in second]:
            for store in stores:
                store.write(batches)
        for store in stores:
            store.finish()
        ours, plain = (used_bytes(store.path) / (tags * seconds) for store in stores)
        show(kind, ours, plain, "bytes a sample")


def trend(folder: Path, days: int) -> None:
    store, plain, block = Store(folder / "archive.db"), PlainTable(folder / "plain.db"), ("d.t",)
    for day in range(days):
        times = (START_MS + (day * 86_400 + np.arange(86_400)) * 1000).tolist()
        values = (RANDOM.choice([-3, -1, 1, 3], 86_400).cumsum() / 10).tolist()
        batches = [Batch(block, at_ms, [value]) for at_ms, value in zip(times, values, strict=True)]
        store.write(batches)
        plain.write(batches)
    store.finish()
    span = TimeRange(START_MS, times[-1])
    query = "SELECT min(value), max(value) FROM samples WHERE tag = 0 GROUP BY time / ?"

    def grouped() -> list[tuple[float, float]]:
        return plain.database.execute(query, [days * 86_400_000 // POINTS]).fetchall()

    def thinned() -> Samples:
        return read_history(store.engine, {"d.t": 0}, span, POINTS, span.to_ms)["d.t"]

    assert np.nanmax(thinned().numbers()) == max(highest for _, highest in grouped())
    ours_ms, plain_ms = (1000 * min(map(elapsed_s, [way] * 3)) for way in (thinned, grouped))
    show(f"{days}-day trend", ours_ms, plain_ms, "ms")
    print(f"  {plain_ms / ours_ms:.0f} times faster than GROUP BY", flush=True)


# How each is measured, its full size and its quick size.
FIGURES: dict[str, tuple[Callable[[Path, int], None], int, int]] = {
    "rate": (rate, 50_000, 1000),
    "size": (size, 1000, 250),
    "trend": (trend, 30, 10),
    "export": (exporting, 10_000_000, 1_000_000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    parser.add_argument("--only", choices=FIGURES, action="append", help="one figure; may repeat")
    options = parser.parse_args()
    for name in options.only or FIGURES:
        measure, full, quick = FIGURES[name]
        # A process for each, so that none inherits another's peak memory.
        with (
            tempfile.TemporaryDirectory() as scratch,
            ProcessPoolExecutor(1, get_context("spawn")) as worker,
        ):
            worker.submit(measure, Path(scratch), quick if options.quick else full).result()


if __name__ == "__main__":
    main()
