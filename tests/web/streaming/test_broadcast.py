"""The sending loop, tick by tick."""

import asyncio
import json
from itertools import count, pairwise

import pytest

from drivers import msg
from drivers.readings import stale
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.readings import Batch, flawed_batch
from scada_web.web.streaming import broadcast
from scada_web.web.streaming.broadcast import (
    HEARTBEAT_TICKS,
    STALL_TICKS,
    TICK_S,
    Broadcaster,
    Overloaded,
)
from tests.support.virtual import virtual_time

TAGS = ("tank.level", "tank.flow")


class Peer:
    allowed = True
    congested = False
    dismissed = False

    def __init__(self, broadcaster, tags=TAGS, language="en"):
        self.sent = []
        broadcaster.join(self, language)
        broadcaster.subscribe(self, tags)

    def send(self, frame):
        self.sent.append(frame)

    async def dismiss(self, reason):
        self.dismissed = True

    def values(self, part="value"):
        messages = [json.loads(frame[frame.index(b'{"v') :])["values"] for frame in self.sent]
        return [{tag: reading[part] for tag, reading in message.items()} for message in messages]


@pytest.fixture
def snapshot():
    snapshot = Snapshot()
    snapshot.publish(Batch(TAGS, 0, [1, 2]))
    return snapshot


@pytest.fixture
def broadcaster(snapshot):
    return Broadcaster(snapshot)


@pytest.fixture
def tick(broadcaster):
    ticks = count()

    async def tick():
        await broadcaster.send_changes(next(ticks) * TICK_S)
        await broadcaster.tick()

    return tick


async def test_equal_subscriptions_share_one_encoded_message(snapshot, broadcaster, tick):
    one, other = Peer(broadcaster), Peer(broadcaster, TAGS[::-1])
    await tick()
    snapshot.publish(Batch(TAGS, 1, [1, 3]))
    await tick()
    assert one.values() == [{"tank.level": 1, "tank.flow": 2}, {"tank.flow": 3}]
    assert all(ours is theirs for ours, theirs in zip(one.sent, other.sent, strict=True))


async def test_a_message_is_encoded_once_for_each_language(snapshot, broadcaster, tick):
    english, one, other = (Peer(broadcaster, TAGS[:1], language) for language in ("en", "uk", "uk"))
    for reason in (msg("Not Found"), msg("Field required"), "Not Found"):
        snapshot.publish(flawed_batch(TAGS, 1, stale(reason)))
        await tick()
    assert [[each["tank.level"] for each in peer.values("reason")] for peer in (english, one)] == [
        ["Not Found", "Field required", "Not Found"],
        ["Не знайдено", "Це поле обов’язкове", "Not Found"],
    ]
    assert all(ours is theirs for ours, theirs in zip(one.sent, other.sent, strict=True))


async def test_a_new_time_alone_is_no_change_but_heartbeats_come(snapshot, broadcaster, tick):
    peer = Peer(broadcaster)
    for time_ms in range(1 + round(1 / TICK_S)):
        snapshot.publish(Batch(TAGS, time_ms, [1, 2]))
        await tick()
    assert peer.values()[1:] == [{}, {}]


async def test_a_new_reason_is_a_change(snapshot, broadcaster, tick):
    peer = Peer(broadcaster, TAGS[:1])
    for reason in ("no reply", "no reply", "line down"):
        snapshot.publish(flawed_batch(TAGS, 1, stale(reason)))
        await tick()
    assert peer.values("reason") == [{"tank.level": "no reply"}, {"tank.level": "line down"}]


async def test_a_newcomer_is_not_left_with_a_value_that_came_and_went(snapshot, broadcaster, tick):
    Peer(broadcaster)
    await tick()
    snapshot.publish(Batch(TAGS, 1, [9, 2]))
    newcomer = Peer(broadcaster)
    snapshot.publish(Batch(TAGS, 2, [1, 2]))
    await tick()
    assert newcomer.values() == [{"tank.level": 1, "tank.flow": 2}]


