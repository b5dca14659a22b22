import struct
from contextlib import suppress

import pytest
from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary
from hypothesis import given, settings
from hypothesis import strategies as st

from scada_web.links.opcua.decoding import decode
from scada_web.links.opcua.status import Refusal

WRITE = struct_to_binary(
    ua.WriteRequest(Parameters=ua.WriteParameters([ua.WriteValue(Value=ua.DataValue(1.5))]))
)


def test_a_few_bytes_cannot_claim_a_long_array():
    nulls = b"\x80" + struct.pack("<i", 1000)
    pair = struct.pack("<Hi", 0, -1) + nulls
    kind = struct.pack("<BBH", 1, 0, ua.ObjectIds.KeyValuePair_Encoding_DefaultBinary)
    header = struct_to_binary(ua.RequestHeader())[:-3]
    with pytest.raises(Refusal, match="BadEncodingLimitsExceeded"):
        decode(ua.RequestHeader, header + kind + b"\x01" + struct.pack("<i", len(pair)) + pair)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.integers(0, len(WRITE)), st.binary(max_size=8))
def test_a_damaged_request_is_decoded_or_refused(at, damage):
    with suppress(Refusal):
        request = decode(ua.WriteRequest, WRITE[:at] + damage + WRITE[at + len(damage) :])
        assert len(request.Parameters.NodesToWrite) < len(WRITE)
