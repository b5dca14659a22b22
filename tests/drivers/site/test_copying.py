"""Copying between two real archives, with the broker left out."""

import random

import pytest

from drivers.readings import bad, stale
from drivers.site.copying import Copier, CopyProgress
from drivers.site.rpc import Silence
from drivers.site.wire_format import AskLate, Late, pack, read_answer
from scada_web.core.database import open_database
from scada_web.historian.ingest.backfill import Backfill
from scada_web.historian.ingest.backfill_log import EVERY_DEVICE, BackfillLog
from scada_web.historian.query.gaps import HOLD_KIND
from scada_web.links.sites.pages import read_page
from scada_web.project.loading.loader import load_project
from tests.support.archive import T0, Bench, batch, states_in
from tests.support.devices.pushing import ArchiveFeed
from tests.support.server import write_project

CENTRE = """\
lines: {broker: {tcp: "127.0.0.1:9"}}
devices:
  north:
    line: broker
    protocol: site
    site: north
    tags: {a: {source: pump.a}, b: {source: pump.b}, c: {source: meter.c}}
"""


class Rig:
    def __init__(self, folder):
        self.site = Bench(open_database(f"sqlite:///{folder}/site.db"))
        self.centre = Bench(open_database(f"sqlite:///{folder}/centre.db"))
        self.project = load_project(write_project(folder / "project", CENTRE))
        self.late = BackfillLog(states_in(self.site.engine), lambda: T0)
        self.site_backfill = Backfill(self.site, self.site.engine, self.late)
        progress = CopyProgress(site="north", backfill_s=0, first_ms=T0)
        self.feed = ArchiveFeed("north", Backfill(self.centre, self.centre.engine), lambda: T0)
        self.follow(self.project)
        self.copier = Copier(progress, self.feed, 60)
        self.now_ms = T0
        self.losses, self.sent = random.Random(1), 0

    def follow(self, project):
        self.feed.points = {name: tag.point for name, tag in project.devices["north"].tags.items()}
        self.feed.archived = self.feed.points.keys()

    async def ask(self, question, kind, timeout_s):
        if self.losses.random() < 0.15:
            raise Silence("lost")
        if isinstance(question, AskLate):
            return Late(number=self.late.number, from_ms=self.late.since(question.after))
        page = read_answer(pack(read_page(self.site.engine, self.project, question, self.now_ms)))
        assert sum(len(run.values) for run in page.runs) <= 2 * question.limit
        self.sent += sum(len(run.values) for run in page.runs)
        return page

    async def copy(self):
        self.sent = 0
        while True:
            try:
                if not await self.copier.copy_round(self, self.now_ms, {"pump.a", "pump.b"}):
                    return
            except Silence:
                continue

    def check(self):
        for name, source in (("a", "pump.a"), ("b", "pump.b"), ("c", "meter.c")):
            assert repr(self.centre.stored(f"north.{name}")) == repr(self.site.stored(source))


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.site.engine.dispose()
    rig.centre.engine.dispose()


def polls(start, stop):
    odd = [bad("broken"), stale("silent"), 2**64 - 1, -0.0, True, "текст", 7]
    return [
        batch(100 * n, {"pump.a": n / 10, "pump.b": odd[n // 3 % 7]}) for n in range(start, stop)
    ]


async def test_sealed_and_unsealed_samples_are_copied_once_over_a_lossy_link(rig):
    rig.site.commit(*polls(0, 4000))
    rig.site.seal()
    rig.site.commit(*polls(4000, 5500))
    await rig.copy()
    rig.check()
    assert len(rig.centre.stored("north.a")) == 5500

    rig.centre.seal()
    rig.site.commit(*polls(5500, 5510))
    await rig.copy()
    rig.check()
    assert rig.sent < 40


async def test_a_meters_late_records_are_copied_and_nothing_else_is_sent_again(rig):
    rig.site.commit(*polls(0, 500))
    await rig.copy()
    await rig.site_backfill.store([batch(2000, {"meter.c": 5.0}), batch(900, {"meter.c": 4.0})])
    await rig.copy()
    assert rig.centre.stored("north.c") == [(900, 4.0), (2000, 5.0)]
    assert rig.sent < 30


async def test_samples_from_after_a_clock_was_set_back_are_copied(rig):
    rig.site.commit(*polls(0, 300))
    await rig.copy()
    rig.site.commit(batch(10_050, {"pump.a": -1.0}), *polls(300, 400))
    rig.late.note(EVERY_DEVICE, T0 + 10_000)
    await rig.copy()
    rig.check()


async def test_the_copy_is_not_whole_while_the_sites_own_database_is_behind(rig):
    rig.site.commit(*polls(0, 100))
    rig.now_ms = T0 + 600_000
    await rig.copy()
    assert T0 < rig.copier.whole_until_ms < T0 + 10_000


async def test_the_centre_learns_how_long_a_meters_records_hold(rig):
    rig.site.insert([batch(0, {"north.a": 1.0})])
    states = states_in(rig.site.engine)
    states.put(HOLD_KIND, "north.a", 4_500_000)
    rig.copier.progress.tags["relayed"] = "north.a", T0  # logged in the rig's project
    await rig.copy()
    assert rig.copier.holds_ms == {"relayed": 4_500_000}


async def test_nothing_from_before_the_first_time_is_copied(rig):
    rig.site.commit(*polls(-50, 50))
    rig.late.note(EVERY_DEVICE, 0)
    await rig.copy()
    assert rig.centre.stored("north.a") == rig.site.stored("pump.a")[50:]


async def test_a_tag_that_is_no_longer_wanted_ends_in_a_gap(rig, tmp_path):
    rig.site.commit(*polls(0, 100))
    await rig.copy()
    fewer = load_project(
        write_project(tmp_path / "fewer", CENTRE.replace("a: {source: pump.a},", ""))
    )
    rig.follow(fewer)
    await rig.copy()
    assert rig.centre.stored("north.a")[-1][1] == "stale"
    assert "a" not in rig.copier.progress.tags


def test_the_late_log_stays_small_survives_a_restart_and_never_goes_back_too_little(rig):
    states = states_in(rig.site.engine)
    late, chance, notes = BackfillLog(states, lambda: 0), random.Random(2), []
    for step in range(1000):
        notes.append(1000 * step - chance.randrange(3000))
        late.note("meter", notes[-1])
    assert len(states.load("late")["meter"]) <= 50
    late = BackfillLog(states, lambda: 0)
    assert all(late.since(seen)["meter"] <= min(notes[seen:]) for seen in range(1000))
    assert late.since(995) == {"meter": min(notes[995:])}
    assert late.since(1000) == {}