async def test_a_removed_tag_does_not_stay_good(snapshot, broadcaster, tick):
    peer = Peer(broadcaster)
    await tick()
    snapshot.remove(TAGS[:1])
    for _ in range(HEARTBEAT_TICKS):
        await tick()
    assert peer.values("quality")[1] == {"tank.level": "bad"}


async def test_a_congested_viewer_gets_nothing_and_then_the_whole(snapshot, broadcaster, tick):
    peer = Peer(broadcaster)
    await tick()
    peer.congested = True
    for level in range(10, 20):
        snapshot.publish(Batch(TAGS, level, [level, 2]))
        await tick()
    peer.congested = False
    await tick()
    assert peer.values()[1:] == [{"tank.level": 19, "tank.flow": 2}]

    peer.congested = True
    for _ in range(STALL_TICKS + 2):
        await tick()
    assert peer.dismissed


async def test_whole_numbers_beyond_64_bits_arrive_exactly(snapshot, broadcaster, tick):
    peer = Peer(broadcaster)
    snapshot.publish(Batch(TAGS, 1, [2**64 * 10, 2]))
    await tick()
    assert peer.values()[0]["tank.level"] == 2**64 * 10


async def test_subscriptions_that_overlap_keep_their_own_pace(snapshot, broadcaster):
    both, flow = Peer(broadcaster), Peer(broadcaster, TAGS[1:])
    await broadcaster.tick()
    for now_s, values in [(0, [5, 2]), (0.01, [6, 3]), (0.02, [7, 3]), (0.1, [7, 3])]:
        snapshot.publish(Batch(TAGS, 1, values))
        await broadcaster.send_changes(now_s)
    assert both.values()[1:] == [{"tank.level": 5}, {"tank.level": 7, "tank.flow": 3}]
    assert flow.values()[1:] == [{"tank.flow": 3}]


async def test_no_change_reaches_a_viewer_who_may_no_longer_watch(snapshot, broadcaster, tick):
    peer = Peer(broadcaster)
    await tick()
    peer.allowed = False
    snapshot.publish(Batch(TAGS, 1, [5, 2]))
    await tick()
    assert len(peer.sent) == 1
    assert peer.dismissed


async def updates_while_polling(snapshot, broadcaster, polls_ms):
    """When each update went out, with the time of the poll that it told of."""
    updates = []

    loop = asyncio.get_running_loop()
    peer, began_s = Peer(broadcaster), loop.time()
    await broadcaster.tick()

    def note(frame):
        if b"level" in frame:
            updates.append((1000 * (loop.time() - began_s), snapshot[TAGS[0]].time_ms))

    peer.send = note
    running = asyncio.create_task(broadcaster.run())
    for time_ms in polls_ms:
        await asyncio.sleep(began_s + time_ms / 1000 - loop.time())
        snapshot.publish(Batch(TAGS, time_ms, [time_ms, 2]))
    await asyncio.sleep(2 * TICK_S)
    running.cancel()

    return updates


@virtual_time
async def test_changes_go_out_at_once_and_a_late_poll_delays_only_the_next(snapshot, broadcaster):
    polls_ms = [20, 120, 310, 320, 420, 520, 620]
    updates = await updates_while_polling(snapshot, broadcaster, polls_ms)
    assert [polled_ms for _, polled_ms in updates] == polls_ms
    assert [polled_ms for sent_ms, polled_ms in updates if sent_ms > polled_ms + 10] == [320]


@virtual_time
async def test_faster_polls_make_ten_updates_a_second_and_the_last_is_told(snapshot, broadcaster):
    updates = await updates_while_polling(snapshot, broadcaster, range(10, 10_001, 10))
    assert 100 <= len(updates) <= 102
    assert min(after[0] - before[0] for before, after in pairwise(updates)) >= 49
    assert updates[-1][1] == 10_000


def test_the_limit_on_watched_tags_counts_equal_subscriptions_once(broadcaster, monkeypatch):
    monkeypatch.setattr(broadcast, "MAX_WATCHED_TAGS", 2)
    peers = [Peer(broadcaster), Peer(broadcaster)]
    with pytest.raises(Overloaded):
        Peer(broadcaster, ["other.tag"])
    for peer in peers:
        broadcaster.leave(peer)
    Peer(broadcaster, ["other.tag"])
