import socket

from tests.support.server import running_server, write_project

PROJECT = """
lines: {lan: {tcp: "127.0.0.1:%d"}}
devices: {plc: {line: lan, protocol: modbus-tcp, tags: {level: {holding: 0}}}}
"""


def test_a_device_that_does_not_answer_is_no_error_of_the_server(tmp_path):
    wanted = {"device": "plc", "table": "holding", "start": 0, "count": 1}
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        with running_server(write_project(tmp_path, PROJECT % refusing.getsockname()[1])) as server:
            reply = server.client("admin").post("/api/v1/admin/explorer/read", json=wanted)
    assert reply.status_code == 409
    assert reply.json()["detail"].startswith("plc on line lan: ")
