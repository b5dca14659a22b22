"""Many viewers, and viewers that misbehave."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

from benchmarks.plant.ours import Ours
from benchmarks.plant.remote import Remote
from benchmarks.plant.report import ratios, say, spread
from benchmarks.plant.rig import Bench, Rig, S, rigged
from benchmarks.plant.server import Server
from benchmarks.plant.viewers import WATCHED_TAGS, Crowd, Seen
from benchmarks.plant.work import Work

WATCHED = Work(10, WATCHED_TAGS, 100)
_MAX_STREAMS = 5000
_UNNOTICED_MS = 20


def is_full_rate(seen: Seen) -> bool:
    return seen.mean_hz >= 9.5 and seen.slowest_hz >= 9 and not seen.cut_off


def viewers(bench: Bench) -> None:
    """The most viewers of 100 tags that are served a full 10 Hz"""
    ours = _most_viewers(bench, Ours, first=1000)
    peer = [_most_viewers(bench, bench.peer, first=100)] if bench.peer else []
    bench.report.at_least("Viewers over FUXA's", ratios([ours], peer), 10)


def latency(bench: Bench) -> None:
    """From a device's reply to each of 1,000 viewers"""
    _time_a_thousand(bench, differing=False)


def differing(bench: Bench) -> None:
    """The same when no two of them watch the same tags"""
    _time_a_thousand(bench, differing=True)


def _time_a_thousand(bench: Bench, *, differing: bool) -> None:
    with rigged(Ours, WATCHED) as rig, rig.running():
        crowd = rig.crowd()
        if differing:
            crowd.call(Crowd.differ)
        crowd.call(Crowd.resize, 1000)
        time.sleep(1)
        bench.hold(rig.server)
        windows, seen = zip(*(rig.watch(crowd, 4) for _ in range(bench.rounds)), strict=True)
        rig.show(windows)
        rig.require_right(seen)
    bench.report.at_least("Updates a second", [one.mean_hz for one in seen], 9.5)
    bench.report.at_most("Delay in ms, 99th percentile", [one.p99_ms for one in seen], 100)


def _most_viewers(bench: Bench, kind: Callable[[Path], Server], first: int) -> int:
    """Doubles the crowd until it is too large, then halves the difference."""
    served, too_many, count, seen = 0, 0, first, []
    with rigged(kind, WATCHED) as rig, rig.running():
        crowd = rig.crowd()
        for _ in range(bench.size(6, 2)):
            seen.append(_serve(bench, rig, crowd, count))
            served, too_many = (count, too_many) if is_full_rate(seen[-1]) else (served, count)
            count = (served + too_many) // 2 if too_many else min(2 * count, _MAX_STREAMS)
            if count <= 1.08 * served:
                break
        rig.require_right(seen)
        beyond = f"but not {too_many:,}" if too_many else "and no more were tried"
        say(f"{rig.server.name} served {served:,} viewers in full, {beyond}")
    return served


def _serve(bench: Bench, rig: Rig[S], crowd: Remote[Crowd], count: int) -> Seen:
    crowd.call(Crowd.resize, count)
    time.sleep(1)
    bench.hold(rig.server)
    window, seen = rig.watch(crowd, 3)
    say(
        f"{count:,} viewers: {seen.mean_hz:.1f} Hz, the slowest {seen.slowest_hz:.1f}; "
        f"99th percentile {seen.p99_ms:.0f} ms"
    )
    rig.show([window])
    return seen


def stalled(bench: Bench) -> None:
    """Viewers that stop reading, beside 50 that read"""
    with rigged(Ours, WATCHED) as rig, rig.running():
        readers, sleepers = rig.crowd(), rig.crowd()
        readers.call(Crowd.resize, 50)
        sleepers.call(Crowd.resize, 100)
        time.sleep(1)
        before, calm = _calmest(rig, readers), rig.window(1)
        sleepers.call(Crowd.stop_reading)
        # Long enough for the server to give up on them.
        watched = [rig.watch(readers, 5) for _ in range(bench.size(9, 4))]
        bench.hold(rig.server)
        windows, seen = zip(*watched, strict=True)
        rig.show(windows)
        rig.require_right(seen)
    _judge_bystanders(bench, before, seen, max)
    grown_mib = max(one.memory_mib for one in windows) - calm.memory_mib
    bench.report.at_most("MiB more for each stalled viewer", [grown_mib / 100], 0.15)


def reconnect(bench: Bench) -> None:
    """500 viewers that reconnect at once, beside 50 that stay"""
    with rigged(Ours, WATCHED) as rig, rig.running():
        stayers, herd = rig.crowd(), rig.crowd()
        stayers.call(Crowd.resize, 50)
        herd.call(Crowd.resize, 500)
        time.sleep(1)
        before = _calmest(rig, stayers)
        bench.hold(rig.server)
        seen, back_s, windows = [], [], []
        for _ in range(bench.rounds + 1):
            stayers.call(Crowd.begin)
            herd.call(Crowd.resize, 0)
            back_s.append(herd.call(Crowd.resize, 500, at_once=500))
            windows.append(rig.window(2))
            seen.append(stayers.call(Crowd.seen))
        rig.show(windows)
        rig.require_right(seen)
    say(f"All had values again after {spread(back_s)} s")
    _judge_bystanders(bench, before, seen, median)
    growth = windows[-1].memory_mib / windows[0].memory_mib
    bench.report.at_most("Memory after the last wave over the first", [growth], 1.05)


def _calmest(rig: Rig[Ours], crowd: Remote[Crowd]) -> Seen:
    """One chance pause in the baseline would excuse any delay after it."""
    return min((rig.watch(crowd, 2)[1] for _ in range(3)), key=lambda seen: seen.p99_ms)


def _judge_bystanders(
    bench: Bench, before: Seen, during: Sequence[Seen], typical: Callable[[list[float]], float]
) -> None:
    delays_ms = [one.p99_ms for one in during]
    say(f"The others' 99th percentile: {before.p99_ms:.0f} ms before, {spread(delays_ms)} during")
    added_ms = typical(delays_ms) - before.p99_ms
    bench.report.at_most("Delay added to the others in ms", [added_ms], _UNNOTICED_MS)
    bench.report.at_least("The others' updates a second", [min(o.mean_hz for o in during)], 9.5)
