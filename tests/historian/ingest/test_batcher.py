import random
from concurrent.futures import Future
from itertools import pairwise

import pytest
from sqlalchemy import event

from drivers.readings import bad, stale
from scada_web.core.events import Event, EventKind
from scada_web.historian.event_log import EventFilter, find_events
from scada_web.historian.query.reader import read_archive
from scada_web.historian.query.request import ALL_TIME
from scada_web.historian.storage.sealing import FULL_HEAD_SAMPLES
from scada_web.historian.storage.tables import chunk_data_table, chunk_table, head_table
from tests.support.archive import T0, Bench, batch, expected, on_sqlite


def rename_table(bench, old, new):
    with bench.engine.begin() as connection:
        connection.exec_driver_sql(f"ALTER TABLE {old} RENAME TO {new}")


def test_values_keep_their_type_in_the_head_and_in_chunks(bench):
    values = [True, 1, 1.0, "1", -(2**63), 2**64 - 1, 230.2, float("inf"), "", "Піч\0", 1e308]
    pairs = list(enumerate([*values, stale("no reply"), bad("sensor break"), 0, 0.0, -0.0, False]))
    bench.write("a.x", pairs)
    assert repr(bench.stored("a.x")) == repr(expected(pairs))
    bench.seal()
    assert not bench.rows(head_table)
    assert repr(bench.stored("a.x")) == repr(expected(pairs))


def test_names_differ_by_case_and_accent_in_any_script(bench):
    names = ["a.t", "a.T", "піч.т", "Піч.т", "a.é", "a.e", "炉.𠀋", "炉.𠀀"]
    bench.commit(batch(0, {name: number for number, name in enumerate(names)}))
    assert [bench.stored(name) for name in names] == [[(0, n)] for n in range(len(names))]


@on_sqlite
@pytest.mark.parametrize("at_once", [1, 3, 100])
def test_only_changes_are_stored(bench, at_once):
    numbers = [5, 5, 6, 6, stale("a"), stale("b"), 6, bad("c"), 6]
    texts = ["on", "on", "on", "off", "off", "on", "on", "on", 3]
    polls = [batch(n, {"a.n": numbers[n], "a.t": texts[n]}) for n in range(9)]
    for start in range(0, 9, at_once):
        bench.commit(*polls[start : start + at_once])
    assert bench.stored("a.n") == [(0, 5), (2, 6), (4, "stale"), (6, 6), (7, "bad"), (8, 6)]
    assert bench.stored("a.t") == [(0, "on"), (3, "off"), (5, "on"), (8, 3)]


@on_sqlite
@pytest.mark.parametrize("period_ms", [100, 7000, 29_000, 45_000])
def test_a_steady_value_is_stored_at_least_once_a_minute(bench, period_ms):
    bench.write("a.x", [(at, 1) for at in range(0, 600_000, period_ms)])
    times = [at for at, _ in bench.stored("a.x")]
    assert max(later - earlier for earlier, later in pairwise([*times, 600_000])) <= 60_000
    assert len(times) <= 20


def test_a_crash_leaves_one_gap_from_the_last_reply(bench):
    bench.write("a.x", [(0, 1), (1000, 1), (2000, 1)])
    for _ in range(2):
        bench.restart()
        bench.writer.commit()
    bench.write("a.x", [(9000, 1)])
    assert bench.stored("a.x") == [(0, 1), (2001, "stale"), (9000, 1)]


def test_slow_tags_fill_their_chunks(bench):
    for round_ in range(25):
        bench.write("a.x", [((round_ * 20 + n) * 30_000, 7) for n in range(20)])
        bench.seal()
    assert [chunk["count"] for chunk in bench.rows(chunk_table)] == [460, 40]
    assert len(bench.rows(chunk_data_table)) == 2


