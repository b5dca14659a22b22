"""The sending loop, tick by tick."""

import json

import pytest

from drivers.readings import stale
from scada_web.polling.snapshot import Snapshot
from scada_web.readings import Batch, flawed_batch
from scada_web.web import broadcast
from scada_web.web.broadcast import HEARTBEAT_TICKS, STALL_TICKS, TICK_S, Broadcaster, Overloaded

TAGS = ("tank.level", "tank.flow")


class Peer:
    allowed = True
    congested = False
    dismissed = False

    def __init__(self, broadcaster, tags=TAGS):
        self.sent = []
        broadcaster.join(self)
        broadcaster.subscribe(self, tags)

    async def send(self, text):
        self.sent.append(text)

    async def dismiss(self, reason):
        self.dismissed = True

    def values(self, part="value"):
        messages = [json.loads(text)["values"] for text in self.sent]
        return [{tag: reading[part] for tag, reading in message.items()} for message in messages]


@pytest.fixture
def snapshot():
    snapshot = Snapshot()
    snapshot.publish(Batch(TAGS, 0, [1, 2]))
    return snapshot


@pytest.fixture
def broadcaster(snapshot):
    return Broadcaster(snapshot)


async def test_equal_subscriptions_share_one_encoded_message(snapshot, broadcaster):
    one, other = Peer(broadcaster), Peer(broadcaster, TAGS[::-1])
    await broadcaster.tick()
    snapshot.publish(Batch(TAGS, 1, [1, 3]))
    await broadcaster.tick()
    assert one.values() == [{"tank.level": 1, "tank.flow": 2}, {"tank.flow": 3}]
    assert all(ours is theirs for ours, theirs in zip(one.sent, other.sent, strict=True))


async def test_a_new_time_alone_is_no_change_but_heartbeats_come(snapshot, broadcaster):
    peer = Peer(broadcaster)
    for time_ms in range(1 + round(1 / TICK_S)):
        snapshot.publish(Batch(TAGS, time_ms, [1, 2]))
        await broadcaster.tick()
    assert peer.values()[1:] == [{}, {}]


async def test_a_new_reason_is_a_change(snapshot, broadcaster):
    peer = Peer(broadcaster, TAGS[:1])
    for reason in ("no reply", "no reply", "line down"):
        snapshot.publish(flawed_batch(TAGS, 1, stale(reason)))
        await broadcaster.tick()
    assert peer.values("reason") == [{"tank.level": "no reply"}, {"tank.level": "line down"}]


async def test_a_newcomer_is_not_left_with_a_value_that_came_and_went(snapshot, broadcaster):
    Peer(broadcaster)
    await broadcaster.tick()
    snapshot.publish(Batch(TAGS, 1, [9, 2]))
    newcomer = Peer(broadcaster)
    snapshot.publish(Batch(TAGS, 2, [1, 2]))
    await broadcaster.tick()
    assert newcomer.values() == [{"tank.level": 1, "tank.flow": 2}]


async def test_a_removed_tag_does_not_stay_good(snapshot, broadcaster):
    peer = Peer(broadcaster)
    await broadcaster.tick()
    snapshot.remove(TAGS[:1])
    for _ in range(HEARTBEAT_TICKS):
        await broadcaster.tick()
    assert peer.values("quality")[1] == {"tank.level": "bad"}


async def test_a_congested_viewer_gets_nothing_and_then_the_whole(snapshot, broadcaster):
    peer = Peer(broadcaster)
    await broadcaster.tick()
    peer.congested = True
    for level in range(10, 20):
        snapshot.publish(Batch(TAGS, level, [level, 2]))
        await broadcaster.tick()
    peer.congested = False
    await broadcaster.tick()
    assert peer.values()[1:] == [{"tank.level": 19, "tank.flow": 2}]

    peer.congested = True
    for _ in range(STALL_TICKS + 2):
        await broadcaster.tick()
    assert peer.dismissed


async def test_whole_numbers_beyond_64_bits_arrive_exactly(snapshot, broadcaster):
    peer = Peer(broadcaster)
    snapshot.publish(Batch(TAGS, 1, [2**64 * 10, 2]))
    await broadcaster.tick()
    assert peer.values()[0]["tank.level"] == 2**64 * 10


def test_the_limit_on_watched_tags_counts_equal_subscriptions_once(broadcaster, monkeypatch):
    monkeypatch.setattr(broadcast, "MAX_WATCHED_TAGS", 2)
    peers = [Peer(broadcaster), Peer(broadcaster)]
    with pytest.raises(Overloaded):
        Peer(broadcaster, ["other.tag"])
    for peer in peers:
        broadcaster.leave(peer)
    Peer(broadcaster, ["other.tag"])
