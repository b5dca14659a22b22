import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada_web.core.database import DatabaseError
from scada_web.historian.storage.codec import decode_chunk, encode_chunk
from scada_web.historian.storage.head import pack_head, unpack_head
from scada_web.historian.storage.samples import Samples
from tests.support.archive import T0


def as_read(single):
    """A float32 as drivers deliver it."""
    return float(str(np.float32(single)))


KINDS = [
    st.booleans(),
    st.integers(-(2**63), 2**63 - 1),
    st.integers(0, 2**64 - 1),
    st.floats(),
    st.floats(width=32),
    st.floats(width=32).map(as_read),
    st.integers(-32768, 32767).map(lambda raw: raw / 10),
    st.integers(0, 27648).map(lambda raw: raw * (100 / 27648) - 50),
    st.text(st.characters()),
]
COLUMNS = st.one_of(
    st.lists(kind, min_size=1, max_size=40) for kind in [*KINDS, st.one_of(st.none(), *KINDS)]
)


def exactly(values):
    return [(type(v), struct.pack("d", v) if isinstance(v, float) else v) for v in values]


@given(COLUMNS, st.data())
def test_chunks_and_head_give_back_every_bit(values, data):
    count = len(values)
    times = sorted(
        data.draw(st.lists(st.integers(-(2**45), 2**45), min_size=count, max_size=count))
    )
    samples = Samples.of(np.array(times), values)
    (row,) = pack_head(np.full(count, 300), samples)
    for back in decode_chunk(encode_chunk(samples)), unpack_head(row["shard"], [row["data"]])[300]:
        assert back.times.tolist() == times
        assert exactly(back.values()) == exactly(values)


def test_an_integer_scaled_past_64_bits_is_kept_as_a_float():
    assert Samples.of(np.arange(2), [2**70, -5]).values() == [2.0**70, -5]


RANDOM = np.random.default_rng(1)
RAW = (9000 + RANDOM.normal(0, 20, 600).cumsum()).astype(int).tolist()
NOISE = RANDOM.normal(0, 1, 600)


@pytest.mark.parametrize(
    ("values", "most_bytes"),
    [
        pytest.param(RAW, 1.6, id="register"),
        pytest.param([raw / 10 for raw in RAW], 1.6, id="tenths"),
        pytest.param([raw * 25 / 1000 for raw in RAW], 1.6, id="fortieths"),
        pytest.param([raw * (100 / 27648) for raw in RAW], 1.9, id="any scale"),
        pytest.param([2**64 - 10**6 + raw for raw in RAW], 1.6, id="uint64"),
        pytest.param([as_read(230 + noise) for noise in NOISE], 3.2, id="mains voltage"),
        pytest.param([as_read(noise) for noise in NOISE], 4, id="noise about zero"),
        pytest.param([float(np.float32(230 + noise)) for noise in NOISE], 3.2, id="float32"),
    ],
)
def test_bytes_for_a_sample_with_jittering_times(values, most_bytes):
    times = T0 + np.arange(600) * 1000 + np.random.default_rng(2).integers(0, 3, 600)
    data = encode_chunk(Samples.of(times, values))
    assert len(data) / 600 <= most_bytes
    assert exactly(decode_chunk(data).values()) == exactly(values)


RELEASED_VALUES = [
    [None, True, -7, 2**64 - 1, "Насос", 12.3, 12.4],
    [230.21347, 0.0012345678, -1.5e9],
    [float(np.float32(0.1)), float(np.float32(-1234.567))],
    [raw * (100 / 27648) for raw in (100, 101, 107)],
    [float("inf"), 0.1 + 0.2],
]
RELEASED_CHUNKS = [
    "010700000028b52ffd24c394020042840d18c0a731d6b77e69e3832ea7be8cceb574cf3d27de5d404a0144a1d418"
    "4a8b2556830ab887bb2b04eee7f7b8bbdfeb88e1286ee12a13111000034678e04172348c3133d246236d34d246cb"
    "3de3810b3100000202020300015754a485",
    "010300000028b52ffd2471ec0100240261000000010064000100a8da769b0500000004000472a243750301000000"
    "000000000c00b90d202fb00206c000180046a0014d77610a02321e00171800009e00191800004300aa180000d800"
    "6019000005000d9e4933c4",
    "010200000028b52ffd246d3d0200940269000000010064000100a8da769b05000000030100b10a9b0d01009a9999"
    "7b000001000000000000000e0020000400a1c05c1005024000080082c0059a796136021cc60017ca36551d",
    "010300000028b52ffd246f2c0200e40269000000010064000100a8da769b050000000212da4b682fa16d3f5f427b"
    "09ed25d73f01010001000000000000000900b90d209f5324f0490d2ed0cc0bb311e03006b8110000000125ccdc9d",
    "010200000028b52ffd246df50100440269000000010064000100a8da769b050100343333333333e3bff07f000100"
    "0000000000000b00a0c04649040f60012c80054000cdbc301b010e63800b5cacb2a1",
]


def test_chunks_of_format_1_stay_readable():
    for values, data in zip(RELEASED_VALUES, RELEASED_CHUNKS, strict=True):
        samples = decode_chunk(bytes.fromhex(data))
        assert exactly(samples.values()) == exactly(values)
        assert samples.times.tolist() == [T0 + 100 * n for n in range(len(values))]


def test_a_later_format_is_refused():
    with pytest.raises(DatabaseError, match="format 3, which needs a newer scada-web"):
        decode_chunk(b"\x03" + bytes.fromhex(RELEASED_CHUNKS[0])[1:])
