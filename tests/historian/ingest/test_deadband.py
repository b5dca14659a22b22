"""Policies, renames, clock steps and late samples."""

from concurrent.futures import Future
from contextlib import closing
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from drivers.readings import bad, stale
from scada_web.core.times import to_ms
from scada_web.historian.archive import MAX_LATE_VALUES, Archive
from scada_web.historian.event_log import EventFilter, find_events
from scada_web.project.loading.loader import load_project
from scada_web.project.renames.renaming import Renaming
from scada_web.project.store import ProjectStore
from tests.support.archive import T0, batch, on_sqlite
from tests.support.server import write_project

PROJECT = """
lines: {{lan: {{tcp: "127.0.0.1:1"}}}}
devices:
  {device}: {{line: lan, protocol: modbus-tcp, address: 1, {more} tags: {{{tags}}}}}
"""


@pytest.fixture
def configure(bench, tmp_path):
    def configure(at, device="a", more="", **tags):
        listed = ", ".join(f"{name}: {{holding: 0, {keys}}}" for name, keys in tags.items())
        text = PROJECT.format(device=device, more=more, tags=listed)
        project = ProjectStore(write_project(tmp_path / "project", text)).project
        bench.writer.configure(project, T0 + at)

    return configure


def messages(bench):
    return [event.message for event in find_events(bench.engine, EventFilter(), 1000)]


@on_sqlite
@pytest.mark.parametrize("at_once", [1, 4, 100])
def test_a_deadband_counts_from_the_last_stored_value(bench, configure, at_once):
    configure(0, x="archive: {deadband: 1}", big="archive: {deadband: 1}", all="")
    values = [10.0, 10.6, 11.0, 11.2, 10.4, bad("break"), 10.4, 10.0, float("inf"), 3, True, False]
    polls = [
        batch(n, {"a.x": value, "a.big": 2**63 + n, "a.all": n}) for n, value in enumerate(values)
    ]
    for start in range(0, len(polls), at_once):
        bench.commit(*polls[start : start + at_once])
    assert [at for at, _ in bench.stored("a.x")] == [0, 3, 5, 6, 8, 9, 10, 11]
    assert bench.stored("a.big") == [(n, 2**63 + n) for n in range(0, 12, 2)]
    assert len(bench.stored("a.all")) == len(values)


@on_sqlite
def test_an_interval_holds_back_values_but_never_a_change_of_quality(bench, configure):
    configure(0, x="archive: {interval: 2m}")
    bench.write("a.x", [(s * 1000, stale("lost") if s == 130 else s) for s in range(260)])
    assert [value for _, value in bench.stored("a.x")] == [0, 120, "stale", 131, 251]


@on_sqlite
def test_policies_follow_the_project(bench, configure):
    configure(0, x="archive: {deadband: 5}", never="archive: false")
    bench.commit(batch(0, {"a.x": 1, "a.never": 1}), batch(10, {"a.x": 2}))
    configure(15, x="")
    bench.write("a.x", [(20, 2)])
    configure(25, x="archive: false")
    bench.write("a.x", [(30, 3)])
    configure(35, x="")
    bench.write("a.x", [(40, 2)])
    assert bench.stored("a.x") == [(0, 1), (20, 2), (25, "stale"), (40, 2)]
    assert bench.stored("a.never") == []


@on_sqlite
def test_a_block_is_passed_over_only_while_none_of_it_is_archived(bench, tmp_path):
    def project(keys):
        tags = f"x: {{holding: 0, {keys}}}, y: {{holding: 1, archive: false}}"
        text = PROJECT.format(device="a", more="", tags=tags)
        return load_project(write_project(tmp_path / "project", text))

    first = batch(0, {"a.y": 0, "a.x": 1})
    with closing(Archive(bench.engine, tmp_path, lambda: T0 + 15)) as archive:
        archive.configure(project("archive: false"))
        archive.record(first)
        archive.configure(project(""))
        archive.record(first._replace(time_ms=T0 + 10))
    assert bench.stored("a.x") == [(10, 1), (15, "stale")]
    assert bench.stored("a.y") == []


