from drivers.readings import bad, stale
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.readings import Batch, flawed_batch

PAIR = ("d.a", "d.b")


def test_stale_keeps_the_last_value_and_its_time_and_bad_has_none():
    snapshot = Snapshot()
    snapshot.publish(Batch(PAIR, 1000, [1, 2]))
    snapshot.publish(Batch(PAIR, 2000, [None, None], {0: stale("silent"), 1: bad("break")}))
    assert snapshot["d.a"] == (1, "stale", 1000, "silent")
    assert snapshot["d.b"] == (None, "bad", 2000, "break")


def test_a_tag_follows_whichever_batch_spoke_of_it_last():
    snapshot = Snapshot()
    snapshot.publish(Batch(PAIR, 1, [1, 2]))
    snapshot.publish(Batch(("d.b",), 2, [20]))
    assert [snapshot[tag].value for tag in PAIR] == [1, 20]
    snapshot.publish(Batch(PAIR, 3, [3, 4]))
    snapshot.publish(flawed_batch(("d.a",), 4, stale("silent")))
    snapshot.publish(Batch(PAIR, 5, [5, 6]))
    assert [snapshot[tag] for tag in PAIR] == [(5, "good", 5, None), (6, "good", 5, None)]


def test_reset_and_remove():
    snapshot = Snapshot()
    snapshot.publish(Batch(PAIR, 1, [1, 2]))
    snapshot.reset(["d.a"])
    snapshot.remove(["d.b"])
    assert snapshot.tags() == ["d.a"]
    assert snapshot["d.a"].to_json() == {
        "value": None,
        "quality": "stale",
        "time": None,
        "reason": "not read yet",
    }
