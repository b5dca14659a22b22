"""python -m benchmarks.plant [SCENARIO ...]"""

import argparse
import os
import platform
import resource
import signal
import sqlite3
import sys
import time
from http.client import HTTPException

from benchmarks.plant.fuxa import FOLDER_VARIABLE, find_fuxa
from benchmarks.plant.report import say
from benchmarks.plant.rig import Bench
from benchmarks.plant.scenarios import history, lateness, polling, scale, soak, viewing
from benchmarks.plant.work import Failed

_DEFAULT = [
    polling.throughput,
    history.archived,
    history.sealing,
    history.rate,
    viewing.viewers,
    viewing.latency,
    viewing.differing,
    polling.serial,
    lateness.lateness,
    polling.start,
    scale.scale,
    viewing.stalled,
    viewing.reconnect,
]
_SCENARIOS = {scenario.__name__: scenario for scenario in [*_DEFAULT, soak.soak]}


def _parse() -> argparse.Namespace:
    listing = "\n".join(f"  {name:<12}{run.__doc__}" for name, run in _SCENARIOS.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.plant",
        description=f"Measure scada-web, and FUXA too if {FOLDER_VARIABLE} names its folder.",
        epilog=f"scenarios:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("scenarios", nargs="*", metavar="SCENARIO", help="all but soak, if none is named")
    add("--quick", action="store_true", help="small and short: shows that it runs")
    add("--no-peer", action="store_true", help="leave FUXA out")
    add("--rounds", type=int, metavar="N", help="windows for each figure: 3, or 1 with --quick")
    add("--hold", type=float, default=0, metavar="S", help="print the pid and keep the load on")
    add("--soak", type=float, metavar="S", help="how long to soak: 1200")
    add("--real-time", action="store_true", help="archived: wait 20 minutes for two more rounds")
    options = parser.parse_args()
    if unknown := set(options.scenarios) - set(_SCENARIOS):
        parser.error(f"no scenario {', '.join(unknown)}; choose from {', '.join(_SCENARIOS)}")
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be at least 1")
    return options


def main() -> int:
    options = _parse()
    try:
        fuxa = None if options.no_peer else find_fuxa()
    except Failed as error:
        sys.exit(str(error))
    rounds = options.rounds or (1 if options.quick else 3)
    bench = Bench(options.quick, rounds, fuxa, options.hold, options.soak, options.real_time)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the servers are stopped
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print("Figures are medians, with the range over rounds in brackets.")
    for scenario in [_SCENARIOS[name] for name in options.scenarios] or _DEFAULT:
        bench.report.begin(scenario.__name__, scenario.__doc__ or "")
        began_s = time.monotonic()
        try:
            scenario(bench)
        except (Failed, OSError, HTTPException, sqlite3.Error) as error:
            bench.report.fail(error)
        say(f"Took {time.monotonic() - began_s:.0f} s")
    print("", *bench.report.verdicts, sep="\n")
    if bench.quick:
        print("These are the small sizes of --quick, which say nothing about the targets.")
    return int(bench.report.failed)


if __name__ == "__main__":
    sys.exit(main())
