"""What a scan is asked to try, and whether its line allows that."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from drivers.protocol import protocols
from drivers.settings import LineSettings, Seconds, Settings, UpperCase
from scada_web.project.model import Device

ScanProtocol = Literal["modbus-tcp", "modbus-rtu", "modbus-ascii", "oven", "dcon"]
Baud = Annotated[int, Field(ge=50, le=4_000_000)]
Format = Annotated[str, Field(pattern="^[78][NEO][12]$"), UpperCase]

MODBUS_TCP: ScanProtocol = "modbus-tcp"
_SERIAL_PROTOCOLS: tuple[ScanProtocol, ...] = ("modbus-rtu", "modbus-ascii", "oven", "dcon")
_ADDRESSES: Mapping[str, Iterable[int]] = {
    MODBUS_TCP: (*range(1, 256), 0),
    "modbus-rtu": range(1, 248),
    "modbus-ascii": range(1, 248),
    "oven": range(255),
    "dcon": range(256),
}


class ScanOptions(Settings):
    protocols: tuple[ScanProtocol, ...] = Field((), description="By default the line's usual ones")
    first: int = Field(0, ge=0, le=255, description="The first address")
    last: int = Field(255, ge=0, le=255, description="The last address")
    timeout_s: Seconds = Field(0.1, alias="timeout", ge=0.01, le=5, description="As in 100ms")
    bauds: tuple[Baud, ...] = Field((), max_length=16, description="On an idle serial line")
    formats: tuple[Format, ...] = Field((), max_length=12, description="On an idle serial line")
    checksum: bool = Field(True, description="DCON frames carry a checksum")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.first > self.last:
            raise ValueError("the first address is above the last")
        return self

    def addresses(self, protocol: str) -> list[int]:
        return [each for each in _ADDRESSES[protocol] if self.first <= each <= self.last]

    def speeds(self, line: LineSettings) -> list[tuple[int, str]]:
        """Baud rates with formats, the line's own first."""
        own = (line.baud, line.format)
        bauds, formats = self.bauds or (line.baud,), self.formats or (line.format,)
        speeds = dict.fromkeys((baud, each) for each in formats for baud in bauds)
        return sorted(speeds, key=lambda speed: speed != own)


def possible_protocols(line: LineSettings, devices: Collection[Device]) -> tuple[ScanProtocol, ...]:
    """Frames of the other kind would derail the stream that the line's devices are polled on."""
    if any(protocols()[device.protocol].has_own_connection for device in devices):
        return ()
    if line.tcp and any(device.protocol in (MODBUS_TCP, "sm160") for device in devices):
        return (MODBUS_TCP,)
    return _SERIAL_PROTOCOLS if line.serial or devices else get_args(ScanProtocol)


def usual_protocols(line: LineSettings, devices: Collection[Device]) -> tuple[ScanProtocol, ...]:
    possible = possible_protocols(line, devices)
    if MODBUS_TCP in possible:
        return (MODBUS_TCP,)
    used = {device.protocol for device in devices}
    return tuple(each for each in possible if each != "modbus-ascii" or each in used)


def choose_protocols(
    options: ScanOptions, line: LineSettings, devices: Collection[Device]
) -> list[ScanProtocol]:
    """Raises ValueError if this line cannot be scanned so."""
    possible = possible_protocols(line, devices)
    if not possible:
        raise ValueError("this line leads to one server, which has no addresses to scan")
    wanted = options.protocols or usual_protocols(line, devices)
    if unfit := [each for each in wanted if each not in possible]:
        raise ValueError(f"this line cannot carry {unfit[0]}; it takes {', '.join(possible)}")
    for device in devices:
        if has_quirk(device, "ignore_transaction_id") and has_quirk(device, "ignore_unit_id"):
            raise ValueError(
                f"{device.name} ignores both transaction and unit ids, so a reply to the scan "
                "could pass for its values; switch it off while you scan"
            )
    return [each for each in possible if each in wanted]


def has_quirk(device: Device, setting: str) -> bool:
    return device.enabled and getattr(device.settings, setting, False)
