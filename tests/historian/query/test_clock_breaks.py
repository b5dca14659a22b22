"""A meter is read while the clock does its worst. Readers must find the order of reading."""

import random
from datetime import date

import numpy as np
import pytest

from scada_web.core.database import open_database
from scada_web.core.readings import Batch
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.ingest.clock_watch import ClockWatch
from scada_web.historian.query.aggregate import timeline
from scada_web.historian.query.clock_breaks import Stretch, save_stretch
from scada_web.historian.query.reader import read_moment
from scada_web.historian.query.request import ALL_TIME, TimeRange
from scada_web.historian.reports.build import build_report
from scada_web.historian.reports.library import report_files
from scada_web.historian.reports.periods import Days
from scada_web.historian.reports.schedule import Schedule
from scada_web.historian.reports.store import ReportStore
from scada_web.historian.storage.samples import join
from scada_web.project.loading.loader import load_project
from tests.support.archive import T0, states_in, stored
from tests.support.plants.reports import PROJECT
from tests.support.server import write_project

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
YEARS = 5 * 365 * DAY
IN_1970 = -T0
TAG = "meter.water"
DEFINITION = f"""\
title: Use
rows: daily
period: day
schedule: true
columns: [{{tag: {TAG}, statistic: consumption, modulus: 100000000}}]
"""