@on_sqlite
def test_full_shards_are_sealed_at_once_and_one_at_a_time(bench):
    tags = [f"a.t{n}" for n in range(512)]
    bench.commit(*(batch(n, dict.fromkeys(tags, n)) for n in range(599)))
    assert not bench.writer.seal_next()
    bench.commit(batch(599, dict.fromkeys(tags, 599)))
    assert bench.writer.seal_next()
    assert sum(row["count"] for row in bench.rows(head_table)) == FULL_HEAD_SAMPLES
    assert [chunk["count"] for chunk in bench.rows(chunk_table)] == [600] * 256


def test_summaries_weigh_by_time_and_leave_gaps_out(bench):
    bench.write("a.x", [(0, 10), (9000, 20), (10_000, stale("lost")), (50_000, 5)])
    bench.seal()
    (chunk,) = bench.rows(chunk_table)
    assert (chunk["mean"], chunk["good_ms"]) == (pytest.approx(11), 10_000)
    assert (chunk["max"], chunk["max_ms"], chunk["min"]) == (20, T0 + 9000, 5)
    assert (chunk["count"], chunk["good_count"], chunk["first"], chunk["last"]) == (4, 3, 10, 5)


def test_clock_steps_lose_nothing_and_chunks_never_overlap(bench):
    chance, written, at = random.Random(4), [], 0
    for _ in range(25):
        at += chance.choice([0, 0, -300, -5000, 20_000])
        pairs = []
        for _ in range(chance.choice([3, 200, 900])):
            at += chance.choice([0, 1, 10])
            pairs.append((at, len(written) + len(pairs)))
        bench.write("a.x", pairs)
        written += pairs
        if chance.random() < 0.7:
            bench.seal()
        assert bench.stored("a.x") == sorted(written)
    chunks = bench.rows(chunk_table)
    assert len(chunks) > 5
    assert all(earlier["end_ms"] < later["start_ms"] for earlier, later in pairwise(chunks))


def test_a_reader_is_not_disturbed_by_sealing(bench):
    bench.write("a.x", [(n, n) for n in range(10)])
    with read_archive(bench.engine) as reader:
        assert not list(reader.chunks(0, ALL_TIME))
        bench.seal()
        assert len(reader.head(0, ALL_TIME)) == 10
    assert not bench.rows(head_table)


def test_a_failed_sealing_changes_nothing_and_is_tried_again(bench):
    pairs = [(n, n) for n in range(10)]
    bench.write("a.x", pairs)
    rename_table(bench, "archive_chunk_data", "away")
    bench.seal()
    rename_table(bench, "away", "archive_chunk_data")
    assert bench.stored("a.x") == pairs
    bench.seal()
    assert (bench.stored("a.x"), bench.rows(head_table)) == (pairs, [])


def test_samples_and_events_wait_for_a_failing_database(bench):
    confirmed = Future()
    rename_table(bench, "archive_head", "away")
    bench.write("a.x", [(0, 1)])
    bench.writer.log(Event(T0 - 1, EventKind.CHANGE, "project", "edited"), confirmed)
    bench.write("a.x", [(1000, 2)])
    assert not confirmed.done()
    rename_table(bench, "away", "archive_head")
    bench.writer.commit()
    assert confirmed.done()
    assert bench.stored("a.x") == [(0, 1), (1000, 2)]
    kinds = [found.kind for found in find_events(bench.engine, EventFilter(), 10)]
    assert kinds == ["recovery", "error", "change"]


@on_sqlite
def test_a_commit_whose_confirmation_was_lost_is_not_doubled(bench):
    def commit_then_fail(connection):
        connection.connection.commit()
        raise OSError("connection reset")

    event.listen(bench.engine, "commit", commit_then_fail, once=True)
    bench.write("a.x", [(0, 1)])
    bench.write("a.x", [(1, 2)])
    assert bench.stored("a.x") == [(0, 1), (1, 2)]
    assert "connection reset" in find_events(bench.engine, EventFilter(), 10)[-1].message


@on_sqlite
def test_a_second_server_on_the_database_is_told_and_mixes_nothing_in(bench, caplog):
    other = Bench(bench.engine)
    bench.write("a.x", [(0, 1)])
    for n in range(3):
        other.write("b.y", [(n, 2 + n)])
    assert "another server" in caplog.text
    assert bench.stored("a.x") == [(0, 1)]
