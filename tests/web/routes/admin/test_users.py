"""Users, tokens and areas, through a real server with a real device."""

from itertools import count, repeat

import httpx
import pytest
from sqlalchemy import text
from typer.testing import CliRunner
from websockets.exceptions import ConnectionClosed

from scada_web.access.sign_in import ATTEMPTS_PER_NAME
from scada_web.cli.commands.accounts import app as commands
from scada_web.historian.export.files import Export
from scada_web.historian.export.styles import PlainCsv
from scada_web.web.routes.api import history
from tests.support.archive import UTC
from tests.support.plants.accounts import is_signed_in, running_areas, sign_in
from tests.support.server import PASSWORD, wait_until

USERS, TOKENS, ALARMS = "/api/v1/users", "/api/v1/tokens", "/api/v1/alarms"
OWN, OTHER = "mixer.speed.fast", "kiln.target.hot"
NEW_PASSWORD = "another good one"
PRESS = {"press": "one"}
_numbers = count(1)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_areas(tmp_path_factory.mktemp("project")) as running:
        yield running


@pytest.fixture(scope="module")
def admin(server):
    return server.signed_in("admin")


@pytest.fixture
def name(admin):
    """Of a new operator, who is limited to the mixer's area."""
    user = {"name": f"shift{next(_numbers)}", "role": "operator", "areas": ["mixing"]}
    assert admin.post(USERS, json=user | {"password": PASSWORD}).status_code == 201
    return user["name"]


def token_client(server, admin, name, **rights):
    token = admin.post(TOKENS, json={"name": name, **rights}).json()["token"]
    client = server.client()
    client.headers["Authorization"] = f"Bearer {token}"
    return client


def logged(client, **query):
    events = client.get("/api/v1/events", params=query).json()["events"]
    return [(event["message"], event["user"]) for event in events]


def read_until_closed(stream):
    with pytest.raises(ConnectionClosed) as closed:
        list(map(stream.recv, repeat(10, 100)))
    return closed.value.rcvd.code


def test_a_users_life_is_in_the_event_log(admin, name):
    path = f"{USERS}/{name.upper()}"
    assert admin.patch(path, json={"role": "operator"}).json()["areas"] == ["mixing"]
    assert admin.patch(path, json={"role": "viewer"}).json()["areas"] == []
    admin.put(f"{path}/password", json={"password": NEW_PASSWORD})
    admin.delete(f"{path}/sessions")
    assert admin.delete(path).status_code == 204
    assert admin.delete(path).status_code == 404
    wait_until(lambda: len(logged(admin, text=f" {name}")) == 6)
    assert logged(admin, text=f" {name}")[:4] == [
        (f"Removed the user {name}", "admin"),
        (f"Signed {name} out everywhere", "admin"),
        (f"Reset the password of {name}", "admin"),
        (f"Changed the user {name} from operator in mixing to viewer", "admin"),
    ]


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"name": "ADMIN"}, 409, "already a user"),
        ({"name": "<b>"}, 422, "A name has"),
        ({"name": "\ufdfa" * 64}, 422, "A name has"),
        ({"password": "short"}, 422, "8 to 256"),
        ({"role": "engineer", "areas": ["Mixing"]}, 422, "Only an operator"),
        ({"areas": [" "]}, 422, "each one line"),
    ],
)
def test_mistakes_are_named(admin, change, status, cause):
    user = {"name": "newcomer", "role": "operator", "password": PASSWORD} | change
    reply = admin.post(USERS, json=user)
    assert (reply.status_code, cause in reply.json()["detail"]) == (status, True)


def test_the_last_admin_stays(admin):
    assert admin.delete(f"{USERS}/admin").status_code == 409
    assert "last admin" in admin.patch(f"{USERS}/admin", json={"role": "engineer"}).text


@pytest.mark.parametrize(
    ("method", "part", "body"),
    [
        ("DELETE", "", None),
        ("DELETE", "/sessions", None),
        ("PUT", "/password", {"password": NEW_PASSWORD}),
    ],
)
def test_access_ends_before_the_answer(server, admin, name, method, part, body):
    operator = sign_in(server, name)
    cookie = "; ".join(f"{key}={value}" for key, value in operator.cookies.items())
    with server.stream(headers={"Cookie": cookie}) as stream:
        stream.send('{"subscribe": ["mixer.jog"]}')
        stream.recv(10)
        assert operator.post("/api/v1/tags/mixer.jog/hold", json=PRESS).status_code == 200
        assert admin.request(method, f"{USERS}/{name}{part}", json=body).status_code == 204
        assert server.plant.snapshot["mixer.jog"].value is False
        assert not is_signed_in(operator)
        assert read_until_closed(stream) == 1008


@pytest.mark.parametrize("rights", [{"role": "viewer"}, {"areas": ["Firing"]}])
def test_lesser_rights_let_go_of_a_held_button(server, admin, name, rights):
    operator = sign_in(server, name)
    assert operator.post("/api/v1/tags/mixer.jog/hold", json=PRESS).status_code == 200
    admin.patch(f"{USERS}/{name}", json=rights)
    assert server.plant.snapshot["mixer.jog"].value is False
    assert operator.post("/api/v1/tags/mixer.jog/hold", json=PRESS).status_code == 403
    assert is_signed_in(operator)


def test_a_token_is_shown_once_and_revoked_in_mid_download(server, admin, monkeypatch):
    endless = Export(PlainCsv(UTC), [], [], lambda: 0)
    monkeypatch.setattr(endless, "_pieces", repeat(b"0,1\n" * 10_000, 100_000))
    monkeypatch.setattr(history.files, "export_samples", lambda *_: endless)
    program = token_client(server, admin, "historian", role="engineer")
    assert program.headers["Authorization"].split()[1] not in admin.get(TOKENS).text
    with program.stream("GET", "/api/v1/export.csv") as download:
        assert download.status_code == 200
        assert admin.delete(f"{TOKENS}/historian").status_code == 204
        with pytest.raises(httpx.RemoteProtocolError):
            sum(map(len, download.iter_raw()))
    assert program.get("/api/v1/values").status_code == 401


