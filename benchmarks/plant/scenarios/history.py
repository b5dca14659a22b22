"""Archiving at full size, and as fast as it goes.

At 1 Hz a shard is sealed every ten minutes. Two things shorten the wait, neither of them in the
server: it is started on a database in which a full round is due, and, since 600 samples a tag also
make a shard due, fewer tags are polled faster.
"""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.plant.audit import audit, catch_up
from benchmarks.plant.farm import Farm
from benchmarks.plant.ours import Ours
from benchmarks.plant.report import number, ratios, say
from benchmarks.plant.rig import Bench, Rig, S, Window, rigged
from benchmarks.plant.scenarios.polling import steady
from benchmarks.plant.seeding import seed_unsealed
from benchmarks.plant.server import Server
from benchmarks.plant.work import Work, now_ms, tag_id
from scada_web.historian.storage.sealing import CHUNK_SAMPLES

_AUDITED_TAGS = 100
_SEALING_ROUNDS = 3


def archived(bench: Bench) -> None:
    """50,000 changing tags at 1 s, all archived, through sealing"""
    work = Work(bench.size(100, 10), 500, 1000, archived=True)
    ours = _through_sealing(bench, work)
    bench.report.at_most("Cores while sealing", [one.server_cpu for one in ours], 1)
    peer = steady(bench, bench.peer, replace(work, archived=False)) if bench.peer else []
    peak_mib = max(one.memory_mib for one in ours)
    over_peer = [peak_mib / one.memory_mib for one in peer]
    bench.report.at_most("Peak memory over FUXA's without history", over_peer, 1)


def sealing(bench: Bench) -> None:
    """The same 50,000 samples a second from 1,000 tags, so that a sealing round takes 12 s"""
    work, rounds = Work(2, 500, 20, archived=True), bench.size(_SEALING_ROUNDS, 2)
    with rigged(Ours, work) as rig:
        since_ms = now_ms()
        with rig.running():
            bench.hold(rig.server)
            windows = [_until_sealed(bench, rig, 20) for _ in range(rounds)]
            _require_all_stored(bench, rig, since_ms, seeded=0)
    bench.report.at_most("Cores", [one.server_cpu for one in windows], 1)
    growth = windows[-1].memory_mib / windows[0].memory_mib
    bench.report.at_most("Peak memory in the last round over the first", [growth], 1.05)


def _through_sealing(bench: Bench, work: Work) -> list[Window]:
    with rigged(Ours, work) as rig:
        seed_unsealed(rig.server.database, [tag_id(*place) for place in work.places()])
        since_ms, seeded = now_ms(), rig.server.stored()
        with rig.running():
            windows = [_until_sealed(bench, rig, bench.size(75, 15), seeded)]
            if bench.real_time:
                windows += [_until_sealed(bench, rig, 800) for _ in range(_SEALING_ROUNDS - 1)]
            say("Between rounds:")
            bench.hold(rig.server)
            calm = rig.window(bench.size(5, 2))
            rig.show([calm])
            rates = [one.values_per_s for one in windows]
            # A whole cycle can fall either side of a short window's edge.
            bench.report.at_least("Values/s while sealing", rates, 0.9 * work.values_per_s)
            _require_all_stored(bench, rig, since_ms, seeded)
    return windows


def _until_sealed(bench: Bench, rig: Rig[Ours], patience_s: float, goal: int = 0) -> Window:
    """One round, or until `goal` samples are sealed in all."""
    sealed, began_s = rig.server.sealed, time.monotonic()
    goal = goal or sealed() + int(0.95 * rig.work.tags * CHUNK_SAMPLES)
    window = rig.window(patience_s, lambda: time.monotonic() - began_s > 5 and sealed() >= goal)
    say(f"{sealed():,} samples are sealed after {time.monotonic() - began_s:.0f} s")
    rig.show([window])
    if sealed() < goal:
        bench.report.verdict("A sealing round", False, f"not over within {patience_s:.0f} s")
    return window


