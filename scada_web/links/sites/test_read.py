"""At a centre: reading a site once, to see whether its settings are right before they are saved."""

from pathlib import Path

from drivers import LineSettings, Quality
from drivers.site.settings import CLOCK_OFFSET, SiteSettings
from drivers.toolkit.mqtt.connection import Connection, run_together, stay_connected
from scada_web.core.readings import Reading
from scada_web.core.times import Clock
from scada_web.links.sites.mirror import clock_offset_s, plan_blocks, source_of
from scada_web.links.sites.rpc import NoAnswer, RpcClient, broker_of, timeout_of
from scada_web.links.sites.wire_format import MAX_PACKET_BYTES, Readings
from scada_web.project.model import Device

_AFTER_SAVING = "the site answers; its tags and its history come once the device is saved"


async def read_once(
    folder: Path, line: LineSettings, device: Device, clock: Clock
) -> dict[str, Reading]:
    """Readings by tag name."""
    settings = device.settings
    assert isinstance(settings, SiteSettings)
    found: dict[str, Reading] = {}
    clocks = [tag.id for tag in device.tags.values() if source_of(tag) == CLOCK_OFFSET]
    has_finished = False

    async def read(asker: RpcClient) -> None:
        nonlocal has_finished
        for block in plan_blocks(device.tags.values()):
            asked_ms = clock()
            answer = await asker.ask(block.question(), Readings, timeout_of(line, settings))
            offset = Reading(clock_offset_s(answer, asked_ms, clock()), Quality.GOOD, clock())
            found.update(block.readings(answer) | dict.fromkeys(clocks, offset))
        has_finished = True

    async def session(connection: Connection) -> None:
        asker = RpcClient(connection, settings.site)
        await asker.subscribe()
        await run_together(asker.listen(give_up), read(asker))

    def give_up(reason: str) -> None:
        raise NoAnswer(_AFTER_SAVING if has_finished else reason)

    try:
        keys = broker_of(line, settings)
        await stay_connected(keys, folder, session, give_up, max_incoming_bytes=MAX_PACKET_BYTES)
    except NoAnswer as error:
        unread = Reading(None, Quality.STALE, None, str(error))
    return {name: found.get(tag.id, unread) for name, tag in device.tags.items()}
