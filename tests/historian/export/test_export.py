import random
from zoneinfo import ZoneInfo

import pytest

from drivers.readings import bad, stale
from scada_web.historian.export.files import Layout
from scada_web.historian.query import windows
from scada_web.historian.query.request import ALL_TIME, TimeRange
from tests.support.archive import T0, batch, on_sqlite, plain


def second(number):
    return f"2026-01-01T00:00:0{number}.000Z"


@pytest.fixture
def plant(bench):
    bench.commit(batch(0, {"p.speed": -1.5, "p.on": True}), batch(1000, {"піч.t": 20}))
    bench.seal()
    bench.commit(
        batch(2000, {"p.speed": stale("lost"), "p.on": False}),
        batch(3000, {"піч.t": bad("sensor break")}),
    )
    return bench


def test_long(plant):
    assert plant.export(layout=Layout.LONG) == [
        ["time", "tag", "value", "quality"],
        [second(0), "p.speed", "-1.5", "good"],
        [second(0), "p.on", "1", "good"],
        [second(1), "піч.t", "20", "good"],
        [second(2), "p.speed", "", "stale"],
        [second(2), "p.on", "0", "good"],
        [second(3), "піч.t", "", "bad"],
    ]


def test_wide_shows_what_is_in_force_and_names_what_is_not_good(plant):
    assert plant.export("піч.t, p.speed,idle.tag") == [
        ["time", "піч.t", "p.speed", "idle.tag"],
        [second(0), "", "-1.5", ""],
        [second(1), "20", "-1.5", ""],
        [second(2), "20", "#stale", ""],
        [second(3), "#bad", "#stale", ""],
    ]


def test_a_range_includes_both_ends_and_starts_from_the_values_in_force(plant):
    span = TimeRange(T0 + 1000, T0 + 2000)
    assert plant.export("p.on,піч.t", span=span, zone=ZoneInfo("Europe/Kyiv"))[1:] == [
        ["2026-01-01T02:00:01.000+02:00", "1", "20"],
        ["2026-01-01T02:00:02.000+02:00", "0", "20"],
    ]


@on_sqlite
def test_nothing_stored_gives_the_header(bench):
    assert bench.export("idle.tag", last=300) == [["time", "idle.tag"]]


@on_sqlite
def test_two_samples_in_a_millisecond_are_two_rows(bench):
    bench.write("a.x", [(0, 1), (0, 2), (0, 3)])
    assert bench.export(last=2)[1:] == [[second(0), "2"], [second(0), "3"]]


@on_sqlite
@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("-5", "'-5"),
        ("+x", "'+x"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("\tx", "'\tx"),
        ("a;=1", "a;'=1"),
        ("#stale", "'#stale"),
        ('a,"b"\r\nc', 'a,"b"\r\nc'),
        ("PT-100", "PT-100"),
        (-5, "-5"),
        (-1e-07, "-1e-07"),
        (2**64 - 1, "18446744073709551615"),
    ],
)
def test_text_stays_text_and_numbers_stay_numbers(bench, value, cell):
    bench.write("a.x", [(0, value)])
    assert bench.export()[1][1] == bench.export(layout=Layout.LONG)[1][2] == cell


@pytest.mark.parametrize("last", [None, 1, 300, 1500])
def test_windows_are_bounded_and_miss_nothing_while_the_archive_changes(bench, monkeypatch, last):
    monkeypatch.setattr(windows, "WINDOW_SAMPLES", 200)
    chance, written, at = random.Random(1), {0: [], 1: [], 2: []}, 0
    bench.commit(batch(0, {"a.0": -1, "a.1": -1, "a.2": -1}))
    polls = []
    for count in range(4000):
        at += 10**10 if count % 1500 == 0 else chance.choice([0, 1, 1000])
        tag = chance.choices([0, 1, 2], [60, 39, 1])[0]
        written[tag].append((at, tag, count))
        polls.append(batch(at, {f"a.{tag}": count}))
    bench.commit(*polls[:3500])
    bench.seal()
    bench.commit(*polls[3500:])

    found = []
    for columns, samples in windows.read_windows(bench.engine, [0, 1, 2], ALL_TIME, last):
        assert len(samples) <= 400
        found += [(t, c, value) for c, (t, value) in zip(columns, plain(samples), strict=True)]
        bench.write("a.0", [(at + 1 + len(found), -len(found))])
        bench.seal()

    tails = [[(0, tag, -1), *rows][-(last or 10**6) :] for tag, rows in written.items()]
    assert found == sorted(row for tail in tails for row in tail)
