"""Frames of wire format 1, as release 1 sent them. These tests need no history."""

import json
import zlib

import pytest

from drivers.site import wire_format
from tests.promises.observe import RELEASED, listed

FRAMES = [line.split() for line in sorted(listed(RELEASED, "site-frames"))]


def content(frame):
    assert frame[0] == 1
    return json.loads(zlib.decompress(frame[1:]))


def holds(new, old):
    """Release 1 passes over keys that it does not know, but over nothing else."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], each) for key, each in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return (type(new), new) == (type(old), old)


def test_every_kind_of_message_is_recorded():
    kinds = {content(bytes.fromhex(frame))["kind"] for _, frame in FRAMES}
    assert kinds == {"list", "readings", "late", "history", "refusal"}


@pytest.mark.parametrize(("role", "frame"), FRAMES, ids=lambda text: text[:16])
def test_a_frame_is_read_and_packed_again_with_nothing_lost(role, frame):
    read = wire_format.read_question if role == "question" else wire_format.read_answer
    sent = bytes.fromhex(frame)
    assert holds(content(wire_format.pack(read(sent))), content(sent))
