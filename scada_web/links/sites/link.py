"""At a site: `links.centre`, which answers a centre's questions. It changes nothing here."""

import asyncio
import re
import time
from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from drivers.site import wire_format
from drivers.site.wire_format import AskHistory, AskLate, AskList, AskReadings, Late, topic
from drivers.toolkit.mqtt.connection import Connection, Outgoing, run_together, stay_connected
from drivers.toolkit.threads import compute
from scada_web.core.database import DatabaseError
from scada_web.core.events import EventKind
from scada_web.core.rate_limit import RateLimiter
from scada_web.historian.health import ArchiveState
from scada_web.historian.ingest.backfill_log import EVERY_DEVICE
from scada_web.links.context import LinkContext
from scada_web.links.sites.pages import read_page
from scada_web.links.sites.responder import Catalogue, Subscriptions, refusal
from scada_web.project.schema.links.centre import CentreKeys
from scada_web.runtime.plant import Plant

_QUESTIONS_PER_S = 500
_WAITING_PAGES = 4
_COMPLAIN_EVERY_S = 3600.0
_RETURN_ADDRESS = re.compile(r"[0-9A-Za-z]{1,32}/[0-9A-Za-z]{1,32}")
_WATCH_CLOCK_EVERY_S = 1.0
_CLOCK_SLIP_MS = 500
_BEFORE_NOTICED_MS = 60_000


async def run(keys: CentreKeys, context: LinkContext) -> None:
    plant = context.plant
    answering = stay_connected(
        keys,
        plant.project.folder,
        _Answerer(keys.site, context).serve,
        context.note_down,
        will=Outgoing(topic(keys.site, "state"), wire_format.OFFLINE, retain=True, qos=1),
        max_incoming_bytes=wire_format.MAX_PACKET_BYTES,
        may_send=lambda: plant.leadership.is_active,
    )
    await run_together(answering, _watch_clock(plant))


async def _watch_clock(plant: Plant) -> None:
    """After a clock is set back, which it may have been before we began, new samples look old."""
    ahead_ms = float("inf")
    while True:
        before_ms, ahead_ms = ahead_ms, plant.clock() - 1000 * time.monotonic()
        if ahead_ms < before_ms - _CLOCK_SLIP_MS:
            plant.backfill_log.note(EVERY_DEVICE, plant.clock() - _BEFORE_NOTICED_MS)
        await asyncio.sleep(_WATCH_CLOCK_EVERY_S)


class _Answerer:
    def __init__(self, site: str, context: LinkContext) -> None:
        self._site, self._context, self._plant = site, context, context.plant
        self._subscriptions = Subscriptions(self._plant.snapshot)
        self._catalogue: Catalogue | None = None
        self._questions = RateLimiter(_QUESTIONS_PER_S, 1 / _QUESTIONS_PER_S)
        self._complaints = RateLimiter(1, _COMPLAIN_EVERY_S)

    async def serve(self, connection: Connection) -> None:
        await connection.subscribe(topic(self._site, "ask", "+", "+"))
        state = Outgoing(topic(self._site, "state"), wire_format.ONLINE, retain=True, qos=1)
        await connection.publish(state)
        self._context.note_up(msg("connected as {site}; no centre has asked yet", self._site))
        pages: asyncio.Queue[tuple[str, AskHistory]] = asyncio.Queue(_WAITING_PAGES)
        await run_together(self._listen(connection, pages), self._send_pages(connection, pages))

    async def _listen(
        self, connection: Connection, pages: asyncio.Queue[tuple[str, AskHistory]]
    ) -> None:
        while True:
            asked, payload, is_retained = await connection.receive()
            address = asked.removeprefix(topic(self._site, "ask", ""))
            if is_retained or not _RETURN_ADDRESS.fullmatch(address) or not self._questions.take():
                continue
            try:
                question = await compute(wire_format.read_question, payload)
            except wire_format.Malformed as error:
                if self._complaints.take():
                    message = msg("A message from the broker was ignored: {reason}", error)
                    self._plant.log(EventKind.ERROR, "links.centre", message)
                await self._send(
                    connection, address, refusal(msg("of our question, {reason}", error))
                )
                continue
            self._context.note_up(msg("connected as {site}; a centre has asked", self._site))
            if isinstance(question, AskHistory):
                with suppress(asyncio.QueueFull):
                    pages.put_nowait((address, question))
            else:
                await self._send(connection, address, await self._answer(question))

    async def _answer(self, question: AskList | AskReadings | AskLate) -> wire_format.Answer:
        if isinstance(question, AskLate):
            late = self._plant.backfill_log
            changed = {device: max(0, ms) for device, ms in late.since(question.after).items()}
            return Late(number=late.number, from_ms=changed)
        while self._catalogue is None or self._catalogue.project is not self._plant.project:
            self._catalogue = await compute(Catalogue, self._plant.project)
        if isinstance(question, AskList):
            return self._catalogue.page(question.start)
        return self._subscriptions.answer(question, self._catalogue.revision, self._plant.clock())

    async def _send_pages(
        self, connection: Connection, pages: asyncio.Queue[tuple[str, AskHistory]]
    ) -> None:
        """Apart from the rest, so that a slow database holds up no reading."""
        while True:
            address, question = await pages.get()
            await self._send(connection, address, await self._read(question))

    async def _read(self, question: AskHistory) -> wire_format.Answer:
        plant = self._plant
        # Late samples that have been announced may still be in the spool.
        if plant.archive.health.state is ArchiveState.OK:
            with suppress(SQLAlchemyError, DatabaseError):
                return await asyncio.to_thread(
                    read_page, plant.engine, plant.project, question, plant.clock()
                )
        return refusal(msg("its database is failing, or catching up"))

    async def _send(self, connection: Connection, address: str, answer: wire_format.Answer) -> None:
        try:
            payload = await compute(wire_format.pack, answer)
        except wire_format.TooLarge:
            payload = wire_format.pack(refusal(msg("the answer would be too large")))
        await connection.publish(Outgoing(topic(self._site, "answer", address), payload))