class Server:
    """The clock's watch and the archive's writer, stepped by hand. The meter counts 120 an hour."""

    def __init__(self, folder):
        self.project = load_project(write_project(folder, PROJECT))
        (folder / "reports").mkdir()
        (folder / "reports/use.yaml").write_text(DEFINITION)
        self.engine = open_database(self.project.archive.url)
        self.true_ms, self.error_ms = T0 + 8 * HOUR, 0
        self.stretches, self.read, self.logged = {}, [], []

    def clock(self):
        return self.true_ms + self.error_ms

    def start(self, after_ms=MINUTE, error_ms=0):
        self.true_ms, self.error_ms = self.true_ms + after_ms, error_ms
        earlier = sorted(self.stretches.values())
        self.watch = ClockWatch(self.clock, earlier, self._keep, lambda: self.true_ms)
        self.writer = Batcher(self.engine, self.clock)
        self.writer.stretch = self.watch.stretch_number
        self.watch.start(self.writer.alive_ms, self._step, lambda kind, _: self.logged.append(kind))
        self.writer.begin_stretch(self.watch.stretch_number)
        return self

    def run(self, length_ms):
        batches = []
        for _ in range(length_ms // (4 * SECOND)):
            self.true_ms += 4 * SECOND
            self.watch.check()
            self.read.append(5000 + (self.true_ms - T0) / 30_000)
            batches.append(Batch((TAG,), self.clock(), (self.read[-1],)))
        self.writer.add(batches)
        return self.flush()

    def set_clock(self, error_ms):
        self.error_ms = error_ms
        self.watch.check()
        return self

    def stop(self):
        self.watch.stop()
        self.writer.end(None, self.clock())
        return self.flush()

    def flush(self):
        self.writer.commit()
        store = states_in(self.engine)
        for stretch in self.stretches.values():
            save_stretch(store, stretch)
        return self

    def timeline(self, from_ms=ALL_TIME.from_ms, to_ms=ALL_TIME.to_ms):
        return join(list(timeline(self.engine, 0, TimeRange(from_ms, to_ms), self.clock() + 1)))

    def used_by_day(self):
        definition = report_files(self.project)[0].definition
        days = Days(date(2026, 1, 1), date(2026, 1, 31))
        report = build_report(self.engine, self.project, definition, days, self.clock() + 1)
        return [row.cells[0].value or 0 for row in report.rows]

    def make_reports(self):
        schedule = Schedule(self.engine, self.clock, lambda: not self.watch.doubt())
        assert not any(schedule.steps(self.project))
        kept = ReportStore(self.project.folder).results()
        return {each.id.removeprefix("use_")[11:]: each.path.read_bytes() for each in kept}

    def _keep(self, stretch):
        self.stretches[stretch.number] = stretch

    def _step(self, step, number):
        self.writer.end(None, step.from_ms)
        self.writer.begin_stretch(number)


@pytest.fixture
def server(tmp_path):
    server = Server(tmp_path)
    yield server.start().run(20 * MINUTE)
    server.engine.dispose()


def good(samples):
    return [value for value in samples.values() if value is not None]


def test_a_start_with_the_time_of_the_shutdown(server):
    server.stop().start(62 * HOUR, -62 * HOUR).run(32 * SECOND).set_clock(0).run(10 * MINUTE)
    used = server.used_by_day()
    assert sum(used) == pytest.approx(server.read[-1] - server.read[0])
    assert used[0] == pytest.approx(40, abs=0.2)  # the rest was not used on that day
    assert server.logged == []


@pytest.mark.parametrize("error_ms", [-62 * HOUR, IN_1970, -7 * DAY, YEARS])
def test_a_weekend_whose_length_no_step_shows(server, error_ms):
    server.stop().start(62 * HOUR, error_ms).run(32 * SECOND).stop().start().run(10 * MINUTE)
    assert sum(server.used_by_day()) == pytest.approx(server.read[-1] - server.read[0])


def test_a_shutdown_that_a_fast_clock_made_look_short(server):
    server.set_clock(8 * HOUR).run(MINUTE).stop().start(9 * HOUR).run(10 * MINUTE)
    assert sum(server.used_by_day()) == pytest.approx(server.read[-1] - server.read[0])


@pytest.mark.parametrize("error_ms", [-30 * SECOND, 2 * MINUTE])
def test_a_step_that_is_undone_misdates_nothing(server, error_ms):
    server.stop().start().run(MINUTE).set_clock(error_ms).run(5 * MINUTE).set_clock(0).run(MINUTE)
    whole = server.timeline()
    times = whole.times[np.isfinite(whole.numbers())]
    assert (5000 + (times - T0) / 30_000).tolist() == server.read


@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize("error_ms", [IN_1970, -7 * DAY, -10 * MINUTE, YEARS])
def test_a_wrong_clock_for_a_while(server, error_ms, is_restarted):
    for error in (error_ms, 0):
        server.stop().start(error_ms=error) if is_restarted else server.set_clock(error)
        server.run(5 * MINUTE)
        assert bool(server.watch.doubt()) == bool(error)
        last = [value for _, value in stored(server.engine, TAG, last=3)]
        assert last == server.read[-3:]
        now = read_moment(server.engine, {TAG: 0}, server.clock(), server.clock())
        assert now[TAG].values() == server.read[-1:]
    assert server.logged == ["error", "recovery"]
    assert server.used_by_day() == [pytest.approx(server.read[-1] - server.read[0])]


@pytest.mark.parametrize("seed", [0, 2, 4, 10, 20, 41, 61])
def test_any_sequence_gives_each_reading_once_and_in_order(server, seed):
    chance = random.Random(seed)
    errors = [0, 0, IN_1970, -7 * DAY, -HOUR, -10 * SECOND, 10 * MINUTE, 3 * DAY, YEARS]
    for error_ms in [*chance.choices(errors, k=6), 0]:
        if (how := chance.choice(["step", "stop", "crash"])) == "step":
            server.set_clock(error_ms)
        else:
            pause_ms = chance.choice([MINUTE, 62 * HOUR])
            error_ms = chance.choice([error_ms, error_ms and server.error_ms - pause_ms])
            (server.stop() if how == "stop" else server).start(pause_ms, error_ms)
        server.run(chance.choice([40 * SECOND, 5 * MINUTE]))
        if chance.random() < 0.5:
            server.writer.db_writer.seal_next(0)
    server.watch.confirm()
    server.flush()
    whole = server.timeline()
    assert good(whole) == server.read
    assert (np.diff(whole.times) >= 0).all()
    assert sum(server.used_by_day()) == pytest.approx(server.read[-1] - server.read[0])
    cut_ms = int(chance.choice(whole.times))
    after = server.timeline(cut_ms + 1)
    assert good(server.timeline(to_ms=cut_ms)) + good(after[after.times > cut_ms]) == server.read
    last = [value for _, value in stored(server.engine, TAG, last=10**6) if value != "stale"]
    assert last == server.read


def test_samples_from_years_ahead_do_not_count_again_when_that_date_comes(server):
    server.set_clock(YEARS).run(5 * MINUTE).set_clock(0).run(MINUTE).stop()
    server.start(YEARS - 10 * MINUTE).run(20 * MINUTE)
    assert good(server.timeline(T0 + YEARS)) == server.read[-300:]


@pytest.mark.parametrize("error_ms", [IN_1970, -7 * DAY, -10 * MINUTE, YEARS])
def test_a_crash_is_a_gap(server, error_ms):
    crashed_ms = server.clock()
    server.start(HOUR, error_ms - HOUR).run(MINUTE).start(HOUR).run(MINUTE)
    assert server.timeline(crashed_ms + SECOND, crashed_ms + MINUTE).values()[0] is None


@pytest.mark.parametrize("pause_ms", [SECOND, 62 * HOUR, 21 * DAY, 200 * DAY])
def test_shutdowns_and_small_corrections_raise_nothing(server, pause_ms):
    server.set_clock(-800).run(MINUTE).set_clock(-3000).run(MINUTE).stop().start(pause_ms)
    assert (server.watch.doubt(), server.logged) == (None, [])


def test_a_jump_of_months_is_doubted_and_a_restart_does_not_settle_it(server):
    server.start().run(2 * HOUR)
    server.set_clock(100 * DAY)
    assert server.watch.doubt()
    server.stop()
    assert server.start(error_ms=100 * DAY).watch.doubt()


def test_a_clock_that_was_fast_is_trusted_once_it_has_caught_up(server):
    server.set_clock(-5 * MINUTE).run(3 * MINUTE)
    assert "history already reaches 2026-01-01 08:21 UTC" in server.watch.doubt()
    assert server.run(2 * MINUTE).watch.doubt() is None


@pytest.mark.parametrize(
    ("error_ms", "is_settled"), [(-YEARS, True), (YEARS, True), (IN_1970, False)]
)
def test_an_admin_settles_what_the_server_cannot_know(server, error_ms, is_settled):
    server.stop().start(error_ms=error_ms).run(MINUTE).stop().start(error_ms=error_ms)
    assert server.watch.doubt()
    assert abs(server.watch.trusted_ms() - server.true_ms) <= 2 * MINUTE
    assert server.watch.confirm() == is_settled
    server.run(MINUTE).stop().start(error_ms=error_ms)
    assert (server.watch.doubt() is None) == is_settled


@pytest.mark.parametrize("error_ms", [IN_1970, -7 * DAY, YEARS])
def test_a_wrong_clock_makes_no_report_and_holds_up_none(server, error_ms):
    assert server.make_reports() == {}
    saved = server.stop().start(DAY).run(MINUTE).make_reports()
    assert list(saved) == ["2026-01-01"]
    assert server.stop().start(DAY, error_ms).run(MINUTE).make_reports() == saved
    later = server.set_clock(0).run(MINUTE).make_reports()
    assert later == saved | {"2026-01-02": later["2026-01-02"]}


def test_a_report_that_was_made_too_early_stays_beside_the_right_one(server):
    server.make_reports()
    early = server.set_clock(2 * DAY).run(MINUTE).make_reports()
    server.set_clock(0).run(20 * MINUTE).make_reports()
    later = server.stop().start(DAY).run(MINUTE).make_reports()
    assert later == early | {"2026-01-01_2": later["2026-01-01_2"]}


def test_no_report_is_made_of_the_time_before_the_first_start(server):
    ReportStore(server.project.folder).set_next_day("use", date(1970, 1, 1))
    assert server.make_reports() == {}


def test_the_days_that_a_first_step_skips_get_no_empty_reports(server):
    server.make_reports()
    assert list(server.set_clock(7 * DAY).run(MINUTE).make_reports()) == ["2026-01-01"]


def test_history_from_release_1_shows_that_the_clock_is_behind():
    saved = []
    watch = ClockWatch(lambda: T0 - DAY, [], saved.append)
    watch.start(T0, print, print)
    assert watch.doubt()
    assert saved[0] == Stretch(0, T0, T0)
