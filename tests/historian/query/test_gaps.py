"""Every reader ends a value at the same moment, from what is in the database."""

import numpy as np
import pytest

from scada_web.core.database import reading
from scada_web.historian.archive import Archive
from scada_web.historian.export.files import Selection, export_samples
from scada_web.historian.export.styles import PlainCsv
from scada_web.historian.query.aggregate import aggregate
from scada_web.historian.query.gaps import COPIED_KIND, HOLD_KIND, IDLE, Horizon, read_mark
from scada_web.historian.query.reader import read_archive, read_moment
from scada_web.historian.query.request import ALL_TIME, TimeRange, choose_tags
from scada_web.historian.query.trend import read_history
from scada_web.links.opcua.history import _Series
from tests.support.archive import T0, UTC, batch, csv_rows, on_sqlite, plain, states_in
from tests.support.server import wait_until

TAG = "far.level"
SECOND, MINUTE, HOUR = 1000, 60_000, 3_600_000


def note(bench, kind, name, value):
    states = states_in(bench.engine)
    states.put(kind, name, value)


def insert(bench, pairs):
    bench.insert([batch(at, {TAG: value}) for at, value in pairs])


def trend(bench, present, start=0, points=1000):
    tags, span = choose_tags(bench.engine, TAG, []), TimeRange(T0 + start, T0 + present)
    return plain(read_history(bench.engine, tags, span, points, T0 + present)[TAG])


def check_readers(bench, present, expected):
    """`expected` is the tag's samples and gaps from time 0."""
    engine, tags = bench.engine, choose_tags(bench.engine, TAG, [])
    assert trend(bench, present) == expected
    with read_archive(engine) as reader:
        for backwards in (False, True):
            series = _Series(reader, tags[TAG], T0 + present, backwards=backwards)
            in_order = expected[::-1] if backwards else expected
            for count in (1, 2, 99):
                assert plain(series.first(ALL_TIME, count)) == in_order[:count]

    ends = [at for at, _ in expected[1:]] + [present]
    held = [(at, end, value) for (at, value), end in zip(expected, ends, strict=True)]
    buckets = aggregate(engine, tags[TAG], T0 + np.array([0, *ends]), T0 + present)
    assert buckets.good_ms.tolist() == [(value != "stale") * (end - at) for at, end, value in held]

    probes = {at: value for start, end, value in held for at in (start, end - 1)}
    bench.insert([batch(at, {"other.probe": 0}) for at in probes])
    both = choose_tags(engine, f"{TAG},other.probe", [])
    for at, value in probes.items():
        assert plain(read_moment(engine, tags, T0 + at, T0 + present)[TAG])[0][1] == value
        assert trend(bench, present, start=at)[0] == (at, value)
        wanted = Selection(both, TimeRange(T0 + at, T0 + present))
        file = export_samples(engine, wanted, PlainCsv(UTC), lambda: T0 + present)
        cells = [str(each).replace("stale", "#stale") for t, each in probes.items() if t >= at]
        assert [row[1] for row in csv_rows(b"".join(file).decode())[1:]] == cells


@on_sqlite
def test_after_a_crash_values_end_where_the_next_start_will_end_them(bench):
    bench.write(TAG, [(0, 1), (5 * SECOND, 2), (9 * SECOND, 2)])
    assert trend(bench, 12 * SECOND) == [(0, 1), (5 * SECOND, 2)]  # the next commit is not yet due
    expected = [(0, 1), (5 * SECOND, 2), (9 * SECOND + 1, "stale")]
    check_readers(bench, MINUTE, expected)
    bench.restart()
    bench.writer.commit()
    assert bench.stored(TAG) == expected


@on_sqlite
def test_a_slowly_polled_value_holds_while_the_server_runs(bench, tmp_path):
    archive = Archive(bench.engine, tmp_path / "data", lambda: bench.now_ms)
    archive.clock_watch.check = lambda: None  # the clock leaps here, and that is not under test
    archive.start()

    def idle_ms():
        with reading(bench.engine) as connection:
            return read_mark(connection, IDLE)

    try:
        archive.record(batch(0, {TAG: 1}))
        wait_until(lambda: bench.stored(TAG))
        bench.now_ms += HOUR
        wait_until(idle_ms)
        assert trend(bench, HOUR + SECOND) == [(0, 1)]
        assert trend(bench, HOUR + MINUTE) == [(0, 1), (1, "stale")]
    finally:
        archive.close()


def test_a_sites_values_end_where_the_copy_does(bench):
    insert(bench, [(0, 1), (30 * SECOND, 2)])
    note(bench, COPIED_KIND, "far", Horizon(T0 + 40 * SECOND, T0 + MINUTE)._asdict())
    note(bench, HOLD_KIND, TAG, HOUR)
    assert trend(bench, MINUTE) == [(0, 1), (30 * SECOND, 2)]
    check_readers(bench, 90 * SECOND, [(0, 1), (30 * SECOND, 2), (40 * SECOND + 1, "stale")])


@on_sqlite
def test_a_meters_record_holds_only_so_long_and_a_late_one_closes_the_gap(bench):
    insert(bench, [(0, 1), (HOUR, 2), (4 * HOUR, 3)])
    bench.seal()
    note(bench, HOLD_KIND, TAG, 2 * HOUR)
    gaps = [(3 * HOUR + 1, "stale"), (6 * HOUR + 1, "stale")]
    check_readers(bench, 9 * HOUR, [(0, 1), (HOUR, 2), gaps[0], (4 * HOUR, 3), gaps[1]])
    insert(bench, [(2 * HOUR, 9)])
    assert trend(bench, 5 * HOUR) == [(0, 1), (HOUR, 2), (2 * HOUR, 9), (4 * HOUR, 3)]


@on_sqlite
@pytest.mark.parametrize("points", [1, 20])
def test_thinning_a_meters_records_neither_hides_a_gap_nor_makes_one(bench, points):
    insert(bench, [(n * MINUTE, n % 7) for n in range(3000) if not 2000 < n < 2100])
    bench.seal()
    note(bench, HOLD_KIND, TAG, 17 * MINUTE)
    shown = trend(bench, 3000 * MINUTE, points=points)
    assert [at for at, value in shown if value == "stale"] == [2017 * MINUTE + 1]
