"""The one task that owns a line: commands first, then whichever device has waited longest."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from drivers import Line, LineDown, msg
from scada_web.acquisition.diagnostics.frame_tap import FrameTap
from scada_web.acquisition.diagnostics.line_monitor import LineMonitor
from scada_web.acquisition.health import LineBusy, LineHealth, State
from scada_web.acquisition.polling.device import DevicePoller
from scada_web.acquisition.polling.sinks import Sinks
from scada_web.core.readings import Batch
from scada_web.project.model import Device

__all__ = ["LineBusy", "LineOwner"]

T = TypeVar("T")

_log = logging.getLogger(__name__)

_MAX_COMMANDS = 64
_IDLE_WAKE_S = 3600.0


class LineOwner:
    """Runs the polls and the commands of one line, one at a time."""

    def __init__(self, name: str, line: Line, sinks: Sinks) -> None:
        self.name, self.line, self._sinks = name, line, sinks
        self.devices: dict[str, DevicePoller] = {}
        self._loop = asyncio.get_running_loop()
        self.monitor = LineMonitor(name, line, self.devices.values(), sinks)
        self.tap = FrameTap(line)
        self._commands: deque[tuple[Callable[[], Awaitable[Any]], asyncio.Future[Any]]] = deque()
        self._woken: asyncio.Future[None] | None = None
        self._port_is_wanted = asyncio.Event()
        self._task = self._loop.create_task(self._run(), name=f"line {name}")

    def add(self, device: Device, earlier: DevicePoller | None, lead: float = 0.0) -> DevicePoller:
        poller = DevicePoller(device, self.line, self._sinks, lead)
        if earlier:
            poller.take_over_from(earlier)
        self.devices[device.name] = poller
        self._port_is_wanted.set()
        self._wake()
        return poller

    def remove(self, name: str) -> None:
        # An exchange is left to finish: cutting it short would give its reply to the next request.
        leaving = self.devices.pop(name)

        def pass_on(batch: Batch) -> None:
            if successor := self.devices.get(name):
                successor.take_reply_of(leaving.device, batch)

        leaving.mute().listen(pass_on)

    async def submit(self, command: Callable[[], Awaitable[T]], *, urgent: bool = False) -> T:
        """Run `command` with the line to itself, ahead of polling; if urgent, of other commands."""
        if self._task.done():
            raise LineDown(msg("line {line} is no longer in use", self.name))
        self._drop_abandoned()
        if len(self._commands) >= _MAX_COMMANDS and not urgent:
            raise LineBusy(
                msg("line {line} already has {limit} commands waiting", self.name, _MAX_COMMANDS)
            )
        outcome: asyncio.Future[T] = self._loop.create_future()
        self._commands.insert(0 if urgent else len(self._commands), (command, outcome))
        self._wake()
        return await outcome

    @asynccontextmanager
    async def lend_port(self, guest: "LineOwner") -> AsyncIterator[None]:
        """Leave the port to `guest`, which is closed afterwards or once a device is added."""
        is_free: asyncio.Future[None] = self._loop.create_future()
        is_over = asyncio.Event()

        async def stand_aside() -> None:
            try:
                await self.line.close()
                if not (self.devices or is_over.is_set()):
                    self._port_is_wanted = is_over
                    is_free.set_result(None)
                    await is_over.wait()
            finally:
                await guest.close()

        loan = self._loop.create_task(self.submit(stand_aside))
        try:
            await asyncio.wait([is_free, loan], return_when=asyncio.FIRST_COMPLETED)
            if loan.done():
                raise loan.exception() or LineBusy(msg("line {line} is no longer idle", self.name))
            yield
        finally:
            is_over.set()
            await guest.close()
            with suppress(LineDown, LineBusy):
                await loan

    def _drop_abandoned(self) -> None:
        """Forget commands that nobody waits for, or each would delay the next by a poll."""
        self._commands = deque(entry for entry in self._commands if not entry[1].done())

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
        for _, outcome in self._commands:
            if not outcome.done():
                outcome.set_exception(LineDown(msg("line {line} is no longer in use", self.name)))
        await self.line.close()

    async def _run(self) -> None:
        while True:
            # A command goes first, but a run of them still lets a poll through between each two.
            if self._commands:
                await self._run_command()
            device = min(self.devices.values(), key=_place_in_queue, default=None)
            wait_s = device.ready_at - self._loop.time() if device else _IDLE_WAKE_S
            if device and wait_s <= 0:
                await self._poll(device)
            elif not self._commands:
                await self._idle(min(wait_s, _IDLE_WAKE_S))

    async def _run_command(self) -> None:
        self._drop_abandoned()
        if not self._commands:
            return
        command, outcome = self._commands.popleft()
        try:
            result = await command()
        except asyncio.CancelledError:
            self._commands.append((command, outcome))  # `close` tells its caller
            raise
        except Exception as error:
            with suppress(asyncio.InvalidStateError):  # the caller has stopped waiting
                outcome.set_exception(error)
        else:
            with suppress(asyncio.InvalidStateError):
                outcome.set_result(result)

    async def _poll(self, device: DevicePoller) -> None:
        others_are_live = device.state is not State.ONLINE and any(
            other.state is State.ONLINE for other in self.devices.values()
        )
        started_at, capture = self._loop.time(), self.line.capture
        if capture:
            capture.device = device.device.name
        try:
            await device.poll_once(others_are_live=others_are_live)
        except LineDown as error:
            for each in self.devices.values():
                each.note_line_down(error)
        except Exception:
            _log.exception("Polling %s failed unexpectedly", device.device.name)
            device.note_failure(msg("a fault in the server; see its log"))
        if capture:
            capture.device = None
        took_s = self._loop.time() - started_at
        self.monitor.busy_s += took_s
        device.busy_s += took_s

    async def _idle(self, wait_s: float) -> None:
        wake_at = self._loop.time() + wait_s
        self._woken = self._loop.create_future()
        is_listening = self.line.taps or not all(each.groups for each in self.devices.values())
        if not (self.line.settings.keep_open or is_listening):
            await self.line.close()
        # Event loops round timers to a millisecond, and would spin on less.
        timer = self._loop.call_later(max(wake_at - self._loop.time(), 0.001), self._wake)
        try:
            await self._woken
        finally:
            timer.cancel()

    def _wake(self) -> None:
        if self._woken and not self._woken.done():
            self._woken.set_result(None)

    def inspect(self) -> None:
        """Called a few times a second, from outside the task, which may be held up."""
        for device in self.devices.values():
            device.expire_old_values()
        self.monitor.update()
        self.tap.close_if_unwatched()

    def health(self) -> LineHealth:
        states = {device.state for device in self.devices.values()}
        if State.ONLINE in states or any(each.is_line_up for each in self.devices.values()):
            state, reason = State.ONLINE, None
        elif State.OFFLINE in states:
            reported = (each.reason for each in self.devices.values() if not each.groups)
            reason = self.line.down_reason or next(filter(None, reported), None)
            state, reason = State.OFFLINE, reason or msg("no device on it answers")
        else:
            state, reason = State.STARTING if states else State.DISABLED, None
        monitor = self.monitor
        return LineHealth(state, reason, monitor.load, monitor.is_overloaded, monitor.warnings())


def _place_in_queue(device: DevicePoller) -> tuple[float, int]:
    return device.ready_at, device.device.poll_order
