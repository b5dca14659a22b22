"""The server's messages reach a page in its language, and a program in English."""

import asyncio
import json

import pytest

from drivers import msg
from drivers.readings import stale
from scada_web.core.readings import flawed_batch
from scada_web.web.middleware.reply_language import ReplyLanguage, for_reader
from scada_web.web.rendering import ENVIRONMENTS
from scada_web.web.server import limits
from tests.support.server import running_server, write_project

UKRAINIAN = {"X-Language": "uk"}
NO_TAG, NO_TAG_UK = msg("the project has no such tag"), "у проєкті немає такого тега"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_server(write_project(tmp_path_factory.mktemp("project"))) as running:
        yield running


@pytest.mark.parametrize(
    ("query", "reason"), [("", NO_TAG), ("?language=uk", NO_TAG_UK), ("?language=xx", NO_TAG)]
)
def test_a_stream_gives_reasons_in_the_language_of_its_query(server, query, reason):
    with server.stream("viewer", path=f"/api/v1/stream{query}") as stream:
        stream.send('{"subscribe": ["no.tag"]}')
        assert json.loads(stream.recv(10))["values"]["no.tag"]["reason"] == reason


def test_values_give_reasons_in_the_language_of_the_header(server):
    server.plant.snapshot.publish(flawed_batch(("a.ours",), 1, stale(NO_TAG)))
    server.plant.snapshot.publish(flawed_batch(("a.theirs",), 1, stale(NO_TAG[:])))
    client, tags = server.client("viewer"), ["a.ours", "a.theirs"]
    for headers, ours in [(UKRAINIAN, NO_TAG_UK), ({"Accept-Language": "uk"}, NO_TAG)]:
        for reply in (
            client.get("/api/v1/values", params={"tags": ",".join(tags)}, headers=headers),
            client.post("/api/v1/values", json={"tags": tags}, headers=headers),
        ):
            assert [each["reason"] for each in reply.json()["values"].values()] == [ours, NO_TAG]


@pytest.mark.parametrize(
    ("method", "path", "body", "english", "ukrainian"),
    [
        ("GET", "/api/v1/none", None, "Not Found", "Не знайдено"),
        ("GET", "/api/v1/tags?device=x", None, "No such device: x", "Немає такого пристрою: x"),
        ("POST", "/api/v1/values", {}, "tags: Field required", "tags: Це поле обов’язкове"),
        (
            "POST",
            "/api/v1/tokens",
            {"name": "x" * 300, "role": "king"},
            "name: String should have at most 256 characters; "
            "role: Input should be 'viewer', 'operator', 'engineer' or 'admin'",
            "name: Довжина має бути не більшою за 256; "
            "role: Допустимі значення: 'viewer', 'operator', 'engineer', 'admin'",
        ),
        (
            "DELETE",
            "/api/v1/users/{x}",
            None,
            "There is no user named '{x}'.",
            "Немає користувача з ім’ям '{x}'.",
        ),
    ],
)
def test_an_error_is_translated_only_for_a_page(server, method, path, body, english, ukrainian):
    client = server.client("admin")
    assert client.request(method, path, json=body, headers=UKRAINIAN).json()["detail"] == ukrainian
    assert client.request(method, path, json=body).json()["detail"] == english


def test_a_limit_and_a_crash_are_translated(server, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WAITING_QUERIES", 0)
    monkeypatch.setattr(server.services.registry, "count_sessions", lambda: 1 / 0)
    client, busy = server.signed_in("admin"), "У черзі забагато запитів до архіву."
    assert busy in client.get("/api/v1/events", headers=UKRAINIAN).json()["detail"]
    assert busy in client.get("/energy", headers={"Accept-Language": "uk"}).text
    assert "Сервер не зміг" in client.get("/api/v1/users", headers=UKRAINIAN).json()["detail"]


def test_an_error_page_is_in_the_browsers_language(server):
    page = server.signed_in("viewer").get("/admin/users", headers={"Accept-Language": "uk"})
    assert "потрібна роль «адміністратор»; ваша роль — «спостерігач»" in page.text


@pytest.mark.parametrize(
    "source",
    [
        "{{ text }}",
        '{{ _("Error %(status)s", status=text) }}',
        "{% trans status=text %}Error {{ status }}{% endtrans %}",
        '{{ ngettext("%(x)s", "%(x)s", 2, x=text) }}',
        "{% macro show(x) %}<b>{{ x }}</b>{% endmacro %}{{ show(text) }}",
        '{{ [text, ""] | select | join(", ") }}',
        "{{ text | truncate(200) }}",
        "{{ text | date }}",
        '{{ "%s" | format(text) }}',
        '{{ {"title": text} | xmlattr }}',
    ],
)
def test_a_template_translates_a_message_wherever_it_is_given(source):
    assert NO_TAG_UK in ENVIRONMENTS["uk"].from_string(source).render(text=NO_TAG)


async def test_a_task_that_outlives_its_request_does_not_keep_the_language():
    ended, seen = asyncio.Event(), []

    async def later():
        await ended.wait()
        return for_reader(NO_TAG)

    async def app(*_):
        seen.extend([await asyncio.to_thread(for_reader, NO_TAG), asyncio.create_task(later())])

    await ReplyLanguage(app)({"type": "http", "headers": [(b"x-language", b"uk")]}, None, None)
    ended.set()
    assert [seen[0], await seen[1]] == [NO_TAG_UK, NO_TAG]
