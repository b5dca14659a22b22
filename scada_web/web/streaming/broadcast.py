"""One loop that sends changes to every viewer."""

import asyncio
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.translations import ENGLISH
from scada_web.web.server.websocket import text_frame
from scada_web.web.streaming.changes import Changes, Subscription

TICK_S = 0.1
HEARTBEAT_TICKS = 5
STALL_TICKS = 300
MAX_VIEWERS = 5_000
MAX_WATCHED_TAGS = 1_000_000  # summed over subscriptions that differ
MAX_UNKNOWN_TAGS = 50_000  # likewise; each takes memory and time that the project does not bound
_FEW_UNKNOWN_TAGS = 10  # always let in, so that a typo in a screen cannot shut it out
_GATHER_S = 0.003  # lets the replies of one poll go out in one message
_SENDS_PER_YIELD = 50  # then the event loop can attend to polls
_HEARTBEAT = text_frame(b'{"values":{}}')

_log = logging.getLogger(__name__)


class Overloaded(Exception):
    """Another viewer or subscription would pass a limit."""


class Peer(Protocol):
    """The far end of a stream. No method waits for it."""

    @property
    def allowed(self) -> bool:
        """Whether it may still watch."""

    @property
    def congested(self) -> bool:
        """Whether it has yet to read what it was sent."""

    def send(self, frame: bytes) -> None: ...

    async def dismiss(self, reason: str) -> None: ...


@dataclass(eq=False, slots=True)
class _Viewer:
    peer: Peer
    language: str
    audience: "_Audience | None" = None
    needs_whole: bool = True
    silent_ticks: int = 0

    def send(self, frame: bytes) -> None:
        self.needs_whole = self.peer.congested or not self.peer.allowed
        if not self.needs_whole:
            self.silent_ticks = 0
            self.peer.send(frame)


@dataclass(eq=False, slots=True)
class _Audience:
    """Viewers with equal subscriptions and one language, who share each message."""

    tags: frozenset[str]
    subscription: Subscription
    unknown_tags: int
    viewers: set[_Viewer] = field(default_factory=set)
    due_s: float = -math.inf  # no update goes out before this
    _scheduled_s: float = -math.inf

    def count_update(self, now_s: float) -> None:
        """Keep to one update a tick. After a late one the next may be early by half a tick.

        Otherwise one late poll would delay all that follow it at the same rate, for ever.
        """
        self._scheduled_s = max(self._scheduled_s, now_s - TICK_S) + TICK_S
        self.due_s = max(self._scheduled_s, now_s + TICK_S / 2)


