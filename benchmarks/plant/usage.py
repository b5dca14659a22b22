"""What a process and all its descendants use, from /proc."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_TICKS_PER_S = os.sysconf("SC_CLK_TCK")
_PAGE_MIB = os.sysconf("SC_PAGE_SIZE") / 2**20
# Positions in /proc/PID/stat, after the command's name.
_PARENT, _CPU_TICKS, _THREADS, _RESIDENT_PAGES = 1, slice(11, 15), 17, 21


class Usage(NamedTuple):
    cpu_s: float
    memory_mib: float
    threads: int


def usage_of(pid: int) -> Usage:
    family = _family(pid).values()
    return Usage(
        sum(int(ticks) for stat in family for ticks in stat[_CPU_TICKS]) / _TICKS_PER_S,
        sum(int(stat[_RESIDENT_PAGES]) for stat in family) * _PAGE_MIB,
        sum(int(stat[_THREADS]) for stat in family),
    )


def handles_of(pid: int) -> int:
    return sum(len(list(Path(f"/proc/{member}/fd").iterdir())) for member in _family(pid))


def machine_busy_s() -> float:
    user, nice, system, _, _, hard, soft = Path("/proc/stat").read_text().split()[1:8]
    return sum(map(int, (user, nice, system, hard, soft))) / _TICKS_PER_S


def _family(pid: int) -> dict[int, list[str]]:
    stats = {}
    for path in Path("/proc").iterdir():
        if path.name.isdigit():
            with suppress(OSError):  # it has just ended
                stats[int(path.name)] = (path / "stat").read_text().rpartition(")")[2].split()
    members = [pid] if pid in stats else []
    for parent in members:
        members += [child for child, stat in stats.items() if stat[_PARENT] == str(parent)]
    return {member: stats[member] for member in members}
