"""Keeps a connection to a broker, for any link that needs one."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import Callable, Coroutine
from contextlib import closing, suppress
from pathlib import Path

from aiomqtt import MqttError

from scada_web.links.mqtt.client import Client, Incoming, Outgoing
from scada_web.links.mqtt.failures import BrokerFailure, explain
from scada_web.links.mqtt.side_loop import SideLoop
from scada_web.project.schema.links.broker import BrokerKeys

__all__ = ["BrokerFailure", "Connection", "Incoming", "Outgoing", "run_together", "stay_connected"]

_FIRST_PAUSE_S = 0.5
_MAX_PAUSE_S = 10.0
_FAREWELL_S = 0.5

Job = Coroutine[object, object, None]


class Connection:
    """Used from the server's own loop. Let its errors pass: `stay_connected` deals with them."""

    def __init__(self, side: SideLoop, client: Client, may_send: Callable[[], bool]) -> None:
        self._side, self._client, self._may_send = side, client, may_send

    async def publish(self, *messages: Outgoing) -> None:
        """Returns once all have left, and those of QoS 1 are confirmed, so no buffer grows."""
        await _hold_back_unless(self._may_send)
        await self._side.call(self._client.send(messages))

    async def subscribe(self, topics: str, qos: int = 0) -> None:
        await self._side.call(self._client.listen_to(topics, qos))

    async def receive(self) -> Incoming:
        """The next message. While a thousand wait to be received, newer ones are dropped."""
        return await self._side.call(self._client.receive())


async def stay_connected(
    keys: BrokerKeys,
    folder: Path,
    session: Callable[[Connection], Job],
    note_down: Callable[[str], None],
    *,
    will: Outgoing | None = None,
    max_incoming_bytes: int = 16 * 1024 * 1024,
    may_send: Callable[[], bool] = lambda: True,
) -> None:
    """Run `session` on one new connection after another, until cancelled.

    A session is cancelled when its connection is lost. The will is published however it ends.
    Once `may_send` is false, it neither publishes anything else nor connects again.
    """
    name = keys.client_id or _client_name(will)
    pause_s = _FIRST_PAUSE_S

    async def new_client() -> Client:
        return Client(keys, folder, name, will, max_incoming_bytes)

    with closing(SideLoop("mqtt")) as side:
        while True:
            await _hold_back_unless(may_send)  # it would oust the server that has taken over
            began_s = time.monotonic()
            try:
                await _run_session(side, await side.call(new_client()), session, may_send)
                note_down("the broker closed the connection")
            except (MqttError, BrokerFailure, OSError) as error:
                note_down(explain(error))
            if time.monotonic() - began_s > _MAX_PAUSE_S:
                pause_s = _FIRST_PAUSE_S
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _MAX_PAUSE_S)


async def run_together(*jobs: Job) -> None:
    """Until the first one ends. Its error is raised as it is, not in a group."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    next(task for task in tasks if task in done).result()


async def _hold_back_unless(may_send: Callable[[], bool]) -> None:
    """It waits to be cancelled. An error would be blamed on the broker."""
    if not may_send():
        await asyncio.Future()


async def _run_session(
    side: SideLoop,
    client: Client,
    session: Callable[[Connection], Job],
    may_send: Callable[[], bool],
) -> None:
    connection = Connection(side, client, may_send)
    try:
        await side.call(client.open())
        await run_together(side.call(client.until_lost()), session(connection))
    finally:
        with suppress(TimeoutError):
            async with asyncio.timeout(_FAREWELL_S):
                await side.call(client.leave())


def _client_name(will: Outgoing | None) -> str:
    """Coming back under the same name ends the old connection, so its will cannot strike later."""
    mark = hashlib.sha256(will.topic.encode()).hexdigest() if will else secrets.token_hex()
    return f"scadaweb{mark[:15]}"  # every broker takes 23 letters and digits
