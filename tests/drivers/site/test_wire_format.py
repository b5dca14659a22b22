import zlib
from contextlib import suppress
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.site import wire_format
from drivers.site.listing import local_name
from drivers.site.wire_format import AskReadings, Malformed, Readings, pack, read_answer
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.readings import Batch
from scada_web.links.sites.responder import Subscriptions
from scada_web.project.schema.validation import name_mistake
from tests.support.plants.sites import packed

VALUES = st.one_of(
    st.booleans(),
    st.integers(-(2**63), 2**64 - 1),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text(),
)
JSON = st.recursive(
    st.none() | VALUES | st.floats(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)
READINGS = {"kind": "readings", "revision": "r", "clock_ms": 1, "resume": "t", "good": [[0, 1, 2]]}
RUN = {"place": 0, "steps_ms": [5], "values": [1], "next_ms": 9}
LIST = {"kind": "list", "revision": "r", "total": 1, "tags": [{"id": "a.b", "type": "int"}]}
HISTORY = {"kind": "history", "runs": [RUN]}


@given(VALUES)
def test_a_value_arrives_exactly(value):
    sent = Readings(revision="r", clock_ms=1, resume="t", good=[(0, value, 2)])
    assert repr(read_answer(pack(sent)).good[0][1]) == repr(value)


@given(st.binary(), st.booleans())
def test_any_bytes_are_refused(payload, is_wrapped):
    for read in (read_answer, wire_format.read_question):
        with pytest.raises(Malformed):
            read(b"\x01" + zlib.compress(payload) if is_wrapped else payload)


@given(st.sampled_from([READINGS, LIST, HISTORY]), st.data())
def test_whatever_is_accepted_can_be_sent_on_unchanged(valid, data):
    assert read_answer(packed(valid)).kind == valid["kind"]
    changed = valid | {data.draw(st.sampled_from(sorted(valid))): data.draw(JSON)}
    answer = None
    with suppress(Malformed):
        answer = read_answer(packed(changed))
    assert answer is None or read_answer(pack(answer)) == answer


@pytest.mark.parametrize(
    "content",
    [
        READINGS | {"good": [[0, float("nan"), 2]]},
        READINGS | {"good": [[-1, 1, 2]]},
        READINGS | {"good": [[0, 1, 10**18]]},
        READINGS | {"good": [[0, 1, 2]] * 1001},
        LIST | {"total": 50_001},
        LIST | {"tags": [{"id": "../../etc.passwd", "type": "int"}]},
        LIST | {"tags": [{"id": "a.${HOME}", "type": "int"}]},
        HISTORY | {"runs": [RUN | {"values": []}]},
        HISTORY | {"runs": [RUN | {"steps_ms": [wire_format.LAST_MS] * 2, "values": [1, 2]}]},
        HISTORY | {"runs": [RUN | {"steps_ms": [1] * 15_000, "values": [1] * 15_000}] * 2},
    ],
    ids=lambda content: content["kind"],
)
def test_what_is_past_a_limit_is_refused(content):
    with pytest.raises(Malformed):
        read_answer(packed(content))


def test_a_cut_or_extended_message_is_refused():
    for payload in (packed(LIST)[:-1], packed(LIST) + b"x"):
        with pytest.raises(Malformed, match="damaged"):
            read_answer(payload)


def test_each_of_a_sites_tags_gets_a_valid_name_of_its_own():
    short = ["".join(each) for size in (1, 2, 3) for each in product("я_", repeat=size)]
    parts = [*short, "a-b", "x" * 63, "x" * 64]
    names = {local_name(f"{device}.{tag}") for device, tag in product(parts, parts)}
    assert len(names) == len(parts) ** 2
    assert not any(map(name_mistake, names))
    assert local_name("pump.speed") == "pump__speed"


def test_only_renewed_readings_are_sent_and_a_lost_answer_is_noticed():
    snapshot = Snapshot()
    snapshot.publish(Batch(("a.x", "a.y"), 10, [1, 2]))
    subscriptions = Subscriptions(snapshot)
    first = subscriptions.answer(AskReadings(tags=["a.x", "a.y", "a.z"]), "r", 0)
    assert first.good == [(0, 1, 10), (1, 2, 10)]
    assert first.flawed == [(2, None, None, "stale", "the site has no such tag")]

    snapshot.publish(Batch(("a.y",), 20, [3]))
    lost = subscriptions.answer(AskReadings(resume=first.resume), "r", 0)
    assert (lost.good, lost.flawed) == ([(1, 3, 20)], [])
    assert subscriptions.answer(AskReadings(resume=first.resume), "r", 0).resume is None
