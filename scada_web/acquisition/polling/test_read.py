"""Reading a device once, to see whether its settings are right before they are saved."""

from collections import deque

from drivers import Block, Driver, DriverError, Flaw, NoReply, Refused, Result, protocols
from drivers.errors import Busy, ConnectionLost
from drivers.readings import bad, stale
from scada_web.acquisition.polling.line_owner import LineBusy, LineOwner
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.readings import Batch, Reading, flawed_batch
from scada_web.core.times import Clock
from scada_web.project.model import Device

# Each costs the line a few timeouts, while a person waits.
_MAX_IGNORED_BLOCKS = 8


async def read_once(owner: LineOwner, device: Device, clock: Clock) -> dict[str, Reading]:
    """Readings by tag name. Each request takes its own turn, so the line's polling goes on."""
    driver = protocols()[device.protocol].driver(owner.line, device.settings)
    plan = driver.plan({name: tag.point for name, tag in device.tags.items()})
    readings = Snapshot()
    readings.reset(device.tags)
    logged = tuple(name for name, tag in device.tags.items() if not tag.point.is_polled)
    readings.publish(flawed_batch(logged, clock(), stale("it comes from the device's archives")))
    queue, ignored = deque(plan.next_cycle()), 0
    while queue:
        block = queue.popleft()
        try:
            readings.publish(Batch(block.names, clock(), *await _read(owner, block)))
        except (DriverError, LineBusy) as error:
            ignored += isinstance(error, NoReply)
            if ignored > _MAX_IGNORED_BLOCKS or not await _is_alive(owner, driver, error):
                unread = tuple(name for each in (block, *queue) for name in each.names)
                readings.publish(flawed_batch(unread, clock(), stale(str(error))))
                break
            pieces = plan.repair(block, error) if isinstance(error, DriverError) else ()
            queue.extendleft(reversed(pieces))
            if not pieces:
                readings.publish(flawed_batch(block.names, clock(), _flaw_of(error)))
    return {name: readings[name] for name in device.tags}


async def _read(owner: LineOwner, block: Block) -> Result:
    try:
        return await owner.submit(block.read)
    except (ConnectionLost, Busy):
        return await owner.submit(block.read)


async def _is_alive(owner: LineOwner, driver: Driver, error: Exception) -> bool:
    if not isinstance(error, NoReply):
        return isinstance(error, Refused | Busy)
    try:
        await owner.submit(driver.probe)
    except (DriverError, LineBusy):
        return False
    return True


def _flaw_of(error: Exception) -> Flaw:
    return bad(str(error)) if isinstance(error, Refused) else stale(str(error))
