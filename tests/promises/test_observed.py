"""What programs saw of release 1 is still there, and what has been added is listed on purpose."""

import pytest

from tests.promises.observe import ADDED, RELEASED, SUBJECTS, listed, observe
from tests.promises.releases import working_tree
from tests.promises.shapes import Shapes, missing, unlisted


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("promises")
    return observe(working_tree(folder / "version"), folder / "plant")


@pytest.mark.parametrize("subject", SUBJECTS)
def test_nothing_that_was_released_is_gone_or_changed(seen, subject):
    released = listed(RELEASED, subject)
    assert released
    assert missing(released, seen[subject]) == [], "Programs rely on these, so they must stay."


@pytest.mark.parametrize("subject", SUBJECTS)
def test_every_addition_is_listed(seen, subject):
    added, advice = listed(ADDED, subject), "If that is meant: python -m tests.promises.observe"
    assert unlisted(listed(RELEASED, subject) | added, seen[subject]) == [], advice
    assert missing(added, seen[subject]) == [], advice


def lines_of(reply):
    shapes = Shapes()
    shapes.add("GET", reply)
    return set(shapes.lines())


@pytest.mark.parametrize(
    ("tags", "gone", "new"),
    [
        ([{"n": 2.5, "why": "late", "notes": ["slow"]}], [], []),
        ([{"n": "1", "why": None, "notes": []}], ["n: number"], ["n: string"]),
        ([{"n": None, "why": None, "notes": []}], ["n: number"], ["n: null"]),
        ([{"n": 1, "cause": None, "notes": []}], ["why: null"], ["cause: null"]),
    ],
)
def test_a_lost_field_a_changed_type_and_a_new_field_are_noticed(tags, gone, new):
    promised, seen = lines_of([{"n": 1, "why": None, "notes": []}]), lines_of(tags)
    assert missing(promised, seen) == [f"GET $[].{each}" for each in gone]
    assert unlisted(promised, seen) == [f"GET $[].{each}" for each in new]
