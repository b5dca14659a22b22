"""Load and faults together, for long enough to show a leak."""

import random
import time
from statistics import median
from typing import NamedTuple

from benchmarks.plant.audit import audit, catch_up
from benchmarks.plant.farm import Farm
from benchmarks.plant.ours import Ours
from benchmarks.plant.remote import Remote
from benchmarks.plant.report import number, say
from benchmarks.plant.rig import Bench, Rig, rigged
from benchmarks.plant.usage import handles_of, usage_of
from benchmarks.plant.viewers import WATCHED_TAGS, Crowd
from benchmarks.plant.work import Work, now_ms

_STEADY_DEVICES = 5  # viewers watch these, and the rest drop out
_MIN_TURNS = 4


class _Census(NamedTuple):
    memory_mib: float
    tasks: float
    threads: float
    handles: float


# Memory may grow by a share. Pools open a thread or a connection or two as they are needed.
_MEMORY_GROWTH = 1.05
_SLACK = 3


def soak(bench: Bench) -> None:
    """Devices drop out, viewers come and go, and the project is changed"""
    duration_s = bench.soak_s or bench.size(1200, 15)
    work = Work(bench.size(20, 8), WATCHED_TAGS, 200, archived=True)
    chance, counts, seen = random.Random(0), list[_Census](), []
    with rigged(Ours, work) as rig:
        rig.server.allow_census()
        since_ms = now_ms()
        with rig.running():
            say(f"For {duration_s:.0f} s, as process {rig.server.pid}")
            stayers, visitors = rig.crowd(range(_STEADY_DEVICES)), rig.crowd(range(_STEADY_DEVICES))
            stayers.call(Crowd.resize, 20)
            end_s = time.monotonic() + duration_s
            while time.monotonic() < end_s or len(counts) < _MIN_TURNS:
                stayers.call(Crowd.begin)
                _disturb(rig, visitors, chance, len(counts), away_s=bench.size(5, 1))
                seen.append(stayers.call(Crowd.seen))
                counts.append(_census(rig.server))
                if len(counts) % 10 == 1:
                    say(", ".join(f"{k} {number(v)}" for k, v in counts[-1]._asdict().items()))
            rig.require_right(seen)
            catch_up(rig)
            found = audit(rig, since_ms, work.tags)
    bench.report.verdict("Every polled change is archived", found.clean, str(found))
    bench.report.at_most("Steady viewers that were cut off", [seen[-1].cut_off], 0)
    _judge_flatness(bench, counts)


def _disturb(
    rig: Rig[Ours], visitors: Remote[Crowd], chance: random.Random, turn: int, away_s: float
) -> None:
    """One turn, which ends with the plant as it was, so that counts can be compared."""
    for device in chance.sample(range(_STEADY_DEVICES, rig.work.devices), 2):
        rig.farm.call(Farm.drop_out, device, away_s)
    visitors.call(Crowd.resize, chance.randint(50, 200))
    if turn % 3 == 0:
        visitors.call(Crowd.stop_reading)
    rig.server.change_project(turn)
    time.sleep(away_s)
    visitors.call(Crowd.resize, 0)
    time.sleep(away_s)


def _census(server: Ours) -> _Census:
    usage = usage_of(server.pid)
    return _Census(usage.memory_mib, server.tasks(), usage.threads, handles_of(server.pid))


def _judge_flatness(bench: Bench, counts: list[_Census]) -> None:
    """The last quarter against the second: the first is for caches and pools to fill."""
    quarter = len(counts) // 4
    for name, values in zip(_Census._fields, zip(*counts, strict=True), strict=True):
        early, late = median(values[quarter : 2 * quarter]), median(values[-quarter:])
        limit = early * _MEMORY_GROWTH if name == "memory_mib" else early + _SLACK
        bench.report.verdict(f"Flat {name}", late <= limit, f"{number(early)}, then {number(late)}")