class Broadcaster:
    """Sends viewers their changes as they come. Ticks see to heartbeats and to newcomers.

    Nothing is queued for a viewer that falls behind: it gets the whole once it reads again.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._wake = asyncio.Event()
        self._changes = Changes(snapshot, self._wake.set)
        self._viewers: dict[Peer, _Viewer] = {}
        self._audiences: dict[tuple[frozenset[str], str], _Audience] = {}
        self._audience_of: dict[Subscription, _Audience] = {}
        self._waiting: set[_Audience] = set()  # those with changes still to send
        self._watched_tags = self._unknown_tags = 0
        self._ticks = self._sends = 0

    @property
    def viewer_count(self) -> int:
        return len(self._viewers)

    def join(self, peer: Peer, language: str = ENGLISH) -> None:
        if len(self._viewers) >= MAX_VIEWERS:
            raise Overloaded(f"The server already has its limit of {MAX_VIEWERS} streams.")
        self._viewers[peer] = _Viewer(peer, language)

    def subscribe(self, peer: Peer, tags: Sequence[str]) -> None:
        """Replace what a peer watches. If that is refused, it watches nothing."""
        viewer = self._viewers.get(peer)
        if viewer is None:  # dismissed while its message was on the way
            return
        self._unsubscribe(viewer)
        wanted = frozenset(tags)
        audience = self._audiences.get(key := (wanted, viewer.language))
        if audience is None:
            if self._watched_tags + len(wanted) > MAX_WATCHED_TAGS:
                raise Overloaded(f"Streams already watch their limit of {MAX_WATCHED_TAGS} tags.")
            unknown = sum(tag not in self._snapshot for tag in wanted)
            if unknown > max(_FEW_UNKNOWN_TAGS, MAX_UNKNOWN_TAGS - self._unknown_tags):
                raise Overloaded(
                    f"Streams may watch at most {MAX_UNKNOWN_TAGS} tags that the project lacks."
                )
            audience = _Audience(wanted, self._changes.watch(tags, viewer.language), unknown)
            self._audiences[key] = self._audience_of[audience.subscription] = audience
            self._watched_tags += len(wanted)
            self._unknown_tags += unknown
        audience.viewers.add(viewer)
        viewer.audience = audience

    def leave(self, peer: Peer) -> None:
        if viewer := self._viewers.pop(peer, None):
            self._unsubscribe(viewer)

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        tick_s = loop.time() + TICK_S
        while True:
            due_s = min([tick_s, *(audience.due_s for audience in self._waiting)])
            timer = loop.call_later(max(0.0, due_s - loop.time()), self._wake.set)
            await self._wake.wait()
            timer.cancel()
            await asyncio.sleep(_GATHER_S)
            self._wake.clear()
            try:
                await self.send_changes(loop.time())
                if loop.time() >= tick_s:
                    tick_s = max(tick_s + TICK_S, loop.time() + TICK_S / 2)
                    await self.tick()
            except Exception:
                _log.exception("Could not send values to viewers")
                for viewer in self._viewers.values():
                    viewer.needs_whole = True

    async def send_changes(self, now_s: float) -> None:
        self._check(all_tags=False)
        due = [audience for audience in self._waiting if audience.due_s <= now_s]
        self._waiting.difference_update(due)
        for audience in due:
            audience.count_update(now_s)
            frame = text_frame(self._changes.update(audience.subscription))
            for viewer in list(audience.viewers):
                if not viewer.needs_whole:  # it may have subscribed anew during a pause
                    viewer.send(frame)
                    if self._should_yield():
                        await asyncio.sleep(0)

    async def tick(self) -> None:
        """Give the whole to those who lack it, send heartbeats, and dismiss the unwelcome."""
        self._ticks += 1
        self._check(all_tags=self._ticks % HEARTBEAT_TICKS == 0)
        wholes: dict[_Audience, bytes] = {}
        for viewer in list(self._age_viewers()):
            if not viewer.peer.allowed:
                await self._dismiss(viewer, "Sign in, or send an API token.")
            elif viewer.peer.congested and viewer.silent_ticks > STALL_TICKS:
                await self._dismiss(viewer, "This stream was not being read.")
            elif (audience := viewer.audience) and not viewer.peer.congested:
                if viewer.needs_whole and audience not in wholes:
                    wholes[audience] = text_frame(self._changes.whole(audience.subscription))
                viewer.send(wholes[audience] if viewer.needs_whole else _HEARTBEAT)
            if self._should_yield():
                await asyncio.sleep(0)

    def _check(self, *, all_tags: bool) -> None:
        self._waiting.update(
            self._audience_of[one] for one in self._changes.check(all_tags=all_tags)
        )

    def _age_viewers(self) -> Iterator[_Viewer]:
        """Yields those that updates alone do not serve."""
        for viewer in self._viewers.values():
            viewer.silent_ticks += 1
            if viewer.needs_whole or viewer.silent_ticks >= HEARTBEAT_TICKS:
                yield viewer

    def _should_yield(self) -> bool:
        self._sends += 1
        return self._sends % _SENDS_PER_YIELD == 0

    async def _dismiss(self, viewer: _Viewer, reason: str) -> None:
        self.leave(viewer.peer)
        await viewer.peer.dismiss(reason)

    def _unsubscribe(self, viewer: _Viewer) -> None:
        audience, viewer.audience, viewer.needs_whole = viewer.audience, None, True
        if audience is None:
            return
        audience.viewers.remove(viewer)
        if not audience.viewers:
            del self._audiences[audience.tags, viewer.language]
            del self._audience_of[audience.subscription]
            self._waiting.discard(audience)
            self._watched_tags -= len(audience.tags)
            self._unknown_tags -= audience.unknown_tags
            self._changes.unwatch(audience.subscription)
