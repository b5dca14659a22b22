import struct
from contextlib import suppress

import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary
from hypothesis import given, settings
from hypothesis import strategies as st

from scada_web.links.opcua.decoding import decode
from scada_web.links.opcua.status import UaFault

WRITE = struct_to_binary(
    ua.WriteRequest(Parameters=ua.WriteParameters([ua.WriteValue(Value=ua.DataValue(1.5))]))
)


def test_a_few_bytes_cannot_claim_a_long_array():
    nulls = b"\x80" + struct.pack("<i", 1000)
    pair = struct.pack("<Hi", 0, -1) + nulls
    kind = struct.pack("<BBH", 1, 0, ua.ObjectIds.KeyValuePair_Encoding_DefaultBinary)
    header = struct_to_binary(ua.RequestHeader())[:-3]
    with pytest.raises(UaFault, match="BadEncodingLimitsExceeded"):
        decode(ua.RequestHeader, header + kind + b"\x01" + struct.pack("<i", len(pair)) + pair)


@pytest.mark.parametrize(
    "variant",
    [
        b"\x80" + struct.pack("<i", 1000),
        b"\x4c" + struct.pack("<i1sii", 1, b"x", 1, 1000),  # a text, with dimensions
        b"\x18\x80" + struct.pack("<i", 1000),  # inside another variant
        b"\x17\x01\x80" + struct.pack("<i", 1000),  # inside a data value
    ],
)
def test_every_way_to_an_array_value_is_refused(variant):
    with pytest.raises(UaFault, match="BadEncodingLimitsExceeded"):
        decode(ua.KeyValuePair, struct.pack("<Hi", 0, -1) + variant)


def test_the_rest_of_the_process_keeps_asyncua_as_it_is():
    pair = ua.KeyValuePair(ua.QualifiedName("levels"), ua.Variant([1.5, 2.5]))
    assert struct_from_binary(ua.KeyValuePair, Buffer(struct_to_binary(pair))) == pair
    assert ua_binary.unpack_uatype_array.__module__ == ua_binary.__name__


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.integers(0, len(WRITE)), st.binary(max_size=8))
def test_a_damaged_request_is_decoded_or_refused(at, damage):
    with suppress(UaFault):
        request = decode(ua.WriteRequest, WRITE[:at] + damage + WRITE[at + len(damage) :])
        assert len(request.Parameters.NodesToWrite) < len(WRITE)
