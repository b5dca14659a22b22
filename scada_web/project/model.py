"""A project after loading: validated, with profiles applied, and frozen."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from drivers.settings import DeviceSettings, LineSettings, Point


@dataclass(frozen=True, slots=True)
class WriteLimits:
    """What may be written to a tag, in engineering units. None is no limit."""

    min: float | None = None
    max: float | None = None


@dataclass(frozen=True, slots=True)
class ArchivePolicy:
    """Which of a tag's readings are stored. The default is every change."""

    enabled: bool = True
    deadband: float = 0.0  # in engineering units, from the last stored value
    interval_s: float = 0.0  # the least time between stored values


@dataclass(frozen=True, slots=True)
class Tag:
    device: str
    name: str
    point: Point
    period_s: float = 1.0
    unit: str = ""
    description: str = ""
    decimals: int | None = None  # for display only
    states: Mapping[int, str] = field(default_factory=dict)  # an enumeration's names, by value
    bits: Mapping[int, str] = field(default_factory=dict)  # a status word's names, by bit
    writable: WriteLimits | None = None  # None: never written
    archive: ArchivePolicy = ArchivePolicy()
    renamed_from: str | None = None  # its earlier name within the device

    @property
    def id(self) -> str:
        return f"{self.device}.{self.name}"


@dataclass(frozen=True)
class Device:
    name: str
    line: str
    protocol: str
    settings: DeviceSettings
    tags: Mapping[str, Tag]  # by name: those that are polled, in the order written
    period_s: float = 1.0
    title: str = ""
    profile: str | None = None
    enabled: bool = True
    poll_order: int = 0  # among devices due at once, the lowest goes first
    renamed_from: str | None = None  # its earlier name


@dataclass(frozen=True)
class ServerSettings:
    title: str = "scada-web"
    timezone: str = "UTC"
    public_view: bool = False
    allow_writes: bool = False


@dataclass(frozen=True)
class ArchiveSettings:
    url: str = field(repr=False)  # may hold a password; a SQLite path in it is absolute
    retention_s: float | None = None  # of raw samples; None is for ever
    summary_retention_s: float | None = None  # of summaries and events
    spool_bytes: int = 256_000_000


@dataclass(frozen=True)
class Project:
    folder: Path
    server: ServerSettings
    archive: ArchiveSettings
    lines: Mapping[str, LineSettings]
    devices: Mapping[str, Device]

    @cached_property
    def tags(self) -> Mapping[str, Tag]:
        """Every tag, by id."""
        return {tag.id: tag for device in self.devices.values() for tag in device.tags.values()}
