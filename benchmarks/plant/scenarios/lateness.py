"""Polls beside the heaviest things that people ask of a server."""

import itertools
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import orjson

from benchmarks.plant.farm import Farm
from benchmarks.plant.ours import Ours
from benchmarks.plant.report import say, spread
from benchmarks.plant.rig import Bench, Rig, rigged
from benchmarks.plant.seeding import seed_sealed
from benchmarks.plant.work import PROBE_PERIOD_MS, Failed, Work, tag_id

_OLD_TAG = tag_id(0, 1)
_REST_S = 0.5


def lateness(bench: Bench) -> None:
    """A 100 ms poll, while an export, a year's trend, a sign-in and a project change run"""
    work = Work(bench.size(20, 6), 500, 1000, archived=True, probes=4)
    password, revisions = secrets.token_hex(), itertools.count()
    with rigged(Ours, work) as rig:
        server = rig.server
        seed_sealed(server.database, _OLD_TAG, 365, step_ms=bench.size(1000, 30_000))
        server.run(
            "user", "add", "operator1", "--role=operator", "--password-stdin", typed=password
        )
        chores: dict[str, Callable[[], object]] = {
            "export": lambda: _export(server),
            "trend": lambda: trend(server, _OLD_TAG, 365),
            "sign-in": lambda: _sign_in(server, password),
            "project change": lambda: server.change_project(next(revisions)),
        }
        with rig.running(), ThreadPoolExecutor(len(chores)) as pool:
            time.sleep(2)
            say("Undisturbed:")
            _p99_ms(rig, 3)
            say("Disturbed:")
            enough = Event()
            runs = {name: pool.submit(_repeat, chore, enough) for name, chore in chores.items()}
            try:
                bench.hold(server)
                late_ms = [_p99_ms(rig, 6) for _ in range(bench.rounds)]
            finally:
                enough.set()
            for name, run in runs.items():
                say(f"{len(run.result())} x {name}, in {spread(run.result())} s")
    bench.report.at_most("Lateness in ms, 99th percentile", late_ms, 20)


def trend(server: Ours, tag: str, days: int) -> None:
    found = orjson.loads(server.fetch(f"/api/v1/history?tags={tag}&from=-{days}d"))
    if (points := len(found["series"][tag]["value"])) < 1000:
        raise Failed(f"a trend of {days} days has only {points} points")


def _export(server: Ours) -> None:
    with server.request(f"/api/v1/export.csv?layout=long&tags={_OLD_TAG}&from=-7d") as reply:
        rows = sum(piece.count(b"\n") for piece in iter(lambda: reply.read(2**16), b""))
    if rows < 20_000:
        raise Failed(f"an export of a week has only {rows} rows")


def _sign_in(server: Ours, password: str) -> None:
    form = f"name=operator1&password={password}".encode()
    server.fetch("/sign-in", form, "application/x-www-form-urlencoded")


def _repeat(chore: Callable[[], object], enough: Event) -> list[float]:
    took_s: list[float] = []
    while not (took_s and enough.wait(_REST_S)):
        began_s = time.monotonic()
        chore()
        took_s.append(time.monotonic() - began_s)
    return took_s


def _p99_ms(rig: Rig[Ours], duration_s: float) -> float:
    """Lateness is the time between two requests at the device, less the period."""
    began_s = time.time()
    rig.show([rig.window(duration_s)])
    late_ms: list[float] = []
    for probe in range(rig.work.probes):
        # With the present as a last request, a poll that is still awaited counts too.
        times_s = np.array([*rig.farm.call(Farm.change_times_s, probe, 0), time.time()])
        gaps_ms = np.diff(times_s)[times_s[1:] >= began_s] * 1000
        late_ms += np.maximum(gaps_ms - PROBE_PERIOD_MS, 0).tolist()
    p99_ms = float(np.percentile(late_ms, 99))
    say(f"{len(late_ms)} polls, late by {p99_ms:.1f} ms at p99 and {max(late_ms):.1f} at worst")
    return p99_ms
