import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.opcua import values
from drivers.opcua.nodes import Node, parse_node
from drivers.opcua.settings import OpcUaPoint, OpcUaSettings

PRINTABLE = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1)
NAMESPACES = st.integers(0, 0xFFFF) | PRINTABLE
IDENTIFIERS = st.integers(0, 2**32 - 1) | PRINTABLE | st.uuids() | st.binary(min_size=1)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(NAMESPACES, IDENTIFIERS)
def test_a_node_id_is_read_back_as_it_was_written(namespace, identifier):
    node = Node(namespace, identifier)
    assert parse_node(str(node)) == node


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"node": "DB1.Speed"}, "write a node id such as"),
        ({"node": "ns=3;s="}, "write a node id such as"),
        ({"node": "ns=70000;i=1"}, "65535 at most"),
        ({"node": "ns=3;i=Speed"}, "a name follows `s=`"),
        ({"node": "i=4294967296"}, "up to 32 bits"),
        ({"node": "g=12"}, "takes a GUID"),
        ({"node": "b=!"}, "takes Base64"),
        ({"bit": 16}, "int16 has no bit 16"),
        ({"bit": 0, "type": "float32"}, "needs the integer type"),
        ({"type": "text", "scale": 2}, "only numbers"),
    ],
)
def test_a_mistake_in_a_tag_is_named(keys, cause):
    with pytest.raises(ValueError, match=cause):
        OpcUaPoint(**{"node": "i=1", "type": "int16", **keys})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"address": 1}, "has none"),
        ({"server_certificate": "/etc/plc.der"}, "64 hex digits"),
        ({"path": "opc.tcp://plc:4840/UA"}, "only what follows the port"),
    ],
)
def test_a_mistake_in_a_device_is_named(keys, cause):
    with pytest.raises(ValueError, match=cause):
        OpcUaSettings(**keys)


def test_a_fingerprint_may_be_written_as_openssl_prints_it():
    assert OpcUaSettings(server_certificate=":".join(["AB"] * 32)).server_certificate == "ab" * 32


def test_the_top_bit_of_a_signed_word_is_its_sign():
    point = OpcUaPoint(node="i=1", type="int16", bit=15)
    assert values.with_bit(point, 1, is_set=True) == -32767
    assert values.with_bit(point, -1, is_set=False) == 32767


def test_finding_the_protocols_does_not_load_asyncua():
    code = "import sys, drivers; drivers.protocols()['opcua']; sys.exit('asyncua' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
