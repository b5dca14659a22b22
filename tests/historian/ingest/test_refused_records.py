"""One record that the database refuses is set aside. If it refuses all, history waits."""

import json
from dataclasses import replace

import pytest
from sqlalchemy import text

from scada_web.core.database import writing
from scada_web.core.events import Event, EventKind
from scada_web.historian.backup.verify import Verification
from scada_web.historian.health import ArchiveState
from scada_web.historian.storage.tables import event_table, set_aside_table
from tests.support.archive import T0, batch, on_sqlite

TRIGGERS = {
    "sqlite": [
        "CREATE TRIGGER picky BEFORE INSERT ON {table} WHEN {when}"
        " BEGIN SELECT RAISE(ABORT, 'no poison'); END"
    ],
    "postgresql": [
        "CREATE FUNCTION picky() RETURNS trigger LANGUAGE plpgsql"
        " AS 'BEGIN RAISE EXCEPTION ''no poison''; END'",
        "CREATE CONSTRAINT TRIGGER picky AFTER INSERT ON {table} INITIALLY DEFERRED"
        " FOR EACH ROW WHEN ({when}) EXECUTE FUNCTION picky()",
    ],
    "mariadb": [
        "CREATE TRIGGER picky BEFORE INSERT ON {table} FOR EACH ROW"
        " IF {when} THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'no poison'; END IF"
    ],
}


def execute(bench, *statements):
    with writing(bench.engine) as connection:
        for statement in statements:
            connection.execute(text(statement))


def refuse(bench, table, when):
    triggers = TRIGGERS[bench.engine.dialect.name]
    execute(bench, *(each.format(table=table, when=when) for each in triggers))


def messages(bench):
    return [row["message"] for row in bench.rows(event_table)]


def test_only_the_refused_event_is_set_aside(bench, tmp_path):
    refuse(bench, "events", "NEW.message LIKE '%poison%'")  # and so the reason, if it is quoted
    for second, message in enumerate(["first", "poison", "last"]):
        bench.writer.add([batch(1000 * second, {"a.x": second})])
        bench.writer.log(Event(T0, EventKind.WRITE, "a.x", message))
        bench.writer.log(Event(T0, EventKind.WRITE, "a.x", str(second)))
        bench.writer.pack()
    bench.writer.commit()
    assert bench.stored("a.x") == [(0, 0), (1000, 1), (2000, 2)]
    note = "A record has been set aside. `scada-web verify` says more"
    assert messages(bench) == ["first", "0", "1", note, "last", "2"]
    assert bench.writer.health.state is ArchiveState.OK
    [kept] = bench.rows(set_aside_table)
    assert json.loads(kept["content"]) == {"events": [T0, "write", "a.x", "poison", None]}
    [(loss, _)] = Verification(tmp_path, bench.engine)
    assert loss.cause.startswith("The database refused an event of a.x (")


def test_a_refused_row_of_samples_is_a_gap(bench):
    refuse(bench, "archive_head", f"NEW.start_ms = {T0 + 1000}")
    for second in range(3):
        bench.write("a.x", [(1000 * second, second)])
    assert bench.stored("a.x") == [(0, 0), (1000, "stale"), (2000, 2)]
    [message] = messages(bench)
    assert "Samples lost: 1, from 2026-01-01T00:00:01.000Z to" in message


@on_sqlite
def test_a_refused_name_leaves_its_samples_to_no_other_tag(bench):
    refuse(bench, "archive_tags", "NEW.name = 'a.y'")
    bench.commit(batch(0, {"a.x": 1, "a.y": 2}))
    bench.restart()
    bench.write("a.z", [(1000, 3)])
    assert bench.stored("a.z") == [(1000, 3)]
    assert bench.stored("set-aside.1")[0] == (0, 2)


@on_sqlite
def test_an_event_that_cannot_be_sent_is_set_aside(bench):
    event = Event(T0, EventKind.WRITE, "a.x", "fine")
    bench.writer.log(replace(event, time_ms=2**70))
    bench.writer.log(event)
    bench.writer.commit()
    assert (messages(bench)[0], len(bench.rows(set_aside_table))) == ("fine", 1)


@pytest.mark.parametrize("how", ["trigger", "missing table"])
def test_a_database_that_refuses_everything_loses_nothing(bench, how):
    if how == "trigger":
        refuse(bench, "archive_head", "NEW.count > 0")
    else:
        execute(bench, "ALTER TABLE archive_head RENAME TO away")
    bench.write("a.x", [(0, 1)])
    assert bench.writer.health.state is ArchiveState.SPOOLING
    on_table = " ON archive_head" * (bench.engine.dialect.name == "postgresql")
    cure = f"DROP TRIGGER picky{on_table}"
    execute(bench, cure if how == "trigger" else "ALTER TABLE away RENAME TO archive_head")
    bench.writer.commit()
    assert (bench.stored("a.x"), bench.rows(set_aside_table)) == ([(0, 1)], [])
