import random
import re
from pathlib import Path

import pytest
from sqlalchemy import event

from drivers.readings import Flaw, Quality
from scada_web.core.database import writing
from scada_web.core.events import Event, EventKind
from scada_web.historian.event_log import insert_events
from scada_web.historian.query.clock_breaks import Doubt, Stretch, save_stretch
from scada_web.historian.storage import retention
from scada_web.historian.storage.tables import (
    chunk_data_table,
    event_table,
    expired_table,
    uptime_table,
)
from scada_web.historian.storage.usage import measure_storage
from scada_web.project.model import ArchiveSettings
from tests.support.archive import T0, on_sqlite, states_in

HOUR = 3_600_000
DAY = 24 * HOUR
TAG = "pump.speed"
SETTINGS = ArchiveSettings("", retention_s=2 * 86400, summary_retention_s=4 * 86400)


def tidy(bench, *times_ms, settings=SETTINGS):
    for at in times_ms:
        while retention.clean_up_step(bench.engine, settings, T0 + at):
            pass


@pytest.fixture
def plant(bench):
    """Half an hour with a spike, a dip and two gaps, and an event."""
    values = [50 + second % 3 for second in range(1800)]
    values[100], values[900] = 999, -5
    values[700] = values[800] = Flaw(Quality.BAD, "sensor break")
    bench.write(TAG, [(second * 1000, value) for second, value in enumerate(values)])
    bench.seal()
    with writing(bench.engine) as connection:
        insert_events(connection, [Event(T0, EventKind.ERROR, "pump", "old")])
    tidy(bench, HOUR)
    return bench


def test_samples_go_first_and_summaries_still_draw_peaks_and_gaps(plant):
    before = plant.stored(TAG)
    tidy(plant, DAY, 2 * DAY)
    assert plant.stored(TAG) == before

    tidy(plant, 2 * DAY + 1_300_000)
    assert plant.stored(TAG) == before[1200:]
    assert len(plant.rows(chunk_data_table)) == 1
    drawn = plant.history(TAG, 0, HOUR)
    assert set(drawn) <= set(before)
    assert {before[i] for i in (100, 900, 700, 701, 800, 801, 1799)} <= set(drawn)
    assert plant.history(TAG, 700_500, 702_000) == [(700_500, "bad"), before[701]]
    assert plant.history(TAG, 700_200, 700_300, points=1) == [(700_200, "bad")]
    storage = measure_storage(plant.engine, T0 + 3 * DAY)
    assert (storage.oldest_summary_ms, storage.oldest_sample_ms) == (T0, T0 + 1_200_000)
    assert storage.size_bytes > 0
    assert (storage.free_bytes is None) == (storage.database != "SQLite")

    tidy(plant, 3 * DAY, 4 * DAY)
    assert "old" in [row["message"] for row in plant.rows(event_table)]
    tidy(plant, 5 * DAY)
    assert plant.history(TAG, 0, HOUR) == []
    assert "old" not in [row["message"] for row in plant.rows(event_table)]


