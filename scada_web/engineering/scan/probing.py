"""Asking one address whether anything is there, and what it is.

The drivers do the talking, so their account of late replies covers a scan as it does polling.
"""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import TypeVar

from drivers import Busy, Cause, DeviceSettings, LineDown, NoReply, Point, Refused, protocols
from drivers.errors import ConnectionLost
from drivers.modbus.settings import ModbusPoint
from drivers.oven.settings import OvenPoint
from drivers.readings import Value
from scada_web.acquisition.polling.line_owner import LineOwner

T = TypeVar("T")
Identity = Mapping[str, str]

_RECONNECT_WAIT_S, _MAX_RECONNECT_WAITS = 0.5, 24  # outlasts two of the longest back-offs
_IDENTIFY_PATIENCE = 3  # a device that is known to be there is worth a longer wait


class AddressProber:
    def __init__(self, owner: LineOwner, protocol: str, settings: DeviceSettings) -> None:
        self._owner, self._protocol, self._settings = owner, protocol, settings
        self._driver = protocols()[protocol].driver(owner.line, settings)
        self.heard_garbage = False

    async def identity(self) -> Identity | None:
        """None if nothing answers. A device that tells nothing of itself gives an empty one."""
        try:
            if self._protocol == "oven":
                return await self._ask_oven()
            if self._protocol == "dcon":
                return await self._ask_dcon()
            return await self._ask_modbus()
        except NoReply as silence:
            self.heard_garbage = silence.cause is Cause.GARBAGE
            return None

    async def oven_base(self) -> int | None:
        """The address that an OVEN module says it has."""
        with suppress(NoReply, Refused, Busy):
            base = await self._read(OvenPoint(param="Addr"))
            return base if isinstance(base, int) else None
        return None

    async def _ask_modbus(self) -> Identity | None:
        try:
            await self._read(ModbusPoint(holding=0))
        except (Refused, Busy) as refusal:
            if refusal.cause is Cause.WRONG_REPLY:  # such as our own request, echoed
                return None
        timeout_s = self._owner.line.timing_for(self._settings).timeout_s
        longer_s = min(_IDENTIFY_PATIENCE * timeout_s, self._owner.line.settings.timeout_s)
        patient = self._settings.model_copy(update={"timeout_s": max(timeout_s, longer_s)})
        driver = protocols()[self._protocol].driver(self._owner.line, patient)
        with suppress(NoReply, Refused, Busy):
            return await self._submit(driver.identify)
        return {}

    async def _ask_oven(self) -> Identity:
        told: dict[str, Value | None] = {}
        with suppress(Refused, Busy):
            told["model"] = await self._read(OvenPoint(param="dev", type="text"))
            with suppress(NoReply):
                told["version"] = await self._read(OvenPoint(param="ver", type="text"))
        return {key: text for key, text in told.items() if isinstance(text, str)}

    async def _ask_dcon(self) -> Identity:
        with suppress(NoReply):
            return await self._submit(self._driver.identify)
        await self._submit(self._driver.probe)  # some modules ignore the request for a name
        return {}

    async def _read(self, point: Point) -> Value | None:
        (block,) = self._driver.plan({"value": point}).blocks()
        return (await self._submit(block.read)).values[0]

    async def _submit(self, command: Callable[[], Awaitable[T]]) -> T:
        """Some devices hang up on a unit that they do not have, which is a kind of silence."""
        was_cut_short = False
        for _ in range(_MAX_RECONNECT_WAITS):
            try:
                return await self._owner.submit(command)
            except ConnectionLost as error:
                if was_cut_short:
                    raise NoReply(str(error)) from error
                was_cut_short = True
            except LineDown as error:
                if error.cause is not Cause.CONNECTION_LOST:
                    raise
                await asyncio.sleep(_RECONNECT_WAIT_S)
        return await self._owner.submit(command)
