from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from drivers.modbus.plan import Limits, Span, plan_reads


def planned(addresses, limits, **options):
    reads = plan_reads([Span(address, address + 1) for address in addresses], limits, **options)
    return [(read.start, read.size) for read in reads]


def test_a_gap_is_bridged_only_when_that_is_cheaper_than_a_request():
    assert planned([0, 1, 10, 40], Limits(125, request_cost=15)) == [(0, 11), (40, 1)]
    assert planned([0, 1, 10, 40], Limits(125, request_cost=40)) == [(0, 41)]
    assert planned([0, 1, 10, 40], Limits(125, 40, max_gap=0)) == [(0, 2), (10, 1), (40, 1)]


def test_a_long_run_is_divided_at_its_widest_gap():
    assert planned([0, 6, 7, 8, 9, 10], Limits(10, request_cost=15)) == [(0, 1), (6, 5)]


def test_cuts_minimum_and_alignment():
    assert planned([0, 1, 2], Limits(125, 15), cuts={2}) == [(0, 2), (2, 1)]
    assert planned([5], Limits(125, 15, align=2)) == [(4, 2)]
    assert planned([5, 65535], Limits(125, 15, min_count=3)) == [(5, 3), (65533, 3)]


@given(
    st.sets(st.tuples(st.integers(0, 300), st.integers(1, 4)), min_size=1, max_size=80),
    st.sampled_from([8, 30, 125]),
    st.sampled_from([1, 2, 4]),
)
def test_every_value_is_read_whole_once_and_within_limits(values, max_count, align):
    spans = sorted(Span(start, start + width) for start, width in values)
    reads = plan_reads(spans, Limits(max_count, 15, align=align))
    assert [position for read in reads for position in read.spans] == list(range(len(spans)))
    for read in reads:
        assert read.size <= max_count
        assert read.start % align == read.size % align == 0
        for position in read.spans:
            assert read.start <= spans[position].start
            assert spans[position].end <= read.start + read.size


@given(st.sets(st.integers(0, 90), min_size=1, max_size=9), st.integers(1, 40))
def test_no_other_plan_is_cheaper(addresses, max_count):
    addresses, costs = sorted(addresses), []
    for breaks in product([False, True], repeat=len(addresses) - 1):
        groups = [[addresses[0]]]
        for address, is_break in zip(addresses[1:], breaks, strict=True):
            groups.append([address]) if is_break else groups[-1].append(address)
        sizes = [group[-1] - group[0] + 1 for group in groups]
        if max(sizes) <= max_count:
            costs.append(sum(size + 12 for size in sizes))
    assert sum(size + 12 for _, size in planned(addresses, Limits(max_count, 12))) == min(costs)
