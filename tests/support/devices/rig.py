"""The real poller on in-memory lines."""

import asyncio
from pathlib import Path

from drivers import Line, LineSettings, protocols
from scada_web.acquisition.polling.poller import Poller
from scada_web.acquisition.snapshot import Snapshot
from scada_web.project.model import ArchiveSettings, Device, Project, ServerSettings, Tag
from tests.support.devices.wire import SERIAL, Wire
from tests.support.virtual import now


def device(name, tags, protocol="modbus-rtu", period_s=1.0, line="line", order=0, **settings):
    """`tags` maps names to keys, or lists holding registers, which are then named r0, r1..."""
    chosen = protocols()[protocol]
    if not isinstance(tags, dict):
        tags = {f"r{address}": {"holding": address} for address in tags}
    built = {}
    for tag, keys in tags.items():
        point = chosen.point(**{key: value for key, value in keys.items() if key != "period_s"})
        built[tag] = Tag(name, tag, point, keys.get("period_s", period_s))
    return Device(
        name, line, protocol, chosen.settings(**settings), built, period_s, poll_order=order
    )


def project_of(lines, devices):
    return Project(
        Path(),
        ServerSettings(),
        ArchiveSettings("sqlite://"),
        {name: LineSettings(**keys) for name, keys in lines.items()},
        {each.name: each for each in devices},
    )


class Rig:
    """Polls devices on one line. With no `respond`, the line is a real socket or terminal."""

    def __init__(self, respond, *devices, line=SERIAL):
        self.wire = Wire(respond) if respond else None
        self.snapshot = Snapshot()
        self.events = []
        self.on_event = self.events.append
        self.batches = []
        self.snapshot.listen(self.batches.append)
        self.poller = Poller(
            self.snapshot,
            lambda event: self.on_event(event),
            lambda: round(1000 * now()),
            lambda settings: Line(settings, self.wire),
        )
        self._line, self._devices = line, devices

    async def __aenter__(self):
        await self.apply(*self._devices)
        return self

    async def __aexit__(self, *_):
        await self.poller.stop()

    async def apply(self, *devices, line=None):
        self._line = line or self._line
        await self.poller.apply(project_of({"line": self._line}, devices))

    def __getitem__(self, tag):
        return self.snapshot[tag]

    def good(self, tag, since_s=0.0):
        """Every good value that the tag has had."""
        return [
            batch.values[at]
            for batch in self.batches
            if tag in batch.tags
            and batch.time_ms >= 1000 * since_s
            and (at := batch.tags.index(tag)) not in batch.flaws
        ]

    def log(self):
        return [(event.kind, event.source) for event in self.events]

    @property
    def warnings(self):
        return " ".join(self.poller.line_health("line").warnings)

    async def until(self, tag, quality, within_s=30.0):
        """Returns how long it took."""
        started_at = now()
        while self[tag].quality != quality:
            assert now() - started_at < within_s, f"{tag} is still {self[tag]}"
            await asyncio.sleep(0.01)
        return now() - started_at
