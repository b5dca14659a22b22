"""One loop that sends changes to every viewer."""

import asyncio
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from scada_web.polling.snapshot import Snapshot
from scada_web.readings import ReadingJson
from scada_web.web.changes import Changes
from scada_web.web.encoding import encode_json

TICK_S = 0.1
HEARTBEAT_TICKS = 5
STALL_TICKS = 300
MAX_VIEWERS = 5_000
MAX_WATCHED_TAGS = 1_000_000  # summed over subscriptions that differ
_SENDS_PER_TURN = 100  # then polls get their turn on the event loop

_log = logging.getLogger(__name__)


class Overloaded(Exception):
    pass


class Peer(Protocol):
    """The far end of a stream. No method waits for it, unless it is congested."""

    @property
    def allowed(self) -> bool:
        """Whether it may still watch."""

    @property
    def congested(self) -> bool:
        """Whether it has yet to read what it was sent."""

    async def send(self, text: str) -> None: ...

    async def dismiss(self, reason: str) -> None: ...


@dataclass(eq=False, slots=True)
class _Viewer:
    peer: Peer
    tags: frozenset[str] | None = None
    needs_whole: bool = True
    silent_ticks: int = 0


@dataclass(slots=True)
class _Audience:
    """Viewers with equal subscriptions, who share each message."""

    tags: frozenset[str]
    order: Sequence[str]
    viewers: set[_Viewer] = field(default_factory=set)


def _encode(values: Mapping[str, ReadingJson]) -> str:
    return encode_json({"values": values}).decode()


_HEARTBEAT = _encode({})


class Broadcaster:
    """Nothing is queued for a viewer that falls behind: it gets the whole once it reads again."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._changes = Changes(snapshot)
        self._viewers: dict[Peer, _Viewer] = {}
        self._audiences: dict[frozenset[str], _Audience] = {}
        self._watched_tags = 0
        self._ticks = 0

    def join(self, peer: Peer) -> None:
        if len(self._viewers) >= MAX_VIEWERS:
            raise Overloaded(f"The server already has its limit of {MAX_VIEWERS} streams.")
        self._viewers[peer] = _Viewer(peer)

    def subscribe(self, peer: Peer, tags: Sequence[str]) -> None:
        """Replace what a peer watches. If that is refused, it watches nothing."""
        viewer = self._viewers.get(peer)
        if viewer is None:  # dismissed while its message was on the way
            return
        self._unsubscribe(viewer)
        wanted = frozenset(tags)
        if wanted not in self._audiences:
            if self._watched_tags + len(wanted) > MAX_WATCHED_TAGS:
                raise Overloaded(f"Streams already watch their limit of {MAX_WATCHED_TAGS} tags.")
            self._audiences[wanted] = _Audience(wanted, tuple(dict.fromkeys(tags)))
            self._watched_tags += len(wanted)
            self._changes.watch(wanted)
        audience = self._audiences[wanted]
        audience.viewers.add(viewer)
        viewer.tags, viewer.needs_whole = audience.tags, True

    def leave(self, peer: Peer) -> None:
        if viewer := self._viewers.pop(peer, None):
            self._unsubscribe(viewer)

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        due = loop.time()
        while True:
            due = max(due + TICK_S, loop.time())
            await asyncio.sleep(due - loop.time())
            try:
                await self.tick()
            except Exception:
                _log.exception("Could not send values to viewers")
                for viewer in self._viewers.values():
                    viewer.needs_whole = True

    async def tick(self) -> None:
        self._ticks += 1
        await self._dismiss_unwelcome()
        changed = self._changes.take(look_at_all=self._ticks % HEARTBEAT_TICKS == 0)
        # All messages are made before any is sent, so subscriptions cannot change among them.
        outbox = [
            message
            for audience in self._audiences.values()
            for message in self._compose(audience, changed)
        ]
        for count, (viewer, text) in enumerate(outbox, start=1):
            if viewer.peer.congested:
                viewer.needs_whole = True
            else:
                await viewer.peer.send(text)
            if count % _SENDS_PER_TURN == 0:
                await asyncio.sleep(0)

    def _compose(
        self, audience: _Audience, changed: Mapping[str, ReadingJson]
    ) -> Iterator[tuple[_Viewer, str]]:
        theirs = {tag: changed[tag] for tag in changed.keys() & audience.tags}
        update = _encode(theirs) if theirs else None
        whole = None
        for viewer in audience.viewers:
            viewer.silent_ticks += 1
            if viewer.peer.congested:
                viewer.needs_whole = True
                continue
            if viewer.needs_whole:
                text = whole = whole or _encode(self._changes.whole(audience.order))
            elif update or viewer.silent_ticks >= HEARTBEAT_TICKS:
                text = update or _HEARTBEAT
            else:
                continue
            viewer.needs_whole, viewer.silent_ticks = False, 0
            yield viewer, text

    async def _dismiss_unwelcome(self) -> None:
        for peer, viewer in list(self._viewers.items()):
            if not peer.allowed:
                reason = "Sign in, or send an API token."
            elif viewer.silent_ticks > STALL_TICKS:
                reason = "This stream was not being read."
            else:
                continue
            self.leave(peer)
            await peer.dismiss(reason)

    def _unsubscribe(self, viewer: _Viewer) -> None:
        if viewer.tags is None:
            return
        audience = self._audiences[viewer.tags]
        audience.viewers.remove(viewer)
        viewer.tags = None
        if not audience.viewers:
            del self._audiences[audience.tags]
            self._watched_tags -= len(audience.tags)
            self._changes.unwatch(audience.tags)
