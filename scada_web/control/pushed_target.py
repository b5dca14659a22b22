"""Writing to a tag whose values are pushed, and which therefore cannot be asked for."""

import asyncio
from dataclasses import dataclass

from drivers import Driver, Flaw, NoReply, Quality, Value, msg, stale
from scada_web.acquisition.health import State
from scada_web.acquisition.polling.line_owner import LineOwner
from scada_web.acquisition.pushing.runner import PushRunner
from scada_web.control.results import RefusalCause, WriteResult
from scada_web.control.targets import EXPIRY_S, DeviceTarget, WriteRequest, now

_CHECK_EVERY_S = 0.02
_SENT = WriteResult(RefusalCause.NO_READ_BACK, "")


@dataclass(frozen=True)
class PushedTarget(DeviceTarget):
    """The running driver sends the write, and only a value published after it can confirm it."""

    @property
    def _runner(self) -> PushRunner | None:
        runner = self.poller.runners.get(self.device.name)
        if runner is None or runner.owner is not self._owner():
            return None
        ours, tag = runner.poller.device, runner.values.tags.get(self.tag.name)
        is_same = ours.settings == self.device.settings and tag and tag.point == self.tag.point
        return runner if is_same else None

    def _driver(self, owner: LineOwner) -> Driver:
        return runner.driver if (runner := self._runner) else super()._driver(owner)

    async def _fetch(self, owner: LineOwner, driver: Driver) -> Value | Flaw:
        if (runner := self._runner) is None:
            return stale(msg("its driver has stopped"))
        if runner.poller.state is State.OFFLINE:
            raise NoReply(runner.poller.reason)
        value, quality, _, reason = runner.sinks.snapshot[self.tag.id]
        return value if quality is Quality.GOOD and value is not None else stale(reason or "")

    async def _verify(self, owner: LineOwner, driver: Driver, request: WriteRequest) -> WriteResult:
        return _SENT  # the driver may need the line to hear the new value

    async def _submit(self, request: WriteRequest) -> WriteResult:
        if (result := await super()._submit(request)) is not _SENT:
            return result
        found: Value | Flaw = stale(msg("no new value for over {seconds:g} s", EXPIRY_S))
        until = now() + EXPIRY_S
        while (runner := self._runner) and now() < until:
            if runner.values.published_at.get(self.tag.name, -1.0) >= (request.sent_at or until):
                found = await self._read(runner.owner, runner.driver)
                if not isinstance(found, Flaw) and self._holds(request, found):
                    break
            await asyncio.sleep(_CHECK_EVERY_S)
        return self._result_of(request, found)
