"""A broker that takes nothing for a while gets the newest, and nothing piles up for it."""

import asyncio
import json
from types import SimpleNamespace

from scada_web.acquisition.snapshot import Snapshot
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.model import Alarm
from scada_web.core.readings import Batch
from scada_web.links.mqtt.alarms import AlarmPublisher
from scada_web.links.mqtt.values import ValuePublisher
from scada_web.project.model import Priority
from scada_web.project.schema.links.mqtt import MqttKeys

KEYS = MqttKeys.model_validate({"broker": "unused", "interval": "100ms"})


class Stalling:
    """Each publication waits until the test has taken it."""

    def __init__(self):
        self._waiting = asyncio.Queue()
        self.has_one = asyncio.Event()

    async def publish(self, *messages):
        self._waiting.put_nowait(messages)
        self.has_one.set()
        await self._waiting.join()

    async def take(self, key):
        messages = await self._waiting.get()
        assert self._waiting.empty()
        self._waiting.task_done()
        return [json.loads(each.payload)[key] for each in messages]


async def test_the_newest_reading_wins():
    snapshot, broker, tags = Snapshot(), Stalling(), ("pump.speed",)
    snapshot.publish(Batch(tags, 0, [0]))
    plant = SimpleNamespace(snapshot=snapshot, project=SimpleNamespace(tags=tags))
    task = asyncio.create_task(ValuePublisher(KEYS, plant).run(broker, lambda _: None))
    await broker.has_one.wait()
    for value in [*range(1000), 2**70]:
        snapshot.publish(Batch(tags, 0, [value]))
        await asyncio.sleep(0)
    assert [await broker.take("value"), await broker.take("value")] == [[0], [2**70]]
    task.cancel()


async def test_the_newest_state_of_an_alarm_wins():
    engine, broker = AlarmEngine(lambda: 0), Stalling()
    engine.define({"pump.hot": Alarm("pump.hot", "above", Priority.HIGH, "Hot")})
    publisher = AlarmPublisher(KEYS, engine)
    engine.listen(publisher.note)
    task = asyncio.create_task(publisher.run(broker))
    engine.activate("pump.hot", "first")
    await broker.has_one.wait()
    for count in range(1000):
        engine.clear("pump.hot", "")
        engine.activate("pump.hot", str(count))
        await asyncio.sleep(0)
    assert [await broker.take("detail"), await broker.take("detail")] == [["first"], ["999"]]
    task.cancel()
