import asyncio

import pytest

from drivers.readings import bad, stale
from scada_web.acquisition.computed.engine import ComputedTags
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.database import open_database
from scada_web.core.expressions import samples
from scada_web.core.readings import Batch, flawed_batch
from scada_web.core.times import steady_ms
from scada_web.project.loading.loader import load_project
from tests.support.archive import states_in
from tests.support.server import write_project

PROJECT = """
lines: {lan: {tcp: "127.0.0.1:1"}}
devices:
  d: {line: lan, protocol: modbus-tcp, address: 1, tags: {x: {holding: 0}, y: {holding: 1}}}
computed:
"""
X, Y = ("d.x",), ("d.y",)
TOTAL = 'sum: {expr: "total(d.x, 1s)"}'


class Bench:
    def __init__(self, folder):
        self.folder, self.steady_s, self.wall_ms = folder, 0.0, 10**12
        self.database = open_database(f"sqlite:///{folder / 'states.db'}")
        self.states = None

    def start(self, *lines):
        if self.states:
            self.engine.tick()
        self.states, self.snapshot, self.heard = states_in(self.database), Snapshot(), []
        self.snapshot.reset(X + Y)
        self.engine = ComputedTags(
            self.snapshot, self.states, lambda: self.wall_ms, lambda: self.steady_s
        )
        self.snapshot.listen(self.heard.append)
        self.edit(*lines)
        self.heard.clear()

    def edit(self, *lines):
        text = PROJECT + "".join(f"  {line}\n" for line in lines)
        self.engine.apply(load_project(write_project(self.folder, text)))

    def wait(self, seconds):
        self.steady_s += seconds
        self.wall_ms += round(1000 * seconds)

    async def poll(self, *outcomes):
        for outcome in outcomes:
            self.wait(1)
            if isinstance(outcome, tuple):
                self.snapshot.publish(flawed_batch(X, self.wall_ms, outcome))
            else:
                self.snapshot.publish(Batch(X, self.wall_ms, [outcome]))
            await asyncio.sleep(0)

    def __getitem__(self, name):
        return self.snapshot[f"computed.{name}"]


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    bench.database.dispose()


async def test_results_follow_their_cause_as_one_batch_without_glitches(bench):
    bench.start("zero: {expr: computed.twice - d.x - d.x}", "twice: {expr: d.x * 2}")
    for value in (3, 50):  # within one turn of the loop
        bench.snapshot.publish(Batch(X, bench.wall_ms, [value]))
    await asyncio.sleep(0)
    assert [list(batch.values) for batch in bench.heard] == [[3], [6, 0], [50], [100, 0]]
    assert bench.heard[1].tags is bench.heard[3].tags


async def test_an_unused_batch_is_looked_through_only_once(bench):
    class Counted(tuple):
        walks = 0

        def __iter__(self):
            self.walks += 1
            return super().__iter__()

    bench.start("twice: {expr: d.x * 2}")
    batch = Batch(Counted(Y), bench.wall_ms, [1])
    bench.snapshot.publish(batch)
    walks = batch.tags.walks
    bench.snapshot.publish(batch)
    await asyncio.sleep(0)
    assert (batch.tags.walks, bench.heard) == (walks, [batch, batch])


async def test_quality_flows_through(bench):
    bench.start("ratio: {expr: 10 / d.x}", "more: {expr: computed.ratio + 1}")
    assert bench["more"][:2] == (None, "stale")
    await bench.poll(5, stale("no reply"))
    assert bench["more"] == (3, "stale", bench.wall_ms - 1000, "d.x: no reply")
    await bench.poll(0)
    assert bench["more"] == (None, "bad", bench.wall_ms, "division by zero")


async def test_a_total_skips_gaps_and_ignores_the_clock(bench):
    bench.start(TOTAL, "hours: {expr: run_hours(d.x > 0)}")
    await bench.poll(10, 10, bad("open circuit"), 10)
    for step_ms in (3_600_000, -7_200_000, 3000):
        bench.wall_ms += step_ms
        await bench.poll(10)
    bench.wait(600)  # frozen
    await bench.poll(10)
    assert (bench["sum"].value, bench["hours"].value) == pytest.approx((40, 4 / 3600))


async def test_nothing_reaches_across_a_sleep_that_the_loops_clock_missed(bench, monkeypatch):
    bench.start("slope: {expr: derivative(d.x)}")
    await bench.poll(1, 2)
    monkeypatch.setattr(samples, "steady_ms", lambda: steady_ms() + 3_600_000)
    await bench.poll(3603)
    assert bench["slope"][:2] == (1, "stale")


async def test_a_reply_that_was_held_through_a_freeze_is_not_counted_across_it(bench):
    bench.start(TOTAL)
    await bench.poll(10, 10)
    bench.wait(600)
    bench.snapshot.publish(Batch(X, bench.wall_ms, [10], age_s=600))
    await bench.poll(10)
    assert bench["sum"].value == pytest.approx(20)


async def test_a_total_outlasts_restarts_edits_and_removal(bench):
    bench.start(TOTAL)
    await bench.poll(10, 10)
    bench.start(TOTAL)
    await bench.poll(10)
    assert bench["sum"].value == 10
    bench.edit(TOTAL, "other: {expr: d.y}")
    await bench.poll(10)
    bench.edit("other: {expr: d.y}")
    assert "computed.sum" not in bench.snapshot
    bench.edit('sum: {expr: "count(d.x > 99) + total(2 * d.x, 1s)"}')
    await bench.poll(10)
    assert bench["sum"].value == pytest.approx(40)


async def test_a_preset_shows_at_once_and_is_saved(bench):
    lines = ("starts: {expr: count(d.x > 0)}", "next: {expr: computed.starts + 1}")
    bench.start(*lines)
    await bench.poll(0, 1)
    bench.engine.preset("computed.starts", 70).result(10)
    assert bench["next"].value == 71
    for tag, value in [("starts", 0.5), ("starts", float("nan")), ("next", 0)]:
        with pytest.raises(ValueError, match=r"count|number"):
            bench.engine.preset(f"computed.{tag}", value)
    bench.start(*lines)
    await bench.poll(1, 0, 1)
    assert bench["starts"].value == 71


async def test_a_memory_tag_is_not_good_until_entered_and_then_is_kept_and_repeated(bench):
    bench.start("k: {type: float, writable: true}")
    assert bench["k"].quality == "stale"
    bench.engine.set("computed.k", 2.5)
    bench.start("k: {type: float, initial: 1, writable: true}")
    bench.wait(1)
    bench.engine.tick()
    assert bench["k"] == (2.5, "good", bench.wall_ms, None)
    bench.edit("k: {type: bool, writable: true}")
    assert bench["k"][:2] == (None, "stale")


async def test_repeating_a_memory_tag_is_no_sample(bench):
    bench.start("k: {type: float, initial: 2}", "slope: {expr: derivative(d.x * computed.k)}")
    for value in (1, 2, 3):
        await bench.poll(value)
        bench.wait(1)
        bench.engine.tick()
    assert bench["slope"].value == pytest.approx(1)
