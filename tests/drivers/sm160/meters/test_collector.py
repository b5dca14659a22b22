"""The collector against files in memory and a real archive, on a clock of the test's."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from drivers import NoReply, Quality
from drivers.sm160.datagrams import FileTooLarge
from drivers.sm160.meters.collector import Collector, NoList, Task
from drivers.sm160.meters.live import meter_sample
from drivers.sm160.meters.mapping import MeterTag
from drivers.sm160.meters.progress import Progress, from_saved, to_saved
from scada_web.core.database import DatabaseError, open_database
from scada_web.core.times import to_ms
from scada_web.historian import archive as archive_module
from scada_web.historian.archive import Archive
from scada_web.historian.event_log import EventFilter, find_events
from scada_web.historian.ingest.backfill import Backfill
from tests.support.archive import stored
from tests.support.devices.meters import LIST, ONE, POWER, TOTAL, TWO, line, listing, path_of, write
from tests.support.devices.pushing import ArchiveFeed

NOON = datetime(2026, 1, 20, 12, tzinfo=UTC)
DAY, HOUR, MINUTE = timedelta(days=1), timedelta(hours=1), timedelta(minutes=1)
TAGS = [MeterTag("hub.one", ONE, TOTAL), MeterTag("hub.two", TWO, TOTAL)]


class Site:
    def __init__(self, archive, engine):
        self.feed = ArchiveFeed("hub", Backfill(archive, engine), lambda: to_ms(self.now))
        self.archive, self.engine = archive, engine
        self.files, self.reads, self.now = {LIST: listing(ONE, TWO)}, [], NOON
        self.progress, self.after_read = Progress(), lambda path: None

    async def fetch(self, path, offset):
        self.reads.append((path, offset))
        content = self.files.get(path)
        self.after_read(path)
        return None if content is None else content[offset:]

    def collect(self, tags=TAGS):
        """Each time as after a restart."""
        self.progress = from_saved(to_saved(self.progress))

        async def run():
            collector = Collector(Task(UTC, tags), self.progress, self.fetch, self.feed)
            await collector.read_recent()
            for day in collector.backlog():
                await collector.read_day(day)
            assert collector.backlog() == []

        asyncio.run(run())

    def totals(self, moment, one, two, **options):
        write(self.files, moment, 1, TOTAL, one, **options)
        write(self.files, moment, 2, TOTAL, two, **options)

    def values(self, tag):
        return [sample[1] for sample in stored(self.engine, tag)]

    def events(self, text=None):
        wanted = EventFilter(source="hub", text=text)
        return [each.message for each in find_events(self.engine, wanted, 99, oldest_first=True)]


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(archive_module, "COMMIT_PERIOD_S", 0.01)
    engine = open_database(f"sqlite:///{tmp_path}/scada.db")
    archive = Archive(engine, tmp_path)
    archive.start()
    yield Site(archive, engine)
    archive.close()
    engine.dispose()


def test_back_fill_is_bounded_and_copes_with_a_missing_day_and_either_spelling(site):
    for back, stem in (46, "arh_"), (45, "arh_"), (3, "arch_"), (0, "arh_"):
        site.totals(NOON - back * DAY, 100 - back, 900 - back, stem=stem)
    site.collect(TAGS[:1])
    assert site.values("hub.one") == [55, 97, 100]
    site.totals(NOON - 2 * DAY, 98, 898)
    site.collect()
    assert site.values("hub.one") == [55, 97, 98, 100]
    assert site.values("hub.two") == [855, 897, 898, 900]
    assert site.events() == []


def test_only_what_is_new_is_read_and_half_a_line_waits(site):
    for minute in range(20):
        write(site.files, NOON + minute * MINUTE, 1, TOTAL, minute)
    path, last = path_of(NOON), line(NOON + HOUR, 1, TOTAL, 20.25)
    size = len(site.files[path])
    site.files[path] += last[:-9]
    site.collect()
    site.files[path] += last[-9:] + last[:20]
    site.reads.clear()
    site.collect()
    assert [offset for read, offset in site.reads if read == path] == [size - 256]
    assert (site.values("hub.one"), site.events()) == ([*range(20), 20.25], [])
    site.now += 2 * DAY
    site.collect()
    (told,) = site.events()
    assert told.startswith("arh_20260120.xml, line 22 was skipped")


@pytest.mark.parametrize("padding", [0, 50], ids=["shorter", "longer"])
def test_a_replaced_file_is_read_again_and_nothing_is_stored_twice(site, padding):
    site.files[path_of(NOON)] = b"nonsense\n"
    write(site.files, NOON, 1, "EVD", 0, 'C="2003"')
    site.totals(NOON, 1, 2)
    kept = site.files[path_of(NOON)]
    site.files[path_of(NOON)] += 9 * line(NOON, 1, POWER, 7)
    site.collect()
    site.files[path_of(NOON)] = (
        kept + line(NOON + HOUR, 1, TOTAL, 3) + padding * line(NOON, 2, POWER, 8)
    )
    site.now += HOUR
    site.collect()
    assert site.values("hub.one") == [1, 3]
    assert site.events() == [
        "Mercury 230 no. 310879: the meter restarted",
        "arh_20260120.xml, line 1 was skipped: 'nonsense' is not a record",
        "arh_20260120.xml has shrunk or was replaced: it is read again",
    ]


def test_lost_progress_stores_nothing_twice(site):
    site.totals(NOON, 1, 2)
    write(site.files, NOON + MINUTE, 1, "EV", 0xA002)
    write(site.files, NOON + 2 * MINUTE, "self", "EVD", -3.5, 'C="1008"')
    for _ in range(2):
        site.progress = Progress()
        site.collect()
    assert site.values("hub.one") == [1, "stale"]
    assert site.events() == [
        "Mercury 230 no. 310879: the meter does not answer",
        "SM160: the SM160's clock was corrected by -3.5 s",
    ]


def test_progress_waits_for_the_archive(site):
    site.totals(NOON, 1, 2)
    site.archive.close()
    with pytest.raises(DatabaseError):
        site.collect()
    assert site.progress.days[NOON.date()].position.offset == 0


@pytest.mark.parametrize("when", ["between reads", "during a transfer"])
def test_swapped_prefixes_never_mix_two_meters(site, when):
    site.totals(NOON, 10, 500)
    site.collect(TAGS[:1])
    site.totals(NOON + HOUR, 11, 501)
    site.totals(NOON + 2 * HOUR, 502, 12)
    swapped = {LIST: listing(TWO, ONE)}
    if when == "between reads":
        site.files.update(swapped)
    site.after_read = lambda path: site.files.update(swapped) if path != LIST else None
    site.collect(TAGS[:1])
    site.collect(TAGS[:1])
    site.totals(NOON + 3 * HOUR, 503, 13)
    site.collect()  # the second is ticked only now, and its older records have the old prefix
    assert (site.values("hub.one"), site.values("hub.two")) == ([10, 13], [500, 503])
    changed, left_out = site.events()
    assert "dev$1 was Mercury 230 no. 310879 and is now Mercury 203 no. 77" in changed
    assert "not sure: dev$1 went to another meter" in left_out


def test_a_swap_in_an_outage_leaves_out_only_the_meters_that_it_concerns(site):
    site.files[LIST] = listing(ONE, TWO, "24-3")
    site.collect()
    site.totals(NOON + DAY, 1, 2)
    site.now += 5 * DAY
    site.files[LIST] = listing(ONE, "24-3", TWO)
    site.collect()
    assert site.values("hub.one") == [1]
    assert TWO not in site.progress.newest
    assert "24-3" not in site.progress.newest


@pytest.mark.parametrize("before", [(900, 20), (1, 9000)], ids=["falls", "one falls, one goes on"])
def test_counters_show_a_swap_from_before_the_first_look(site, before):
    site.totals(NOON - 3 * DAY, *before)
    for back in 2, 1, 0:
        site.totals(NOON - back * DAY, 30 - back, 910 - back)
    site.collect()
    assert (site.values("hub.one"), site.values("hub.two")) == ([28, 29, 30], [908, 909, 910])
    assert len(site.events("Records before 2026-01-18 12:00 are left out")) == 1


def test_a_counter_that_leaps_is_another_meters(site):
    for back, total in (2, 5), (1, 80_000), (0, 80_010):
        write(site.files, NOON - back * DAY, 1, TOTAL, total)
    site.collect()
    assert site.values("hub.one") == [80_000, 80_010]


def test_a_heavy_load_before_an_idle_day_is_no_leap(site):
    totals = [800_000, 812_000, 812_000]
    for back, total in zip((2, 1, 0), totals, strict=True):
        write(site.files, NOON - back * DAY, 1, TOTAL, total)
    site.collect()
    assert (site.values("hub.one"), site.events()) == (totals, [])


def test_a_failed_transfer_is_taken_up_again_and_a_huge_file_holds_up_no_other(site):
    for back in 4, 3, 2:
        site.totals(NOON - back * DAY, 10 - back, 0)
    faults = {path_of(NOON - 2 * DAY): FileTooLarge(9), path_of(NOON - 4 * DAY): NoReply("lost")}

    def fail(path):
        if path in faults:
            raise faults[path]

    site.after_read = fail
    with pytest.raises(NoReply):
        site.collect()
    del faults[path_of(NOON - 4 * DAY)]
    site.collect()
    assert site.values("hub.one") == [6, 7]
    assert len(site.events("2026-01-18 was not read")) == 1


@pytest.mark.parametrize("content", [None, b"", b'<r D="dev$1" K='])
def test_nothing_is_read_without_the_list(site, content):
    site.collect()
    site.files[LIST] = content
    with pytest.raises(NoList, match=r"serial\.xml"):
        site.collect()


@pytest.mark.parametrize(
    ("param", "age", "reason"),
    [
        (POWER, 74 * MINUTE, None),
        (POWER, 76 * MINUTE, "no new record for over 75 min"),
        (TOTAL, 24 * MINUTE, None),
        (TOTAL, 26 * MINUTE, "no new record for over 25 min"),
        (TOTAL, -HOUR, "in the future"),
    ],
)
def test_a_reading_is_good_for_as_long_as_records_keep_their_pace(site, param, age, reason):
    for back in 2, 1, 0:
        write(site.files, NOON - back * 5 * MINUTE, 1, param, 7 - back)
    site.collect([])
    value, time_ms, flaw = meter_sample(site.progress, ONE, param, to_ms(NOON + age), None)
    assert (value, time_ms, flaw and flaw.quality) == (7, to_ms(NOON), reason and Quality.STALE)
    assert not reason or reason in flaw.reason


def test_a_record_with_a_status_is_bad(site):
    write(site.files, NOON, 1, TOTAL, 5, 'T="3"')
    site.collect()
    value, _, flaw = meter_sample(site.progress, ONE, TOTAL, to_ms(NOON), None)
    assert (value, flaw.quality, site.values("hub.one")) == (None, Quality.BAD, ["bad"])
