"""A server, its devices and its viewers, and the windows in which they are measured."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Generic, NamedTuple, TypeVar

from benchmarks.plant.farm import Farm
from benchmarks.plant.fuxa import Fuxa
from benchmarks.plant.remote import Remote
from benchmarks.plant.report import Report, say, spread
from benchmarks.plant.server import Server
from benchmarks.plant.usage import machine_busy_s, usage_of
from benchmarks.plant.viewers import Crowd, Seen
from benchmarks.plant.work import Failed, Work

S = TypeVar("S", bound=Server)
T = TypeVar("T")
_SATURATED_CORES = 0.85
_DISTURBING_CORES = 0.3


@dataclass(frozen=True)
class Bench:
    """What was asked for on the command line."""

    quick: bool
    rounds: int
    fuxa: Path | None
    hold_s: float
    soak_s: float | None
    real_time: bool
    report: Report = field(default_factory=Report)

    @property
    def peer(self) -> Callable[[Path], Fuxa] | None:
        return partial(Fuxa, self.fuxa) if self.fuxa else None

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def hold(self, server: Server) -> None:
        """Keep our server under the load that is set up, for a profiler."""
        if self.hold_s and not isinstance(server, Fuxa):
            say(f"Holding for {self.hold_s:.0f} s: py-spy record --pid {server.pid}")
            time.sleep(self.hold_s)


class Window(NamedTuple):
    """CPU is in cores."""

    values_per_s: float
    server_cpu: float
    memory_mib: float
    farm_cpu: float
    viewers_cpu: float
    other_cpu: float


class Rig(Generic[S]):
    def __init__(self, server: S, work: Work, stack: ExitStack) -> None:
        self.server, self.work, self._stack = server, work, stack
        self._crowds: list[Remote[Crowd]] = []
        self.farm = stack.enter_context(Remote(Farm))
        server.configure(work, self.farm.call(Farm.open, work.devices))

    @contextmanager
    def running(self) -> Iterator[None]:
        """From the moment at which every device has been polled."""
        self.farm.call(Farm.forget_polls)
        with self.server.running():
            self.server.wait_until(
                lambda: self.farm.call(Farm.devices_polled) == self.work.devices, "poll each device"
            )
            yield

    def crowd(self, devices: Iterable[int] | None = None) -> Remote[Crowd]:
        """A process for viewers, as yet without any."""
        crowd = self._stack.enter_context(Remote(Crowd))
        crowd.call(Crowd.aim, self.server.stream(), list(devices or range(self.work.devices)))
        self._crowds.append(crowd)
        return crowd

    def window(self, duration_s: float, done: Callable[[], bool] = lambda: False) -> Window:
        before_s, first = self._cpu_s(), self.farm.call(Farm.served)
        memory_mib = 0.0
        while (left_s := first.time_s + duration_s - time.monotonic()) > 0:
            time.sleep(min(left_s, 0.5))
            self.server.require_alive()
            memory_mib = max(memory_mib, usage_of(self.server.pid).memory_mib)
            if done():
                break
        after_s, last = self._cpu_s(), self.farm.call(Farm.served)
        elapsed_s = last.time_s - first.time_s
        server, farm, viewers, machine = (
            (after - before) / elapsed_s for before, after in zip(before_s, after_s, strict=True)
        )
        other = max(0.0, machine - server - farm - viewers)
        return Window(
            (last.values - first.values) / elapsed_s, server, memory_mib, farm, viewers, other
        )

    def watch(self, crowd: Remote[Crowd], duration_s: float) -> tuple[Window, Seen]:
        crowd.call(Crowd.begin)
        return self.window(duration_s), crowd.call(Crowd.seen)

    def check_values(self) -> None:
        """Let a few viewers look, outside any measured window."""
        crowd = self.crowd({0, self.work.devices // 2, self.work.devices - 1})
        crowd.call(Crowd.resize, 3)
        _, seen = self.watch(crowd, 1 + self.work.period_ms / 1000)
        crowd.call(Crowd.resize, 0)
        self.require_right([seen])

    def require_right(self, seen: Sequence[Seen]) -> None:
        checked, wrong = sum(one.checked for one in seen), sum(one.wrong for one in seen)
        found = f"{self.server.name}: {wrong:,} of {checked:,} values checked at viewers were wrong"
        if wrong or not checked:
            raise Failed(found)
        say(found)

    def show(self, windows: Sequence[Window]) -> None:
        rate, server, memory, farm, viewers, other = zip(*windows, strict=True)
        say(
            f"{self.server.name}: {spread(rate)} values/s, "
            f"{spread([100 * cores for cores in server])} % of a core, {spread(memory)} MiB; "
            f"devices {max(farm):.0%}, viewers {max(viewers):.0%}, other work {max(other):.0%}"
        )
        if max(*farm, *viewers) > _SATURATED_CORES:
            say("Beware: the devices or the viewers were saturated, so the server may do better")
        if max(other) > _DISTURBING_CORES:
            say("Beware: other work on this machine disturbed this figure")

    def _cpu_s(self) -> tuple[float, float, float, float]:
        viewers_s = sum(usage_of(crowd.pid).cpu_s for crowd in self._crowds)
        server_s, farm_s = usage_of(self.server.pid).cpu_s, usage_of(self.farm.pid).cpu_s
        return server_s, farm_s, viewers_s, machine_busy_s()


@contextmanager
def scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="scada-bench-") as folder:
        yield Path(folder)


@contextmanager
def rigged(kind: Callable[[Path], S], work: Work) -> Iterator[Rig[S]]:
    """With the server configured, but not started."""
    with scratch() as folder, ExitStack() as stack:
        server = kind(folder)
        say(f"{server.name}: {work}")
        yield Rig(server, work, stack)
