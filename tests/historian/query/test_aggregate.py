import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada_web.historian.query.aggregate import Buckets, aggregate
from scada_web.historian.query.request import choose_tags
from scada_web.historian.storage.samples import Samples
from tests.support.archive import T0, on_sqlite


@given(
    st.dictionaries(st.integers(0, 60), st.none() | st.integers(-9, 9), min_size=1),
    st.sets(st.integers(0, 60), min_size=2).map(sorted),
    st.integers(0, 20),
)
def test_buckets_agree_with_counting_every_millisecond(by_time, edges, cut):
    times = sorted(by_time)
    samples = Samples.of(np.array(times), [by_time[time] for time in times])
    buckets = Buckets(edges)
    buckets.add(samples[:cut])
    buckets.add(samples[cut:])
    for index in range(len(edges) - 1):
        moments = range(max(edges[index], times[0]), min(edges[index + 1], times[-1]))
        held = [by_time[max(time for time in times if time <= moment)] for moment in moments]
        good = [value for value in held if value is not None]
        wanted = [min(good), max(good), np.mean(good), good[-1]] if good else [math.nan] * 4
        found = [array[index] for array in (buckets.min, buckets.max, buckets.mean, buckets.last)]
        assert found == pytest.approx(wanted, nan_ok=True)
        assert buckets.good_ms[index] == len(good)


@on_sqlite
def test_a_value_reaches_in_from_before_but_not_on_for_ever(bench):
    bench.write("a.b", [(0, 10), (15_000, 20), (25_000, 20)])
    tag_id = choose_tags(bench.engine, "a.b", [])["a.b"]
    buckets = aggregate(bench.engine, tag_id, T0 + np.array([10_000, 20_000, 10**7]), T0 + 10**9)
    assert buckets.mean.tolist() == [15, 20]
    assert buckets.good_ms.tolist() == [10_000, 5001]
