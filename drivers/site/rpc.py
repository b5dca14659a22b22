"""At a centre: putting questions to one site. An answer counts only while it is waited for."""

import asyncio
import secrets
from collections.abc import Callable
from typing import TypeVar

from drivers import Cause, LineSettings, NoReply, msg
from drivers.messages import load_message
from drivers.site import wire_format
from drivers.site.settings import SiteSettings
from drivers.site.wire_format import topic
from drivers.toolkit.mqtt.connection import Connection, Outgoing
from drivers.toolkit.mqtt.keys import BrokerKeys
from drivers.toolkit.threads import compute

_Answer = TypeVar("_Answer", bound=wire_format.Payload)

_USUAL_TIMEOUT_S = 5.0  # that of a line is meant for a device next door
_HAS_LEFT = msg("the site has left the broker: its server is stopped, or its connection is lost")


class NoAnswer(NoReply):
    """The site gave no answer that can be used."""

    cause = Cause.WRONG_REPLY


class Silence(NoAnswer):
    """Nothing came, so asking again may help."""

    cause = Cause.SILENCE


def _unusable(reason: object) -> str:
    return msg("the site's answer cannot be used: {reason}", reason)


OTHER_TAGS = _unusable(msg("it is about other tags"))


def broker_of(line: LineSettings, settings: SiteSettings) -> BrokerKeys:
    assert line.endpoint is not None
    host, port = line.endpoint
    host = f"[{host}]" if ":" in host else host
    keys = settings.model_dump(include={"user", "ca_file", "cert_file", "key_file"})
    keys["broker"] = f"{'mqtt' if settings.security == 'none' else 'mqtts'}://{host}:{port}"
    keys["password"] = settings.password.get_secret_value() or None
    return BrokerKeys.model_validate(keys)


def timeout_of(line: LineSettings, settings: SiteSettings) -> float:
    is_given = "timeout_s" in line.model_fields_set
    return settings.timeout_s or (line.timeout_s if is_given else _USUAL_TIMEOUT_S)


class RpcClient:
    """Asks one site, over one connection. `listen` must run beside whoever asks."""

    def __init__(self, connection: Connection, site: str) -> None:
        self._connection, self._site = connection, site
        self._name = secrets.token_hex(6)
        self._count = 0
        self._waiting: dict[str, asyncio.Future[bytes | None]] = {}  # by the answer's topic
        self._state: bytes | None = None

    async def subscribe(self) -> None:
        await self._connection.subscribe(topic(self._site, "state"))
        await self._connection.subscribe(topic(self._site, "answer", self._name, "+"))

    async def listen(self, on_left: Callable[[str], None]) -> None:
        """The site's state may be out of date: it can end a wait, but makes no value good."""
        while True:
            heard, payload, _ = await self._connection.receive()
            if heard != topic(self._site, "state"):
                self._end_wait(heard, payload)
            elif payload != self._state and payload in (wire_format.ONLINE, wire_format.OFFLINE):
                earlier, self._state = self._state, payload
                if payload == wire_format.OFFLINE:
                    on_left(_HAS_LEFT)
                if wire_format.OFFLINE in (earlier, payload):  # what was asked has reached nobody
                    for each in list(self._waiting):
                        self._end_wait(each, None)

    async def ask(
        self, question: wire_format.Question, kind: type[_Answer], timeout_s: float
    ) -> _Answer:
        payload = await self._exchange(await compute(wire_format.pack, question), timeout_s)
        try:
            answer = await compute(wire_format.read_answer, payload)
        except wire_format.Malformed as error:
            raise NoAnswer(_unusable(error)) from None
        if isinstance(answer, wire_format.Refusal):
            reason = load_message(answer.reason[:200], answer.messages.get(answer.reason))
            raise NoAnswer(msg("the site refuses: {reason}", reason))
        if not isinstance(answer, kind):
            raise NoAnswer(_unusable(msg("it is to another question")))
        return answer

    async def _exchange(self, question: bytes, timeout_s: float) -> bytes:
        self._count += 1
        address = f"{self._name}/{self._count}"
        awaited = topic(self._site, "answer", address)
        answer: asyncio.Future[bytes | None] = asyncio.get_running_loop().create_future()
        self._waiting[awaited] = answer
        try:
            async with asyncio.timeout(timeout_s):
                asked = topic(self._site, "ask", address)
                await self._connection.publish(Outgoing(asked, question))
                payload = await answer
        except TimeoutError:
            # Like a gateway, the broker may have said that there is nobody behind it.
            cause = Cause.SILENCE if self._state == wire_format.ONLINE else Cause.GATEWAY
            raise Silence(self._explain_silence(timeout_s), cause) from None
        finally:
            self._waiting.pop(awaited, None)
        if payload is None:
            raise Silence(_HAS_LEFT, Cause.GATEWAY)
        return payload

    def _end_wait(self, awaited: str, payload: bytes | None) -> None:
        if (answer := self._waiting.pop(awaited, None)) and not answer.done():
            answer.set_result(payload)

    def _explain_silence(self, timeout_s: float) -> str:
        if self._state == wire_format.OFFLINE:
            return _HAS_LEFT
        if self._state == wire_format.ONLINE:
            return msg(
                "the site does not answer within {seconds:g} s; check its connection and the "
                "broker's ACL, or lengthen `timeout`",
                timeout_s,
            )
        return msg(
            "the broker knows no site {site}; check `site`, the site's `links.centre` and the "
            "broker's ACL",
            self._site,
        )
