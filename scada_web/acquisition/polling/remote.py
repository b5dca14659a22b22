"""Devices that are in the project but on no line's schedule: other servers, behind a broker."""

from typing import Protocol

from drivers import LineSettings
from drivers.site.settings import SiteSettings
from scada_web.acquisition.health import DeviceHealth, LineHealth
from scada_web.core.readings import Reading
from scada_web.project.model import Device


class Remote(Protocol):
    """Whoever follows such devices. Each None means that the name is none of its business."""

    def device_health(self, name: str) -> DeviceHealth | None: ...

    def line_health(self, name: str) -> LineHealth | None: ...

    async def test_read(self, line: LineSettings, device: Device) -> dict[str, Reading]: ...


def is_remote(device: Device) -> bool:
    return isinstance(device.settings, SiteSettings)
