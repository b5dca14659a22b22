"""A whole plant goes through random troubles, beside a model of the truth."""

import pytest

from tests.runtime.model.sequences import check

START = [("restart", "stop", 0, None, None), ("wait", 15)]


@pytest.mark.parametrize("seed", range(6))
def test_every_figure_is_true_or_marked_incomplete(seed):
    tally = check(seed)
    assert tally["sample", True] > 50


def test_without_trouble_in_the_field_every_whole_period_is_exact():
    tally = check(0, [*START, ("switch_database",), ("wait", 60)])
    assert tally["total", True] == tally["whole use", True] == 3
    assert tally["report", True] == 3 * 2  # the shift from 23:59, and the one that is running
    assert tally["export", True] == 3 * 4
