"""How much is polled, how soon, and how closely a serial line is used."""

import random
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import orjson

from benchmarks.plant.ours import Ours
from benchmarks.plant.remote import Remote
from benchmarks.plant.report import ratios, say, spread
from benchmarks.plant.rig import Bench, Window, rigged, scratch
from benchmarks.plant.server import Server
from benchmarks.plant.viewers import Crowd
from benchmarks.plant.wire import BAUD, Wire, least_s
from benchmarks.plant.work import Failed, Work, tag_id, value_at

_ALL = 0.99  # a window's edges cut through a cycle


def throughput(bench: Bench) -> None:
    """50,000 changing tags at 100 ms, with no history"""
    work = Work(bench.size(100, 20), 500, 100)
    ours = steady(bench, Ours, work)
    bench.report.at_least("Values/s", [one.values_per_s for one in ours], _ALL * work.values_per_s)
    cost_s = _cpu_s_per_million(ours)
    peer_cost_s = _cpu_s_per_million(steady(bench, bench.peer, work)) if bench.peer else []
    bench.report.at_most("CPU per value over FUXA's", ratios(cost_s, peer_cost_s), 0.5)


def steady(bench: Bench, kind: Callable[[Path], Server], work: Work) -> list[Window]:
    with rigged(kind, work) as rig, rig.running():
        time.sleep(bench.size(3, 1))
        bench.hold(rig.server)
        windows = [rig.window(bench.size(4, 3)) for _ in range(bench.rounds)]
        rig.show(windows)
        rig.check_values()
        return windows


def _cpu_s_per_million(windows: list[Window]) -> list[float]:
    cost_s = [one.server_cpu / one.values_per_s * 1e6 for one in windows]
    say(f"{spread(cost_s)} CPU-seconds for a million values")
    return cost_s


def start(bench: Bench) -> None:
    """From the command to the first values of 50,000 tags"""
    devices = bench.size(100, 20)
    ours_s = _starts_s(bench, Ours, Work(devices, 500, 1000, archived=True))
    peer_s = _starts_s(bench, bench.peer, Work(devices, 500, 1000)) if bench.peer else []
    bench.report.at_most("Time over FUXA's", ratios(ours_s, peer_s), 1)


def _starts_s(bench: Bench, kind: Callable[[Path], Server], work: Work) -> list[float]:
    """Until every device has been polled, and a viewer has the values of the last."""
    took_s = []
    with rigged(kind, work) as rig:
        crowd = rig.crowd([work.devices - 1])
        for _ in range(bench.rounds):
            began_s = time.monotonic()
            with rig.running():
                crowd.call(Crowd.resize, 1)
                took_s.append(time.monotonic() - began_s)
                seen = crowd.call(Crowd.seen)
                crowd.call(Crowd.resize, 0)
        rig.require_right([seen])
        say(f"{rig.server.name}: {spread(took_s)} s; the first start took {took_s[0]:.2f} s")
    return took_s


def serial(bench: Bench) -> None:
    """A paced 9600-baud line, with 10 devices whose registers are scattered"""
    chance = random.Random(0)
    units = {unit: sorted(chance.sample(range(200), 12)) for unit in range(1, 11)}
    places = [(unit, address) for unit, addresses in units.items() for address in addresses]
    best_s = sum(map(least_s, units.values()))
    with scratch() as folder, Remote(Wire) as wire:
        server = Ours(folder)
        server.install(_serial_project(wire.call(Wire.open), units))
        with server.running():
            bench.hold(server)
            server.wait_until(
                lambda: min(map(len, wire.call(Wire.read_times_s, places))) >= bench.rounds + 2,
                "read every register",
                patience_s=30 + 3 * best_s * (bench.rounds + 2),
                pause_s=0.5,
            )
            readings = orjson.loads(server.fetch("/api/v1/values"))["values"]
            read_s, turns_s = wire.call(Wire.read_times_s, places), wire.call(Wire.turns_s)
    for place, times_s in zip(places, read_s, strict=True):
        reading = readings[tag_id(*place)]
        if reading["value"] not in {value_at(*place, int(time_s * 1000)) for time_s in times_s}:
            raise Failed(f"{tag_id(*place)} shows {reading}, which the device never gave")
    # On a full line devices with few requests come round more often, so a cycle is put together
    # from one turn of each request, with all the waiting that came before it.
    cycles_s = [
        sum(times_s[at] for times_s in turns_s if at < len(times_s))
        for at in range(1, bench.rounds + 1)
    ]
    longest_s = max(after - before for times_s in read_s for before, after in pairwise(times_s))
    say(f"All {len(places)} registers are right; none waited more than {longest_s:.2f} s")
    say(f"A cycle of {len(turns_s)} requests takes {spread(cycles_s)} s; the least is {best_s:.2f}")
    bench.report.at_most("Cycle over the least", [cycle_s / best_s for cycle_s in cycles_s], 1.1)


def _serial_project(port: str, units: dict[int, list[int]]) -> str:
    text = ["lines:", f"  bus: {{serial: {port}, baud: {BAUD}}}", "devices:"]
    for unit, addresses in units.items():
        text += [f"  d{unit}:", "    line: bus", "    protocol: modbus-rtu", f"    address: {unit}"]
        text += ["    period: 1s", "    tags:"]  # less than a cycle, so the line never rests
        text += [f"      t{address}: {{holding: {address}}}" for address in addresses]
    return "\n".join(text) + "\n"
