"""The links' states and events are in the reader's language, and English for programs."""

from tests.support.peers.broker import Broker
from tests.support.ports import free_port
from tests.support.server import EMPTY_PROJECT, running_server, wait_until, write_project

LINKS = """\
computed:
  level: {{initial: 1}}
links:
  mqtt: {{broker: "{broker}", tags: [computed, absent]}}
  opcua: {{port: {port}, cert_file: absent.pem}}
"""
UKRAINIAN = {"X-Language": "uk"}


def test_states_and_events_are_translated_for_a_page_alone(tmp_path):
    with Broker(tmp_path / "broker") as broker:
        text = EMPTY_PROJECT + LINKS.format(broker=broker.url, port=free_port())
        with running_server(write_project(tmp_path / "project", text)) as server:
            get = server.client("admin").get

            def details(headers=None):
                links = get("/api/v1/admin/links", headers=headers).json()["links"]
                return [link["detail"] for link in links if link["state"] != "off"]

            def events(headers=None):
                found = get("/api/v1/events?source=links.opcua", headers=headers).json()["events"]
                return [event["message"] for event in found]

            wait_until(lambda: details() and all(details()) and events(), timeout_s=90)
            assert details() == [
                "connected; tags published: 1; entry 2 of `tags` fits no tag",
                "cannot read absent.pem: no such file or directory",
            ]
            published, unread = details(UKRAINIAN)
            assert published.endswith("тегів: 1; запис 2 у `tags` не відповідає жодному тегу")
            assert unread.startswith("не вдається прочитати absent.pem: ")
            assert "such" not in unread
            assert events() == ["Does not work: cannot read absent.pem: no such file or directory"]
            assert events(UKRAINIAN) == [f"Не працює: {unread}"]
