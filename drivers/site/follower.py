"""At a centre: one site, with its readings, its health and the copy of its history."""

import asyncio
from collections.abc import Collection

from drivers import DeviceEvent, Feed, LineDown, LineSettings, NotStored, Refused, Sample, msg
from drivers.readings import Flaw, stale
from drivers.site.copying import Copier, resumed_progress
from drivers.site.listing import fetch_tags, profile_tags
from drivers.site.mirror import SourceBlock, clock_offset_s, plan_blocks
from drivers.site.rpc import NoAnswer, RpcClient, Silence, broker_of, timeout_of
from drivers.site.settings import CLOCK_OFFSET, HISTORY_LAG, OWN_TAGS, SiteSettings
from drivers.site.wire_format import MAX_PACKET_BYTES, Readings
from drivers.toolkit.mqtt.connection import Connection, run_together, stay_connected
from drivers.toolkit.threads import compute

_PERIODS_PER_COPY = 5
_MAX_RETRY_S = 5.0
_INSPECT_EVERY_S = 0.25
_SAVE_EVERY_S = 30.0
_WRONG_CLOCK_S = 5.0
_COPY_SLACK_S = 10.0  # by which a round of copying may be late
_AFTER_SAVING = msg("the site answers; its tags and its history come once the device is saved")