def test_the_documented_query_sees_chunks_on_both_sides_of_the_retention(plant):
    tidy(plant, DAY, 2 * DAY, 2 * DAY + 700_000)
    assert len(plant.rows(expired_table)) == 1
    manual = (Path(__file__).parents[3] / "docs/databases.md").read_text(encoding="utf-8")
    query = re.search(r"```sql\n(.*?)```", manual, re.S)[1]
    query = query.replace("$__from", str(T0)).replace("$__to", str(T0 + HOUR))
    with plant.engine.connect() as connection:
        rows = connection.exec_driver_sql(query).all()
    assert [(row.time - T0 // 1000, row.min_value, row.max_value) for row in rows] == [
        (0, 50, 999),
        (600, -5, 52),
        (1200, 50, 52),
    ]
    assert rows[2].mean_value == pytest.approx(51, abs=0.01)


def tidy_after(bench, *runs):
    """Each run is its start and end after T0, and then the other fields of a stretch."""
    store = states_in(bench.engine)
    for number, (from_ms, to_ms, *rest) in enumerate(runs, 1):
        save_stretch(store, Stretch(number, T0 + from_ms, T0 + to_ms, *rest))
    tidy(bench, runs[-1][1])


@on_sqlite
@pytest.mark.parametrize("comes_back", [False, True])
def test_a_clock_that_jumps_years_ages_nothing(plant, comes_back):
    before, first, later = plant.stored(TAG), (0, HOUR), 3650 * DAY
    ahead = (later, later + DAY, None, Doubt.AHEAD)
    tidy_after(plant, first, ahead)
    assert plant.stored(TAG) == before
    if comes_back:
        tidy_after(plant, first, ahead, (DAY + 2 * HOUR, 3 * DAY))
    else:
        tidy_after(plant, first, (later, later + 2 * DAY, None, Doubt.AHEAD))
    assert plant.stored(TAG) == []
    assert (100_000, 999) in plant.history(TAG, 0, HOUR)


@on_sqlite
@pytest.mark.parametrize(
    ("runs", "is_kept"),
    [
        ([(0, 40 * HOUR), (60 * HOUR, 61 * HOUR)], True),  # the clock may be 20 h ahead
        ([(0, HOUR), (24 * HOUR, 49 * HOUR)], False),  # a day later, it is believed
        ([(0, HOUR), (7 * DAY, 8 * DAY)], True),
        ([(0, HOUR), (90 * DAY, 90 * DAY + 1, None, None, True)], False),  # confirmed
    ],
)
def test_which_pauses_age_history(plant, runs, is_kept):
    before = plant.stored(TAG)
    tidy_after(plant, *runs)
    assert plant.stored(TAG) == (before if is_kept else [])


@on_sqlite
def test_history_from_release_1_outlives_a_first_start_years_ahead(plant):
    before = plant.stored(TAG)
    with writing(plant.engine) as connection:
        connection.execute(uptime_table.insert().values(from_ms=T0, to_ms=T0 + HOUR))
    tidy(plant, 3650 * DAY)
    assert plant.stored(TAG) == before


def test_what_an_early_clock_stamped_is_kept_for_its_real_age(plant):
    before, early = plant.stored(TAG), (0, HOUR, None, Doubt.BEHIND)
    tidy_after(plant, (7 * DAY - HOUR, 7 * DAY), early, (7 * DAY + HOUR, 8 * DAY, 7 * DAY))
    assert plant.stored(TAG) == before
    assert "old" in [row["message"] for row in plant.rows(event_table)]
    tidy_after(plant, (7 * DAY - HOUR, 7 * DAY), early, (7 * DAY + HOUR, 12 * DAY, 7 * DAY))
    assert plant.stored(TAG) == []
    assert "old" not in [row["message"] for row in plant.rows(event_table)]


@on_sqlite
def test_a_step_that_fails_halfway_changes_nothing(plant, monkeypatch):
    before = plant.stored(TAG)
    tidy(plant, DAY, 2 * DAY)
    monkeypatch.setattr(retention, "STEP_ROWS", 1)
    assert retention.clean_up_step(plant.engine, SETTINGS, T0 + 3 * DAY)

    @event.listens_for(plant.engine, "before_cursor_execute")
    def fail(connection, cursor, statement, *_):
        if statement.startswith("DELETE FROM archive_chunk_data"):
            raise OSError("power cut")

    with pytest.raises(OSError, match="power cut"):
        tidy(plant, 3 * DAY)
    assert plant.stored(TAG) == before[600:]
    assert len(plant.rows(expired_table)) == 1


@on_sqlite
def test_growth_is_measured_and_space_is_given_back(bench):
    tidy(bench, 0)
    assert measure_storage(bench.engine, T0).days_left is None
    noise = random.Random(1)
    bench.write(TAG, [(at * 1000, noise.randbytes(500).hex()) for at in range(3000)])
    bench.seal()
    full = measure_storage(bench.engine, T0 + DAY // 2)
    assert full.growth_bytes_per_day == pytest.approx(3_000_000, rel=0.25)
    assert full.days_left == full.free_bytes / full.growth_bytes_per_day

    tidy(bench, DAY, 2 * DAY, 3 * DAY)
    files = Path(bench.engine.url.database).parent.glob("scada.db*")
    assert sum(file.stat().st_size for file in files) < 800_000 < full.size_bytes / 2
