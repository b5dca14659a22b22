import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from websockets.exceptions import ConnectionClosed

from scada_web.access.roles import Role
from scada_web.access.sign_in import ATTEMPTS_PER_NAME
from tests.support.server import EMPTY_PROJECT, PASSWORD, running_server, wait_until, write_project

VALUES = "/api/v1/values"


@pytest.fixture
def server(tmp_path):
    with running_server(write_project(tmp_path)) as running:
        yield running


def set_up(server, client=None, **changes):
    form = {"token": server.services.setup.token, "name": "admin", "password": PASSWORD} | changes
    form.setdefault("password_again", form["password"])
    return (client or server.client()).post("/setup", data=form)


def sign_in(client, name="admin", password=PASSWORD, **more):
    return client.post("/sign-in", data={"name": name, "password": password, **more})


def cookie_of(client):
    return {"Cookie": "; ".join(f"{name}={value}" for name, value in client.cookies.items())}


def close_code(stream):
    try:
        for _ in range(40):
            stream.recv(10)
    except ConnectionClosed as closed:
        return closed.rcvd.code
    return None


def test_the_link_makes_the_admin_once(server, tmp_path):
    link, token, browser = server.setup_url, server.services.setup.token, server.client()
    assert "no admin yet" in browser.get("/sign-in").text
    assert browser.get("/setup").status_code == 403
    assert set_up(server, token="guess").status_code == 403
    assert browser.get(link).status_code == 200

    assert set_up(server, browser, public_view="true").headers["location"] == "/admin"

    assert browser.get("/api/v1/openapi.json").status_code == 200
    assert server.client().get(VALUES).status_code == 200
    assert "public_view: true" in (tmp_path / "scada.yaml").read_text()
    assert browser.get(link).status_code == 403
    assert set_up(server, token=token, name="second").status_code == 403


def test_two_people_with_the_link_make_one_admin(server):
    token = server.services.setup.token
    with ThreadPoolExecutor() as pool:
        replies = pool.map(lambda name: set_up(server, token=token, name=name), ["one", "two"])
    assert sorted(reply.status_code for reply in replies) == [303, 403]
    assert server.client().get(VALUES).status_code == 401


def test_the_link_dies_when_an_admin_is_made_elsewhere(server):
    link = server.setup_url
    server.user("admin")
    assert server.client().get(link).status_code == 403


def test_a_mistake_in_the_form_leaves_the_link_usable(server):
    for mistake, cause in [
        ({"password": "short"}, "8 to 256 characters"),
        ({"password_again": "something else"}, "passwords differ"),
        ({"name": "<b>admin</b>"}, "A name has"),
    ]:
        reply = set_up(server, **mistake)
        assert (reply.status_code, cause in reply.text) == (422, True)
        assert "<b>admin" not in reply.text
        assert PASSWORD not in reply.text
    assert set_up(server, name="Адмін").status_code == 303
    assert sign_in(server.client(), "адмін ").status_code == 303


def test_a_page_sends_strangers_to_sign_in_and_back_but_never_away(server):
    browser = server.client()
    server.user("admin")
    assert browser.get("/trend?tags=a").headers["location"] == "/sign-in?next=%2Ftrend%3Ftags%3Da"
    assert sign_in(browser, next="/trend?tags=a").headers["location"] == "/trend?tags=a"
    for away in [
        "//other.invalid",
        "http://other.invalid",
        "/\\other.invalid",
        "/\t/other.invalid",
    ]:
        assert sign_in(browser, next=away).headers["location"] == "/"


def test_an_unknown_name_looks_like_a_wrong_password(server):
    server.user("admin")

    def replies(name):
        tries = [sign_in(server.client(), name, "wrong") for _ in range(ATTEMPTS_PER_NAME + 1)]
        return [reply.status_code for reply in tries], tries[0].text.replace(f'"{name}"', "")

    known = replies("admin")
    assert known[0] == [401] * ATTEMPTS_PER_NAME + [429]
    assert replies("nobody") == known


def test_a_stranger_at_the_same_address_cannot_lock_the_admin_out(server):
    admin, stranger = server.signed_in("admin"), server.client()
    admin.post("/sign-out")
    for _ in range(ATTEMPTS_PER_NAME):
        sign_in(stranger, password="wrong")
    stranger.headers["X-Forwarded-For"] = "192.0.2.7"  # claiming another address gains nothing
    assert int(sign_in(stranger).headers["Retry-After"]) > 0
    assert sign_in(admin).status_code == 303


def test_sign_ins_are_events(server):
    server.signed_in("operator").post("/sign-out")
    sign_in(server.client(), "typed my password here")
    viewer = server.client("viewer")

    def sign_ins():
        events = viewer.get("/api/v1/events").json()["events"]
        return [(event["message"], event["user"]) for event in events if event["kind"] == "sign-in"]

    wait_until(lambda: len(sign_ins()) == 3)
    assert sign_ins() == [
        ("Failed sign-in from 127.0.0.1", None),
        ("Signed out", "operator1"),
        ("Signed in from 127.0.0.1", "operator1"),
    ]


def test_signing_out_ends_that_session_and_its_sockets_only(server):
    leaving, staying = server.signed_in("viewer"), server.signed_in("viewer")
    cookie = cookie_of(leaving)
    with server.stream(headers=cookie) as ended, server.stream(headers=cookie_of(staying)) as kept:
        leaving.post("/sign-out")
        assert close_code(ended) == 1008
        kept.send('{"subscribe": []}')
        assert kept.recv(10) == '{"values":{}}'
    assert server.client().get(VALUES, headers=cookie).status_code == 401


def test_public_view_follows_the_project_on_open_sockets_too(server, tmp_path):
    stranger = server.client()
    write_project(tmp_path, "server: {public_view: true}\n" + EMPTY_PROJECT)
    wait_until(lambda: stranger.get(VALUES).status_code == 200)
    with server.stream() as stream:
        write_project(tmp_path)
        assert close_code(stream) == 1008
    assert stranger.get(VALUES).status_code == 401


def test_sessions_survive_a_restart_and_only_hashes_are_stored(tmp_path):
    with running_server(write_project(tmp_path)) as server:
        browser, token = server.signed_in("admin"), server.token("admin")
        cookie = cookie_of(browser)
        for header in sign_in(server.client()).headers.get_list("set-cookie"):
            assert "HttpOnly" in header
            assert "SameSite=lax" in header
    stored = b"".join(path.read_bytes() for path in (tmp_path / "data").glob("scada.db*"))
    assert b"$argon2id$" in stored
    for secret in (PASSWORD, token, *browser.cookies.values()):
        assert secret.encode() not in stored
    with running_server(tmp_path, server.port) as server:
        assert server.client().get(VALUES, headers=cookie).status_code == 200
        assert server.services.setup.token is None


def test_known_callers_work_while_the_database_is_locked(server, tmp_path):
    program, browser = server.client("viewer"), server.signed_in("viewer")
    server.accounts.add_user("admin", Role.ADMIN, PASSWORD)
    assert program.get(VALUES).status_code == 200
    with closing(sqlite3.connect(tmp_path / "data" / "scada.db")) as database:
        database.execute("BEGIN EXCLUSIVE")
        newcomer = server.client()
        assert sign_in(newcomer).status_code == 303
        for client in (program, browser, newcomer):
            assert client.get(VALUES).status_code == 200
    wait_until(lambda: len(server.accounts.read_sessions()) == 2)