def _require_all_stored(bench: Bench, rig: Rig[Ours], since_ms: int, seeded: int) -> None:
    catch_up(rig)
    given, stored = rig.farm.call(Farm.served).changes, rig.server.stored() - seeded
    found = audit(rig, since_ms, _AUDITED_TAGS)
    counts = f"{stored:,} samples for {given:,} changes; {found}"
    bench.report.verdict("Nothing dropped", stored >= given and found.clean, counts)


class _Step(NamedTuple):
    stored_per_s: float
    kept_up: bool


def rate(bench: Bench) -> None:
    """The most samples a second that are archived without falling behind"""
    steps = _climb(_our_step(bench, devices) for devices in bench.size([2, 4, 8, 16, 32], [2]))
    ours = max((step.stored_per_s for step in steps if step.kept_up), default=0.0)
    say(f"scada-web kept up with {number(ours)} samples/s")
    theirs = []
    if peer := bench.peer:
        ladder = bench.size([2, 4, 8, 16, 32], [2])
        steps = _climb((_peer_step(bench, peer, devices) for devices in ladder), lenient=True)
        theirs = [max(step.stored_per_s for step in steps)]
        say(f"FUXA stored {number(theirs[0])} samples/s at best, even counting steps that it lost")
    bench.report.at_least("Samples/s over FUXA's", ratios([ours], theirs), 100)


def _climb(steps: Iterable[_Step], lenient: bool = False) -> list[_Step]:
    """Until more work brings no more samples or, unless lenient, the server falls behind."""
    taken: list[_Step] = []
    for step in steps:
        say("It kept up" if step.kept_up else "It fell behind")
        stalled = bool(taken) and step.stored_per_s < 1.1 * taken[-1].stored_per_s
        taken.append(step)
        if stalled or not (step.kept_up or lenient):
            return taken
    say("That was the last step: the limit may lie higher")
    return taken


def _our_step(bench: Bench, devices: int) -> _Step:
    # At 10 ms a round is due every 6 s, so sealing is part of each step.
    with rigged(Ours, Work(devices, 500, 10, archived=True)) as rig:
        since_ms = now_ms()
        with rig.running():
            bench.hold(rig.server)
            step = _store(rig, bench.size(13, 7), stored_before=0, given_before=0)
            unsealed = (rig.server.stored() - rig.server.sealed()) / rig.work.tags
            found = audit(rig, since_ms, 20)
    say(f"{unsealed:.0f} samples a tag are unsealed; {found}")
    return step._replace(kept_up=step.kept_up and found.clean and unsealed < 1.5 * CHUNK_SAMPLES)


def _peer_step(bench: Bench, peer: Callable[[Path], Server], devices: int) -> _Step:
    # It has a database for each device, so many small devices suit it.
    with rigged(peer, Work(devices, 50, 250, archived=True)) as rig, rig.running():
        _finish_registering(rig)
        stored, given = rig.server.stored(), rig.farm.call(Farm.served).changes
        rig.farm.call(Farm.freeze, False)
        return _store(rig, bench.size(8, 3), stored, given)


def _store(rig: Rig[S], duration_s: float, stored_before: int, given_before: int) -> _Step:
    window = rig.window(duration_s)
    rig.show([window])
    catch_up(rig)
    stored = rig.server.stored() - stored_before
    given = rig.farm.call(Farm.served).changes - given_before
    say(f"{stored:,} samples for {given:,} changes")
    return _Step(window.values_per_s * min(1, stored / given), stored >= given)


def _finish_registering(rig: Rig[S]) -> None:
    """With the values frozen, so that no backlog is left."""
    server, counts = rig.server, [-1]

    def settled() -> bool:
        counts.append(server.stored())
        return counts[-1] == counts[-2]

    # It registers a tag again with each change until that is done, and stores nothing meanwhile.
    rig.farm.call(Farm.freeze, True)
    server.wait_until(lambda: server.registered() >= rig.work.tags, "register its tags", pause_s=1)
    server.wait_until(settled, "store what it had", pause_s=1.5)
