from pathlib import Path

from tests.promises.surface import surface


def test_all_that_is_listed_exists_and_all_that_is_public_is_listed():
    listed = set(Path(__file__).with_name("surface.txt").read_text().splitlines())
    found = set(surface())
    assert not listed - found, "Programs rely on these, so they must stay."
    assert not found - listed, "Add these to surface.txt if they are meant to stay for ever."
