"""The keys of project files that do not depend on a protocol."""

from functools import cache
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator
from sqlalchemy.engine import make_url
from sqlalchemy.exc import ArgumentError

from drivers.settings import LowerCase, Seconds, Settings, Whole
from drivers.units import size_bytes
from scada_web.project.model import ArchiveSettings, ServerSettings, WriteLimits
from scada_web.project.problems import quote, suggest
from scada_web.project.schema.validation import name_mistake


def _check_period(period_s: float) -> float:
    if not 0.001 <= period_s <= 86400:
        raise ValueError("it must be from 1ms to 24h")
    return period_s


def _check_retention(retention_s: float) -> float:
    if retention_s == 0:
        raise ValueError("0 would keep nothing; remove the key to keep everything")
    if retention_s < 3600:  # whoever writes 6m means months
        raise ValueError("it must be at least 1h; write months and years in days, as in 365d")
    return retention_s


def _parse_size(written: object) -> int:
    size = size_bytes(written)
    if size < 10**6:
        raise ValueError("write a size of at least 1MB, as in 500MB or 2GB")
    return size


def _check_name(name: str) -> str:
    if mistake := name_mistake(name):
        raise ValueError(mistake)
    return name


def is_off(written: object) -> bool:
    return isinstance(written, str) and written.lower() in ("false", "no", "off")


@cache
def _time_zones() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones())}


Period = Annotated[Seconds, AfterValidator(_check_period)]
Retention = Annotated[Seconds, AfterValidator(_check_retention)]
Size = Annotated[int, BeforeValidator(_parse_size, json_schema_input_type=str)]
Name = Annotated[str, AfterValidator(_check_name)]
Label = Annotated[str, Field(max_length=200)]
Paragraph = Annotated[str, Field(max_length=2000)]
PriorityName = Annotated[Literal["critical", "high", "medium", "low"], LowerCase]


class ServerKeys(Settings):
    title: Label = ServerSettings.title
    timezone: str = ServerSettings.timezone
    public_view: bool = ServerSettings.public_view
    allow_writes: bool = ServerSettings.allow_writes
    start_screen: Label = ServerSettings.start_screen
    standby: bool = Field(
        ServerSettings.standby, description="Take turns with another server on the same PostgreSQL"
    )

    @field_validator("timezone")
    @classmethod
    def _find_zone(cls, written: str) -> str:
        zones = _time_zones()
        if zone := zones.get(written.strip().casefold()):
            return zone
        cities = [zone for key, zone in zones.items() if key.endswith(f"/{written.casefold()}")]
        hint = f"; did you mean `{cities[0]}`?" if cities else suggest(written, zones.values())
        raise ValueError(f"unknown time zone {quote(written)}{hint or '; write it as Europe/Kyiv'}")


class ArchiveKeys(Settings):
    url: str = Field("sqlite:///data/scada.db", repr=False)
    retention: Retention | None = None
    summary_retention: Retention | None = None
    spool_size: Size = ArchiveSettings.spool_bytes

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        try:
            address = make_url(url)
        except (ArgumentError, ValueError):
            # Not quoted, since it may hold a password.
            raise ValueError("not a database URL such as sqlite:///data/scada.db") from None
        # Or the rest of the password would be taken for the host, which errors name.
        if address.host and "@" in f"{address.host}{address.database}":
            raise ValueError("write an @ in the password as %40")
        return url

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.summary_retention and self.summary_retention < (self.retention or float("inf")):
            raise ValueError("`summary_retention` needs a `retention` that is no longer than it")
        return self


class DeviceKeys(Settings):
    line: str
    protocol: str
    title: Label = ""
    period: Period = 1.0
    profile: str | None = None
    select: tuple[str, ...] | None = None
    enabled: bool = True
    poll_order: Whole = 0
    area: Label = Field("", description="The part of the plant, for its alarms")
    offline_priority: Annotated[Literal["critical", "high", "medium", "low", "none"], LowerCase] = (
        Field("high", description="Of the alarm when it stops answering")
    )
    renamed_from: Name | None = None


class WritableKeys(Settings):
    min: float | None = Field(None, description="The lowest value that may be written")
    max: float | None = Field(None, description="The highest")
    max_step: float | None = Field(None, gt=0, description="The largest change in one write")
    interval: Seconds = Field(0.0, le=86400, description="Least time between writes")
    max_pulse: Seconds = Field(
        WriteLimits().max_pulse_s, gt=0, le=3600, description="Longest pulse or held button"
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is greater than `max`")
        return self


class PolicyKeys(Settings):
    enabled: bool = Field(True, description="Keep this tag's history")
    deadband: float = Field(0.0, ge=0, description="Smaller changes are not stored")
    interval: Seconds = Field(0.0, le=86400, description="Least time between stored values")


class TagKeys(Settings):
    period: Period | None = None
    unit: Label = ""
    description: Paragraph = ""
    decimals: Whole | None = Field(None, ge=0, le=15)
    states: dict[Whole, Label] = Field(default_factory=dict)
    bits: dict[Annotated[Whole, Field(ge=0, le=63)], Label] = Field(default_factory=dict)
    writable: WritableKeys | None = None
    archive: PolicyKeys = PolicyKeys()
    renamed_from: Name | None = None

    @field_validator("archive", mode="before")
    @classmethod
    def _read_policy(cls, written: object) -> object:
        if isinstance(written, dict):
            return written
        if str(written).lower() in ("true", "yes", "on", "false", "no", "off"):
            return {"enabled": written}
        raise ValueError("write false, or limits as in {deadband: 0.5, interval: 10s}")

    @field_validator("writable", mode="before")
    @classmethod
    def _read_switch(cls, written: object) -> object:
        if isinstance(written, dict):
            return written
        if str(written).lower() in ("true", "yes", "on"):
            return {}
        if is_off(written):
            return None
        raise ValueError("write true, or limits as in {min: 0, max: 50}")


class ProfileKeys(Settings):
    title: Label = ""
    description: Paragraph = ""
    verified: Paragraph = ""
    protocols: tuple[str, ...] = ()
    models: tuple[str, ...] = Field((), description="What the device calls itself; * is any text")


class FaceplateKeys(Settings):
    values: tuple[str, ...] = Field((), max_length=8)
    trend: tuple[str, ...] = Field((), max_length=8)
    details: tuple[str, ...] = Field((), max_length=48)


class Parameter(Settings):
    """A value that a profile leaves to each device. Its tags refer to it as `$name`."""

    default: str
    description: Paragraph = ""
