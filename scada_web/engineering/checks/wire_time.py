"""How long a device's reads keep its line busy, found by running its driver against no port."""

from collections import defaultdict
from collections.abc import Mapping

from drivers.errors import DriverError
from drivers.line import Line, Timing
from drivers.protocol import protocols
from drivers.settings import LineSettings, Point
from scada_web.project.model import Device

_FRAME_GAP_CHARACTERS = 3.5


class _Asked(Exception):
    def __init__(self, request_size: int, reply_size: int) -> None:
        self.request_size, self.reply_size = request_size, reply_size


class _DryLine(Line):
    """Never opens its port: a read ends where its first request would go out."""

    async def prepare(self, timing: Timing) -> None:
        pass

    async def exchange(self, request: bytes, reply_size: int, *_: object, **__: object) -> bool:
        raise _Asked(len(request), reply_size)


async def cycle_times_s(device: Device, settings: LineSettings) -> dict[float, float]:
    """The least time of one cycle, by period: as if the device answered at once."""
    protocol, line = protocols()[device.protocol], _DryLine(settings)
    if protocol.has_own_connection:
        return {}  # a read would reach the device itself
    driver = protocol.driver(line, device.settings)
    pause_s = line.timing_for(device.settings).pause_s
    times_s: defaultdict[float, float] = defaultdict(float)
    for period_s, points in _points_by_period(device).items():
        for block in driver.plan(points).blocks():
            try:
                await block.read()
            except DriverError:
                break  # it is not being asked at all, as after a refused password
            except _Asked as asked:
                reply_size = device.settings.shortest_reply([points[name] for name in block.names])
                size = asked.request_size + (reply_size or asked.reply_size) + _FRAME_GAP_CHARACTERS
                times_s[period_s] += size * settings.character_s + pause_s
    return times_s


def _points_by_period(device: Device) -> Mapping[float, dict[str, Point]]:
    points: defaultdict[float, dict[str, Point]] = defaultdict(dict)
    for tag in device.tags.values():
        points[tag.period_s][tag.name] = tag.point
    return points
