"""Alarms, writes, events and reports, as a Ukrainian page gets them."""

import pytest

from drivers import msg
from drivers.messages import Message
from scada_web.core.expressions import Ref
from scada_web.core.translations import translate
from scada_web.project.model import AlarmMessage
from tests.support.plants.reports import project_with_history
from tests.support.server import running_server, wait_until, write_project

UK = {"X-Language": "uk"}
PROJECT = """\
server: {allow_writes: true, public_view: true}
lines: {}
devices: {}
computed:
  level:
    initial: 1.5
    writable: {max: 20}
    alarms:
      high: {above: 10}
      own: {above: 10, message: "Raised {level} {{so}}"}
"""
RAISED = "Спрацювала: computed.level: зависоке значення (12,5 вище за 10)"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """It has been restarted since the alarms were raised, so all of it comes from the database."""
    folder = write_project(tmp_path_factory.mktemp("project"), PROJECT)
    with running_server(folder) as first:
        operator = first.signed_in("operator")
        reply = operator.post("/api/v1/tags/computed.level/write", json={"value": 12.5}, headers=UK)
        assert reply.json()["detail"] == "Підтверджено: тепер значення 12,5"
        wait_until(lambda: operator.get("/api/v1/alarms").json()["total"] == 2)
        operator.post("/api/v1/alarms/computed.level.high/ack")
    with running_server(folder) as second:
        yield second


def events(client, headers=UK, **query):
    return client.get("/api/v1/events", params=query, headers=headers).json()["events"]


def test_alarms_are_ukrainian_only_for_those_who_ask(server):
    get = server.client("viewer").get
    for path, key in [("", "alarms"), ("?at=now", "alarms"), ("/summary", "top")]:
        english = get(f"/api/v1/alarms{path}").json()[key]
        ukrainian = get(f"/api/v1/alarms{path}", headers=UK).json()[key]
        assert [each["message"] for each in english] == [
            "Raised 12.5 {so}",
            "computed.level is too high",
        ]
        assert [(each["message"], each["detail"]) for each in ukrainian] == [
            ("Raised 12,5 {so}", "12,5 вище за 10"),
            ("computed.level: зависоке значення", "12,5 вище за 10"),
        ]
    assert get("/api/v1/alarms?text=ЗАВИСОКЕ", headers=UK).json()["total"] == 1
    assert "зависоке" in get("/api/v1/alarms/health", headers=UK).text


def test_events_are_shown_searched_and_exported_in_ukrainian(server):
    client = server.client("engineer")
    assert [each["message"] for each in events(client, text="спрацювала: comp")] == [RAISED]
    assert events(client, {}, text="спрацювала") == []
    assert [each["message"] for each in events(client, kind="write")] == [
        "Запис: 1,5 → 12,5. Підтверджено: тепер значення 12,5",
        "Запис: 1,5 → 12,5. Запитано",
    ]
    assert RAISED in client.get("/api/v1/events.csv?language=uk&text=зависоке").text
    assert "Raised: computed.level is too high" in client.get("/api/v1/events.csv").text
    assert client.get("/api/v1/events.csv?language=xx").status_code == 422


def test_a_translation_shows_no_name_to_an_anonymous_viewer(server):
    assert [each["user"] for each in events(server.client("viewer"), text="квит")] == ["operator1"]
    anonymous = server.client()
    assert [each["user"] for each in events(anonymous, text="квит")] == [None]
    assert events(anonymous, text="operator1") == []
    for path in ("events", "alarms", "alarms?at=now", "alarms/summary"):
        assert "operator1" not in anonymous.get(f"/api/v1/{path}", headers=UK).text


def test_a_refused_write_says_why_in_ukrainian(server):
    post = server.client("operator").post
    reply = post("/api/v1/tags/computed.level/write", json={"value": 20.5}, headers=UK)
    assert reply.json()["detail"] == "Відхилено: 20,5 більше за максимум, 20"


def test_the_message_of_a_built_in_profile_stays_translatable_when_it_is_filled():
    template = Message.of("it is {value}", "it is {value}", {})
    message = AlarmMessage(("it is ", Ref("pump.run", "bool")), template, ("value",))
    filled = message.render(lambda _: msg("on"))
    assert (filled, translate(filled, "uk")) == ("it is on", "значення: увімкнено")


def test_the_notes_of_a_saved_report_are_translated_when_it_is_shown(tmp_path):
    project_with_history(tmp_path)
    with running_server(tmp_path) as server:
        get = server.client("engineer").get
        saved = tmp_path / "data/reports/old/2026-01-01_2026-01-01.json"
        saved.parent.mkdir(parents=True)
        saved.write_bytes(get("/api/v1/report?name=water&from=2026-01-01").content)
        page = get(f"/reports/view?result=old_{saved.stem}", headers={"Accept-Language": "uk"}).text
    assert "01.01.2026 08:00, =Water &lt;b&gt;: лічильник переповнився й почав з нуля." in page
    assert "Час роботи, год" in page
