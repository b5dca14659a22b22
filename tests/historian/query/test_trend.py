import random

import pytest

from drivers.readings import bad, stale
from scada_web.historian.query import trend
from scada_web.historian.query.reader import Reader
from tests.support.archive import expected, on_sqlite


def test_it_opens_with_the_value_in_force_and_runs_into_the_head(bench):
    bench.write("a.x", [(0, 1), (1000, 2), (2000, 3)])
    bench.seal()
    bench.write("a.x", [(3000, 4), (4000, stale("lost")), (5000, 6)])
    assert bench.history("a.x", 1500, 3000) == [(1500, 2), (2000, 3), (3000, 4)]
    assert bench.history("a.x", 1000, 1999) == [(1000, 2)]
    assert bench.history("a.x", 2500, 2600) == [(2500, 3)]
    assert bench.history("a.x", 4500, 4600) == [(4500, "stale")]
    assert bench.history("a.x", -500, -1) == []
    assert bench.history("a.x", 10**11, 10**12) == []  # the future
    assert bench.history("a.never_read", 0, 5000) == []


@on_sqlite
@pytest.mark.parametrize("points", [1, 7, 40, 500])
@pytest.mark.parametrize("scale", [1, 0.25, 2**55 + 1])
def test_thinning_keeps_peaks_and_gaps_and_invents_nothing(bench, monkeypatch, points, scale):
    monkeypatch.setattr(trend, "_THIN_EVERY_SAMPLES", 3000)
    chance = random.Random(points)
    values = [(n % 2 * 10 + chance.randrange(10)) * scale for n in range(30_000)]
    values[20_111], values[7777], values[29_990] = 99 * scale, -99 * scale, 98 * scale
    values[15_000:17_000] = [bad("sensor break")] * 2000
    values[25_000] = stale("lost")
    pairs = [(n * 1000, value) for n, value in enumerate(values)]
    bench.write("a.x", pairs[:29_000])
    bench.seal()
    bench.write("a.x", pairs[29_000:])

    shown = bench.history("a.x", 0, 30_000_000, points)

    assert set(map(repr, shown)) <= set(map(repr, expected(pairs)))
    assert [at for at, _ in shown] == sorted({at for at, _ in shown})
    assert len(shown) <= 3 * points + 5
    musts = [20_111, 7777, 15_000, 17_000, 29_999] + [25_000, 25_001, 29_990] * (points > 1)
    assert set(expected(pairs[n] for n in musts)) <= set(shown)


@on_sqlite
def test_a_long_range_is_drawn_from_summaries(bench, monkeypatch):
    bench.write("a.on", [(n * 1000, n % 2 == 0) for n in range(60_000)])
    bench.seal()
    decoded, decode = [], Reader.decode
    monkeypatch.setattr(Reader, "decode", lambda *call: decoded.append(call) or decode(*call))
    shown = bench.history("a.on", 0, 60_000_000, 20)
    assert {repr(value) for _, value in shown} == {"True", "False"}
    assert len(decoded) == 1


@on_sqlite
def test_a_short_series_in_a_long_range_is_not_thinned(bench):
    pairs = [(n, n % 7) for n in range(900)]
    bench.write("a.x", pairs)
    bench.seal()
    assert bench.history("a.x", 0, 10**9) == pairs


@on_sqlite
def test_text_is_thinned_to_the_last_of_each_bucket(bench):
    bench.write("a.t", [(n, f"step {n}") for n in range(2000)])
    bench.seal()
    assert bench.history("a.t", 0, 1999, 2) == [(n, f"step {n}") for n in (0, 999, 1999)]
