"""`links.mqtt`: readings, alarms and our own state to a broker, and writes from it if allowed."""

import asyncio
import math

from drivers.toolkit.mqtt.connection import Connection, Outgoing, run_together, stay_connected
from scada_web.links.context import LinkContext
from scada_web.links.mqtt.alarms import AlarmPublisher
from scada_web.links.mqtt.values import ValuePublisher
from scada_web.links.mqtt.writes import WriteHandler
from scada_web.project.schema.links.mqtt import MqttKeys

_MAX_COMMAND_BYTES = 4096
_STATUS_REPEATS = 3  # a broker that was down when we died has no will to publish


async def run(keys: MqttKeys, context: LinkContext) -> None:
    plant = context.plant
    values, alarms = ValuePublisher(keys, plant), AlarmPublisher(keys, plant.alarms)
    offline = Outgoing(f"{keys.prefix}/status", b"offline", retain=True, qos=1)
    online = offline._replace(
        payload=b"online", expiry_s=math.ceil(_STATUS_REPEATS * keys.repeat_s)
    )

    async def session(connection: Connection) -> None:
        # First the whole, so that "online" never vouches for what was sent before an outage.
        await alarms.send_all(connection)
        await values.send_all(connection)
        if keys.allow_writes:
            # At QoS 0 and with a clean session, the broker neither keeps nor repeats any for us.
            await connection.subscribe(f"{keys.prefix}/write/+/#", qos=0)
        await connection.publish(online)
        context.note_up(values.summary)
        jobs = [
            values.run(connection, context.note_up),
            alarms.run(connection),
            _repeat(connection, online, keys.repeat_s),
        ]
        if keys.allow_writes:
            jobs.append(WriteHandler(keys, plant, connection).run())
        await run_together(*jobs)

    plant.alarms.listen(alarms.note)
    try:
        await stay_connected(
            keys,
            plant.project.folder,
            session,
            context.note_down,
            will=offline,
            max_incoming_bytes=_MAX_COMMAND_BYTES,
            may_send=lambda: plant.leadership.is_active,
        )
    finally:
        plant.alarms.stop_listening(alarms.note)


async def _repeat(connection: Connection, message: Outgoing, every_s: float) -> None:
    while True:
        await asyncio.sleep(every_s)
        await connection.publish(message)
