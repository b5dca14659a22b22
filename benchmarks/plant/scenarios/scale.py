"""Whether ten times the work costs more than ten times as much."""

import time
from collections.abc import Callable
from statistics import median
from timeit import repeat

from benchmarks.plant.ours import Ours
from benchmarks.plant.report import ratios, say, spread
from benchmarks.plant.rig import Bench, rigged
from benchmarks.plant.scenarios.lateness import trend
from benchmarks.plant.scenarios.viewing import WATCHED
from benchmarks.plant.seeding import seed_sealed
from benchmarks.plant.usage import usage_of
from benchmarks.plant.viewers import Crowd
from benchmarks.plant.work import Work, tag_id

Costs = dict[str, list[float]]


def scale(bench: Bench) -> None:
    """Ten times the tags, the viewers and the history"""
    trials: dict[str, tuple[Callable[[Bench, int], Costs], int]] = {
        "tags": (_tags, bench.size(10, 1)),
        "viewers": (_viewers, bench.size(100, 20)),
        "history": (_history, bench.size(10, 1)),
    }
    for subject, (trial, size) in trials.items():
        small, large = trial(bench, size), trial(bench, 10 * size)
        for cost, values in large.items():
            growth = ratios(values, small[cost])
            bench.report.at_most(f"Growth of {cost} with ten times the {subject}", growth, 10)


def _tags(bench: Bench, devices: int) -> Costs:
    with rigged(Ours, Work(devices, 500, 1000, archived=True)) as rig:
        began_s = time.monotonic()
        with rig.running():
            start_s = time.monotonic() - began_s
            time.sleep(bench.size(2, 1))
            windows = [rig.window(2) for _ in range(bench.rounds)]
        rig.show(windows)
    return {
        "the time to start": [start_s],
        "CPU": [one.server_cpu for one in windows],
        "memory": [one.memory_mib for one in windows],
    }


def _viewers(bench: Bench, count: int) -> Costs:
    with rigged(Ours, WATCHED) as rig, rig.running():
        crowd = rig.crowd()
        crowd.call(Crowd.resize, count)
        watched = [rig.watch(crowd, bench.size(2, 1)) for _ in range(bench.rounds)]
        windows, seen = zip(*watched, strict=True)
        say(f"{count:,} viewers at {spread([one.mean_hz for one in seen])} Hz")
        rig.show(windows)
        rig.require_right(seen)
    return {
        # For each update delivered, or a saturated server would seem to scale well.
        "CPU": ratios([one.server_cpu for one in windows], [one.mean_hz for one in seen]),
        "memory": [one.memory_mib for one in windows],
    }


def _history(bench: Bench, days: int) -> Costs:
    tag, took_s = tag_id(0, 1), []
    with rigged(Ours, Work(1, 100, 1000, archived=True)) as rig:
        seed_sealed(rig.server.database, tag, days, step_ms=1000)
        with rig.running():
            trend(rig.server, tag, days)  # the first pays for imports and a cold cache
            for _ in range(bench.rounds):
                times_s = repeat(lambda: trend(rig.server, tag, days), number=1, repeat=9)
                took_s.append(median(times_s))
            memory_mib = usage_of(rig.server.pid).memory_mib
    say(f"A trend of {days} days at 1 Hz takes {spread(took_s)} s, and leaves {memory_mib:.0f} MiB")
    return {"a trend's time": took_s, "memory": [memory_mib]}