def test_a_change_that_the_database_refuses_is_not_pretended(server, admin, name):
    operator = sign_in(server, name)
    with server.plant.engine.begin() as connection:
        connection.execute(text("ALTER TABLE api_tokens RENAME TO away"))
    reply = admin.delete(f"{USERS}/{name}")
    with server.plant.engine.begin() as connection:
        connection.execute(text("ALTER TABLE away RENAME TO api_tokens"))
    assert (reply.status_code, "not in force" in reply.text) == (503, True)
    assert name in [user["name"] for user in admin.get(USERS).json()["users"]]
    assert is_signed_in(operator)


def test_changing_ones_password_ends_the_other_sessions(server, name):
    here, there = sign_in(server, name), sign_in(server, name)
    form = {"old_password": PASSWORD, "password": NEW_PASSWORD, "password_again": NEW_PASSWORD}
    assert "differ" in here.post("/account", data=form | {"password": PASSWORD}).text
    assert here.post("/account", data=form).status_code == 303
    assert (is_signed_in(here), is_signed_in(there)) == (True, False)

    guesser = sign_in(server, name, NEW_PASSWORD)
    guesses = [guesser.post("/account", data=form) for _ in range(ATTEMPTS_PER_NAME + 1)]
    assert [reply.status_code for reply in guesses] == [422] * ATTEMPTS_PER_NAME + [429]


def test_writes_outside_ones_areas_are_refused(server, admin):
    panel = token_client(server, admin, "panel", role="operator", areas=["MIXING"])
    assert panel.post("/api/v1/tags/mixer.speed/write", json={"value": 61}).status_code == 200
    assert panel.post("/api/v1/tags/computed.blend/write", json={"value": 2}).status_code == 200
    for path, body, cause in [
        ("tags/kiln.target/write", {"value": 1}, "kiln.target is in the area Firing"),
        ("tags/kiln.fan/pulse", {"duration_s": 1}, "you may operate only in MIXING"),
        ("tags/kiln.fan/hold", PRESS, "is in the area Firing"),
        ("tags/computed.batch/write", {"value": 2}, "is in no area"),
        ("recipes/both/apply", {}, "Nothing was written. kiln.target"),
    ]:
        reply = panel.post(f"/api/v1/{path}", json=body)
        assert (reply.status_code, cause in reply.text) == (403, True), path
    values = panel.get("/api/v1/values").json()["values"]
    assert [values[tag]["value"] for tag in ("mixer.speed", "kiln.target")] == [61, 60]


def test_alarms_are_answered_in_ones_areas_and_strangers_are_not_told_by_whom(server, name):
    operator, stranger = sign_in(server, name), server.client()
    everything = {"revision": operator.get(ALARMS).json()["revision"]}
    for path, body in [
        (f"{OTHER}/ack", {}),
        (f"{OTHER}/shelve", {"duration_s": 60, "reason": "noise"}),
        (f"{OTHER}/unshelve", {}),
        ("ack", {"ids": [OWN, OTHER]}),
    ]:
        reply = operator.post(f"{ALARMS}/{path}", json=body)
        assert (reply.status_code, "area Firing" in reply.text) == (403, True), path
    reply = operator.post(f"{ALARMS}/ack", json=everything)
    assert reply.json() == {"acknowledged": 1, "outside_areas": 1}
    assert operator.post(f"{ALARMS}/ack", json=everything).status_code == 403

    wait_until(lambda: logged(operator, text=name, kind="alarm"))
    assert logged(stranger, text=name) == []
    assert logged(stranger, text="acknowledged")
    for path in [
        ALARMS,
        f"{ALARMS}?at=now",
        f"{ALARMS}/summary",
        "/page/faceplate/alarms?device=mixer",
        "/api/v1/events",
    ]:
        assert (name in operator.get(path).text, name in stranger.get(path).text) == (True, False)


def test_the_command_line_works_beside_the_server(server, admin):
    def run(*words, password=None):
        words += ("--password-stdin",) if password else ()
        folder = str(server.plant.project.folder)
        result = CliRunner().invoke(commands, [*words, "--project", folder], input=password)
        assert result.exit_code == 0, result.output
        return result.output

    added = run("user", "add", "night", "--role", "operator", "--area", "Mixng", password=PASSWORD)
    assert "nothing in the project has the area 'Mixng'" in added
    run("user", "set", "night", "--area", "Mixing", "--area", "Firing")
    assert "operator in Mixing, Firing" in run("user", "list")
    assert run("user", "set", "night", "--all-areas").endswith("to operator.\n")
    browser = sign_in(server, "night")
    run("user", "passwd", "night", password=NEW_PASSWORD)
    wait_until(lambda: not is_signed_in(browser))
    sign_in(server, "night", NEW_PASSWORD)
    run("user", "remove", "night")
    assert "night" not in run("user", "list")

    token = run("token", "create", "logger", "--role", "operator", "--area", "Firing").strip()
    assert "operator in Firing" in run("token", "list")
    headers = {"Authorization": f"Bearer {token}"}
    assert admin.get("/api/v1/values", headers=headers).status_code == 200
    run("token", "revoke", "logger")
    wait_until(lambda: admin.get("/api/v1/values", headers=headers).status_code == 401)
    assert logged(admin, source="command line")[0] == ("Revoked the token logger", None)
