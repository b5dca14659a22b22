from scada_web.core.database.states import StateStore, states
from tests.support.server import wait_until


def test_the_newest_state_is_saved_and_none_removes(bench):
    store = StateStore(bench.engine)
    store.put("alarm", "піч.hot", {"acknowledged": False})
    store.put("alarm", "gone", 1)
    store.start()
    store.put("total", "Gone", [2**63, 0.1]).result(30)
    store.put("alarm", "gone", None)
    store.put("alarm", "піч.hot", {"acknowledged": True})
    store.close()
    assert store.load("alarm") == {"піч.hot": {"acknowledged": True}}
    assert store.load("total") == {"Gone": [2**63, 0.1]}


def test_states_wait_for_a_failing_database(bench, caplog):
    states.drop(bench.engine)
    store = StateStore(bench.engine)
    store.start()
    saved = store.put("alarm", "a", 1)
    wait_until(lambda: "Cannot save states" in caplog.text)
    assert not saved.done()
    states.create(bench.engine)
    saved.result(30)
    store.close()
    assert store.load("alarm") == {"a": 1}
