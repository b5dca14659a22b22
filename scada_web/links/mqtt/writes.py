"""Commands from the broker to the controller, and their results back."""

import asyncio

from drivers.toolkit.mqtt.connection import Connection, Incoming, Outgoing, run_together
from scada_web.access.roles import Caller, Role
from scada_web.control.results import RefusalCause, WriteRefused, WriteResult
from scada_web.links.mqtt.commands import Command, CommandFilter, parse_command
from scada_web.links.mqtt.topics import encode, topic_of
from scada_web.links.tag_filter import TagFilter
from scada_web.project.schema.links.mqtt import MqttKeys
from scada_web.runtime.plant import Plant

_PAUSE_S = 0.01  # after each message, so that a flood costs little
_MAX_UNANSWERED = 100


class WriteHandler:
    """Carries out one connection's commands. A write not yet sent when that ends is dropped."""

    def __init__(self, keys: MqttKeys, plant: Plant, connection: Connection) -> None:
        self._keys, self._plant, self._connection = keys, plant, connection
        self._tag_filter = TagFilter(keys.tags)
        self._command_filter = CommandFilter(plant.clock())
        self._is_open = True
        self._caller: Caller = Caller(
            "links.mqtt", Role.OPERATOR, look_up=lambda: self._caller if self._is_open else None
        )
        self._answer_slots = asyncio.Semaphore(_MAX_UNANSWERED)
        self._writes: set[asyncio.Task[None]] = set()
        self._answers: asyncio.Queue[Outgoing] = asyncio.Queue()

    async def run(self) -> None:
        try:
            await run_together(self._take_commands(), self._send_answers())
        finally:
            self._is_open = False
            for write in self._writes:
                write.cancel()

    async def _take_commands(self) -> None:
        while True:
            message = await self._connection.receive()
            topic, payload, _ = message
            # An empty one is how a retained message is deleted.
            if payload and not self._command_filter.is_copy(topic, payload, self._plant.clock()):
                await self._answer_slots.acquire()
                write = asyncio.create_task(self._answer(message))
                self._writes.add(write)
                write.add_done_callback(self._writes.discard)
            await asyncio.sleep(_PAUSE_S)

    async def _answer(self, message: Incoming) -> None:
        prefix, command = self._keys.prefix, None
        tag = message.topic.removeprefix(topic_of(prefix, "write", "")).replace("/", ".")
        try:
            command = parse_command(message.payload)
            self._admit(tag, command, is_retained=message.is_retained)
            result = await self._plant.control.write(tag, command.value, self._caller)
        except WriteRefused as refusal:
            result = refusal.result
        payload = _encode_result(command, result)
        self._answers.put_nowait(Outgoing(topic_of(prefix, "result", tag), payload, qos=1))

    def _admit(self, tag: str, command: Command, *, is_retained: bool) -> None:
        if is_retained:
            raise WriteRefused(RefusalCause.NOT_SENT, "a retained command is never carried out")
        if tag not in self._tag_filter:
            raise WriteRefused(RefusalCause.NO_SUCH_TAG, "this link does not offer such a tag")
        self._command_filter.admit(command, self._plant.clock())

    async def _send_answers(self) -> None:
        while True:
            await self._connection.publish(await self._answers.get())
            self._answer_slots.release()


def _encode_result(command: Command | None, result: WriteResult) -> bytes:
    return encode(
        {
            "id": command.id if command else None,
            "result": result.outcome,
            "cause": result.cause,
            "detail": result.message,
            "read_back": result.read_back,
        }
    )
