"""A whole plant goes through random troubles, beside a model of the truth."""

import pytest

from tests.runtime.model.sequences import check

START = [("restart", "stop", 0, None, None), ("wait", 15)]


@pytest.mark.parametrize("seed", range(4))
def test_every_figure_is_true_or_marked_incomplete(seed):
    tally = check(seed)
    assert tally["sample", True] > 50


def test_a_record_whose_readings_a_wrong_clock_has_moved_doubles_nothing():
    replaced = [("replace_meter", 3, 0.5), ("wait", 3), ("record_replacements",)]
    slow = [("restart", "kill", 1, "a week slow", None), ("wait", 4), ("step_clock", "30 s slow")]
    tally = check(0, [*START, *replaced, *slow, ("wait", 4)])
    assert tally["whole use", True] == 2  # the third lacks only the moment of its replacement


def test_without_trouble_in_the_field_every_whole_period_is_exact():
    tally = check(0, [*START, ("switch_database",), ("wait", 60)])
    assert tally["total", True] == tally["whole use", True] == 3
    assert tally["report", True] == 3 * 2  # the shift from 23:59, and the one that is running
    assert tally["export", True] == 3 * 4
