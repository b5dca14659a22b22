"""Alarm transitions in each kind of database."""

from scada_web.alarms import health, journal
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.model import Alarm
from scada_web.core.database import writing
from scada_web.core.events import Event, EventKind
from scada_web.historian.event_log import insert_events
from scada_web.project.model import Priority
from tests.support.archive import append_transitions

MINUTE_MS = 60_000


def test_past_states_health_and_trimming(bench):
    now_ms, seen = 0, []
    engine = AlarmEngine(lambda: now_ms)
    engine.listen(seen.append)
    engine.define({name: Alarm(name, "above", Priority.LOW, "Жарко") for name in ("a", "A")})
    engine.activate("a", "for good", value=2**70)
    for second in range(0, 240, 20):
        now_ms = 20 * MINUTE_MS + 1000 * second
        engine.activate("A", "again")
        now_ms += 1000
        engine.clear("A", "over")
    now_ms = 50 * MINUTE_MS
    engine.acknowledge("A", "operator1")
    append_transitions(bench.engine, seen[:6])
    append_transitions(bench.engine, seen[6:])

    def at(time_ms):
        return {alarm.id: alarm.state for alarm in journal.states_at(bench.engine, time_ms)}

    assert at(-1) == {}
    assert at(20 * MINUTE_MS) == {"a": "unacknowledged", "A": "unacknowledged"}
    assert at(20 * MINUTE_MS + 41_000) == {"a": "unacknowledged", "A": "returned"}
    assert at(now_ms) == {"a": "unacknowledged"}

    found = health.measure(bench.engine, 0, 60 * MINUTE_MS, engine.abnormal(), health.DAY_MS)
    assert [each["count"] for each in found["rate"]] == [1, 0, 12, 0, 0, 0]
    assert [each["count"] for each in found["floods"]] == [12]
    names = {
        key: [each["id"] for each in found[key]] for key in ("worst", "chattering", "standing")
    }
    assert names == {"worst": ["A", "a"], "chattering": ["A"], "standing": ["a"]}

    with writing(bench.engine) as connection:
        insert_events(connection, [Event(30 * MINUTE_MS, EventKind.SERVER, "server", "Started")])
    assert journal.trim(bench.engine)
    assert at(20 * MINUTE_MS) == {"a": "unacknowledged"}
    assert at(30 * MINUTE_MS)["A"] == "returned"
    assert journal.last_states(bench.engine) == engine.abnormal()
