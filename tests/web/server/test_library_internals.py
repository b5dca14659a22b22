"""The server builds on undocumented parts of uvicorn and websockets. These tests notice a change.

After an upgrade of uvicorn, read what changed in the class that is named, beside our subclass in
scada_web/web/server/. Run test_limits.py and ../streaming/test_live.py, then enter the new digest.
"""

import hashlib
import inspect

import pytest
from uvicorn import Server
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame, Opcode
from websockets.protocol import Protocol, Side

REVIEWED = {
    Server: "3e01b862c593",
    HttpToolsProtocol: "94a148c66b4a",
    RequestResponseCycle: "e67d470d435d",
    FlowControl: "126debcdaa89",
    WebSocketsSansIOProtocol: "cfe82876266b",
}


@pytest.mark.parametrize("extended", REVIEWED)
def test_uvicorns_class_is_the_one_that_was_reviewed(extended):
    digest = hashlib.sha256(inspect.getsource(extended).encode()).hexdigest()[:12]
    assert digest == REVIEWED[extended]


def test_the_frame_parser_keeps_its_input_where_the_limits_count_it():
    protocol, frame = Protocol(Side.SERVER), Frame(Opcode.TEXT, b"x" * 100).serialize(mask=True)
    protocol.receive_data(frame[:-1])
    assert (len(protocol.reader.buffer), protocol.events) == (99, [])
    protocol.receive_data(frame[-1:])
    assert [event.data for event in protocol.events] == [b"x" * 100]
    protocol.events[-1].data = b""
    assert inspect.isgenerator(protocol.parser)