def test_history_follows_a_renamed_tag_and_device(bench, configure):
    bench.writer.add([batch(0, {"a.old": 1, "a.y": 5})])
    bench.writer.pack()
    bench.writer.rename(Renaming({"a": "b", "b": "a"}, {"a.old": "b.x", "a.x": "b.old"}), T0 + 10)
    configure(10, "b", x="", y="")
    bench.commit(batch(11, {"a.old": 0}), batch(15, {"b.x": 2.5}))
    assert bench.stored("b.x") == [(0, 1), (10, "stale"), (15, 2.5)]
    assert bench.stored("b.y") == [(0, 5), (10, "stale")]
    assert bench.stored("a.old") == []
    assert len(messages(bench)) == 2


def run_with_clock(bench, folder, polls):
    now_ms = [T0 + polls[0][0]]
    with closing(Archive(bench.engine, folder, lambda: now_ms[0])) as archive:
        archive.start()
        for at, value in polls:
            now_ms[0] = T0 + at
            archive.record(batch(at, {"a.x": value}))


@on_sqlite
def test_a_step_forward_is_a_gap_and_an_event(bench, tmp_path):
    run_with_clock(bench, tmp_path, [(0, 1), (1000, 1), (3_601_000, 1)])
    assert bench.stored("a.x") == [(0, 1), (1001, "stale"), (3_601_000, 1), (3_601_001, "stale")]
    (message,) = messages(bench)
    assert "jumped forward by 1:00:00" in message


@on_sqlite
def test_a_step_back_keeps_both_passes(bench, tmp_path):
    second_pass = [(at, 9) for at in (0, 2000, 4000, 6000, 8000)]
    run_with_clock(bench, tmp_path, [(0, 1), (2000, 2), (4000, 3), *second_pass])
    both = [(0, 1), (0, 9), (2000, 2), (4000, 3), (4001, "stale"), (6000, 9), (8001, "stale")]
    assert bench.stored("a.x") == both
    (message,) = messages(bench)
    assert "set back by 0:00:04" in message


@on_sqlite
def test_the_hour_that_daylight_saving_repeats_is_two_hours(bench):
    kyiv = ZoneInfo("Europe/Kyiv")
    times = [to_ms(datetime(2026, 10, 25, 3, 30, tzinfo=kyiv, fold=fold)) - T0 for fold in (0, 1)]
    bench.write("a.x", list(zip(times, [1, 2], strict=True)))
    (_, first), (_, second) = rows = bench.export("a.x", kyiv)[1:]
    assert (first, second) == ("1", "2")
    assert [time[-6:] for time, _ in rows] == ["+03:00", "+02:00"]


def test_late_samples_are_stored_once_and_leave_the_live_series_alone(bench):
    late = [batch(at, {"a.x": at, "far.t": "on"}) for at in (200, 100, 200)]
    late.append(batch(300, {"a.x": stale("the log ends")}))
    bench.write("a.x", [(0, 1), (50, stale("lost")), (1000, 7)])
    for round_ in range(4):
        bench.writer.add_late(late, stored := Future())
        bench.write("a.x", [(2000 + round_, 7)])
        stored.result(0)
        if round_ == 1:
            bench.seal()
    bench.restart()
    bench.writer.commit()
    filled = [(100, 100), (200, 200), (300, "stale")]
    assert bench.stored("a.x") == [(0, 1), (50, "stale"), *filled, (1000, 7), (2004, "stale")]
    assert bench.stored("far.t") == [(100, "on"), (200, "on")]


@on_sqlite
def test_a_wrong_insert_is_refused_and_costs_no_other(bench, tmp_path):
    with closing(Archive(bench.engine, tmp_path)) as archive:
        with pytest.raises(ValueError, match="values at a time"):
            archive.insert([batch(0, {"a.x": 1})] * (MAX_LATE_VALUES + 1))
        with pytest.raises(ValueError, match="cannot be a tag's id"):
            archive.insert([batch(0, {"a.\0": 1})])
        wrong = archive.insert([batch(0, {"a.x": b"?"})])
        right = archive.insert([batch(1, {"a.x": 1})])
        archive.start()
        right.result(30)
        assert isinstance(wrong.exception(0), ValueError)
        assert bench.stored("a.x") == [(1, 1)]