class Follower:
    """One run of a site's driver."""

    def __init__(
        self, feed: Feed, line: LineSettings, settings: SiteSettings, saved: object
    ) -> None:
        self._feed, self._site, self._broker = feed, settings.site, broker_of(line, settings)
        self._now_s = asyncio.get_running_loop().time
        self._timeout_s = timeout_of(line, settings)
        self._tries = 1 + (line.retries if settings.retries is None else settings.retries)
        progress = resumed_progress(saved, settings, feed.now_ms())
        self._copier = Copier(progress, feed, self._timeout_s)
        self._blocks = plan_blocks(feed.points)
        self._own = {name: p.source for name, p in feed.points.items() if p.source in OWN_TAGS}
        self._revision: str | None = None  # of the site's list of tags
        self._offered: Collection[str] = ()  # the ids in that list
        self._is_online = asyncio.Event()
        self._copy_failures = self._expiries = 0
        self._offset_s = 0.0
        self._faults: set[str] = set()  # those that have been logged and are not over

    async def run(self) -> None:
        feed, reached = self._feed, self._copier.progress.tags.values()
        feed.set_horizon(min((from_ms for _, from_ms in reached), default=0), 0)
        connected = stay_connected(
            self._broker,
            feed.folder,
            self._session,
            lambda reason: self._go_offline(LineDown(reason)),
            max_incoming_bytes=MAX_PACKET_BYTES,
        )
        try:
            await run_together(connected, self._expire_old_values())
        finally:
            self._save_progress()

    async def _session(self, connection: Connection) -> None:
        client = RpcClient(connection, self._site)
        await client.subscribe()
        await run_together(client.listen(self._go_offline), self._poll(client), self._copy(client))

    async def _poll(self, client: RpcClient) -> None:
        while True:
            began_s, pause_s = self._now_s(), self._feed.period_s
            try:
                if not await self._read_all(client):
                    pause_s = min(pause_s, _INSPECT_EVERY_S)
            except NoAnswer as error:
                self._go_offline(error)
                pause_s = min(pause_s, _MAX_RETRY_S)
            await asyncio.sleep(began_s + pause_s - self._now_s())

    async def _read_all(self, client: RpcClient) -> bool:
        """False if the site's tags have changed."""
        feed, unpublished = self._feed, []
        for block in self._blocks:
            answer, asked_s = await self._read(client, block)
            if answer.revision != self._revision and not feed.is_test:
                self._ask_for_everything()
                revision, listed = await fetch_tags(client, self._tries * self._timeout_s)
                await feed.offer_tags(await compute(profile_tags, listed))
                self._revision, self._offered = revision, {each.id for each in listed}
                return False
            unpublished.append((block, block.samples(answer), asked_s))
            block.resume = answer.resume
            # A site that was lost is back only once all of its blocks have been answered.
            if block is self._blocks[-1]:
                feed.online(self._now_s() - asked_s)
            while feed.is_online and unpublished:
                answered, samples, since_s = unpublished.pop()
                answered.asked_s = since_s
                feed.publish(samples)
        self._publish_own_tags()
        if feed.is_test:
            raise Refused(_AFTER_SAVING)
        self._is_online.set()
        self._check_clock()
        return True

    async def _read(self, client: RpcClient, block: SourceBlock) -> tuple[Readings, float]:
        """The readings, and when they were asked for."""
        feed, tries_left = self._feed, self._tries
        while True:
            asked_s, asked_ms, question = self._now_s(), feed.now_ms(), block.question()
            losses = feed.outages + self._expiries
            try:
                answer = await client.ask(question, Readings, self._timeout_s)
            except Silence:
                if not (tries_left := tries_left - 1):
                    raise
                continue
            # Changes alone would not restore what has been marked stale meanwhile.
            if not question.resume or (answer.resume and losses == feed.outages + self._expiries):
                self._offset_s = clock_offset_s(answer, asked_ms, feed.now_ms())
                return answer, asked_s

    async def _expire_old_values(self) -> None:
        """Whatever holds the polling up, a value that is not being renewed must not stay good."""
        limit_s = self._feed.period_s + self._tries * self._timeout_s + 1
        flaw = stale(msg("not heard from the site for over {seconds:.3g} s", limit_s))
        while True:
            await asyncio.sleep(_INSPECT_EVERY_S)
            for block in self._blocks:
                if block.asked_s is not None and self._now_s() - block.asked_s > limit_s:
                    block.resume = block.asked_s = None
                    self._expiries += 1
                    self._feed.publish(dict.fromkeys([*self._own, *block.names], flaw))

    def _ask_for_everything(self) -> None:
        for block in self._blocks:
            block.resume = None

    def _go_offline(self, cause: str | NoAnswer | LineDown) -> None:
        self._is_online.clear()
        self._copy_failures = 0  # the outage explains them
        for block in self._blocks:
            block.resume = block.asked_s = None
        self._feed.offline(cause)

    def _publish_own_tags(self) -> None:
        own: dict[str, Sample | Flaw] = {CLOCK_OFFSET: Sample(self._offset_s)}
        if (whole_until_ms := self._copier.whole_until_ms) is not None:
            own[HISTORY_LAG] = Sample(max(0, self._site_ms() - whole_until_ms) / 1000)
        elif not self._feed.is_test:
            own[HISTORY_LAG] = stale(msg("no history has been copied yet"))
        self._feed.publish({name: own[key] for name, key in self._own.items() if key in own})

    def _check_clock(self) -> None:
        who, offset_s = self._title, abs(self._offset_s)
        if self._offset_s > _WRONG_CLOCK_S:
            ahead = msg(
                "{site} has a clock {seconds:.0f} s ahead of ours; its times are kept",
                who,
                offset_s,
            )
            self._begin("clock", ahead)
        elif offset_s > _WRONG_CLOCK_S:
            behind = msg(
                "{site} has a clock {seconds:.0f} s behind ours; its times are kept", who, offset_s
            )
            self._begin("clock", behind)
        elif offset_s < _WRONG_CLOCK_S / 2:
            self._end("clock", msg("{site} has the same time as we have again", who))

    async def _copy(self, client: RpcClient) -> None:
        saved_s, period_s = float("-inf"), _PERIODS_PER_COPY * self._feed.period_s
        while True:
            await self._is_online.wait()
            began_s, is_behind = self._now_s(), False
            try:
                is_behind = await self._copier.copy_round(client, self._site_ms(), self._offered)
            except (NoAnswer, NotStored) as error:
                self._note_copy_failure(error)
            else:
                self._note_copied(period_s)
            if began_s - saved_s >= _SAVE_EVERY_S:
                saved_s = began_s
                self._save_progress()
            if not is_behind:  # a large site gets at least as much rest as work
                took_s = self._now_s() - began_s
                await asyncio.sleep(max(period_s - took_s, min(took_s, _MAX_RETRY_S)))

    def _note_copy_failure(self, error: Exception) -> None:
        self._copy_failures = self._copy_failures + 1 if self._is_online.is_set() else 0
        if self._copy_failures > 1:  # one alone is usually the first sign of the site going offline
            who = self._title
            message = msg("{site} has history that cannot be copied for now: {reason}", who, error)
            self._begin("history", message)

    def _note_copied(self, period_s: float) -> None:
        """Let the archive's readers know how far the copy is whole, and how long records hold."""
        self._copy_failures = 0
        self._end("history", msg("{site} has its history copied again", self._title))
        self._feed.set_holds(self._copier.holds_ms)
        if (until_ms := self._copier.whole_until_ms) is not None:
            wait_s = period_s - self._offset_s + _COPY_SLACK_S
            self._feed.set_horizon(until_ms, until_ms + round(1000 * wait_s))

    def _save_progress(self) -> None:
        self._feed.save_state(self._copier.progress.model_dump())

    def _site_ms(self) -> int:
        return self._feed.now_ms() + round(1000 * self._offset_s)

    @property
    def _title(self) -> str:
        feed, site = self._feed, msg("site {site}", self._site)
        return msg("{device} (line {line}, {location})", feed.name, feed.line_name, site)

    def _begin(self, fault: str, message: str) -> None:
        if fault not in self._faults:
            self._faults.add(fault)
            self._feed.log(DeviceEvent("error", message))

    def _end(self, fault: str, message: str) -> None:
        if fault in self._faults:
            self._faults.remove(fault)
            self._feed.log(DeviceEvent("recovery", message))
