"""aiomqtt's client, with what it lacks. The only module that leans on its inner names."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from socket import SO_SNDBUF, SOL_SOCKET
from typing import NamedTuple

import aiomqtt
from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from scada_web.links.mqtt.failures import BrokerFailure
from scada_web.links.mqtt.tls import tls_context
from scada_web.project.schema.links.broker import BrokerKeys

_MIN_TIMEOUT_S = 5.0
_SEND_BUFFER_BYTES = 64 * 1024  # what waits in there grows old, and cannot be replaced
_MAX_WAITING_MESSAGES = 1000

# The libraries would log every attempt, and every message that a flood makes them drop.
_quiet = logging.Logger("mqtt", logging.CRITICAL)


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 0
    expiry_s: int | None = None  # after which the broker forgets it


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    is_retained: bool


class Client(aiomqtt.Client):
    """One connection, with a clean session. Made and used on a loop that has `add_reader`."""

    def __init__(
        self, keys: BrokerKeys, folder: Path, name: str, will: Outgoing | None, max_bytes: int
    ) -> None:
        host, port, self._uses_tls = keys.address
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = max_bytes
        super().__init__(
            host,
            port,
            username=keys.user,
            password=keys.password.get_secret_value() if keys.password else None,
            identifier=name,
            protocol=aiomqtt.ProtocolVersion.V5,
            clean_start=True,
            properties=limits,
            will=aiomqtt.Will(will.topic, will.payload, will.qos, will.retain) if will else None,
            keepalive=round(keys.keepalive_s),
            timeout=max(2 * keys.keepalive_s, _MIN_TIMEOUT_S),
            tls_context=tls_context(keys, folder) if self._uses_tls else None,
            socket_options=[(SOL_SOCKET, SO_SNDBUF, _SEND_BUFFER_BYTES)],
            max_queued_incoming_messages=_MAX_WAITING_MESSAGES,
            logger=_quiet,
        )
        self._will = will
        self._refusal: ReasonCode | None = None

    async def open(self) -> None:
        try:
            await self.__aenter__()
        except BaseException:
            self._client._sock_close()
            raise

    async def until_lost(self) -> None:
        await asyncio.shield(self._disconnected)

    async def leave(self) -> None:
        """Say what the will says, and go. If this is cut short, the broker says it for us."""
        try:
            if self._client.is_connected() and not self._disconnected.done():
                with suppress(aiomqtt.MqttError, BrokerFailure):
                    await self.send([self._will] if self._will else [])
                    await self.__aexit__(None, None, None)
        finally:
            self._client._sock_close()

    async def send(self, messages: Sequence[Outgoing]) -> None:
        for count, (topic, payload, retain, qos, expiry_s) in enumerate(messages, 1):
            properties = _expiring(expiry_s) if expiry_s else None
            if qos or count == len(messages):
                await self.publish(topic, payload, qos, retain, properties)
            else:
                # They leave in order, so waiting for the last is enough, and much cheaper.
                self._client.publish(topic, payload, qos, retain, properties)
            if self._refusal is not None:
                refusal, self._refusal = self._refusal, None
                raise BrokerFailure(f"the broker refuses what we publish ({refusal}): see its ACL")

    async def listen_to(self, topics: str, qos: int) -> None:
        options = SubscribeOptions(qos, retainAsPublished=True)
        for answer in await self.subscribe(topics, options=options):
            if isinstance(answer, ReasonCode) and answer.is_failure:
                raise BrokerFailure(f"the broker refuses our subscription ({answer}): see its ACL")

    async def receive(self) -> Incoming:
        message = await anext(self.messages)
        return Incoming(message.topic.value, message.payload, message.retain)

    def _on_publish(
        self,
        client: paho.Client,
        userdata: object,
        mid: int,
        reason_code: ReasonCode,
        properties: Properties,
    ) -> None:
        """aiomqtt takes a refusal for a confirmation."""
        if reason_code.is_failure:
            self._refusal = reason_code
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _on_disconnect(
        self,
        client: paho.Client,
        userdata: object,
        flags: paho.DisconnectFlags,
        reason_code: ReasonCode,
        properties: Properties | None = None,
    ) -> None:
        """aiomqtt would wait out its timeout for the greeting of a broker that has hung up."""
        if self._connected.done():
            super()._on_disconnect(client, userdata, flags, reason_code, properties)
        else:
            advice = "it may want a `cert_file`" if self._uses_tls else "it may want mqtts://"
            self._connected.set_exception(
                BrokerFailure(f"the broker did not greet us: {advice}, or not speak MQTT 5")
            )


@cache
def _expiring(after_s: int) -> Properties:
    properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
    properties.MessageExpiryInterval = after_s
    return properties
