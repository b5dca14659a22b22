import pytest

from tests.support.plants.control import running_mixer
from tests.support.server import wait_until


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    with running_mixer(tmp_path_factory.mktemp("project")) as running:
        yield running


def write(server, tag, value, role="operator"):
    return server.client(role).post(
        f"/api/v1/tags/{tag}/write",
        content=f'{{"value": {value}}}',
        headers={"Content-Type": "application/json"},
    )


@pytest.mark.parametrize(("tag", "value"), [("mixer.speed", 21.5), ("computed.batch", 7)])
def test_a_write_is_confirmed_shown_and_archived(plant, tag, value):
    server, _ = plant
    reply = write(server, tag, value)
    assert (reply.status_code, reply.json()["result"]) == (200, "confirmed")
    client = server.client("operator")
    assert client.get("/api/v1/values").json()["values"][tag]["value"] == value

    def confirmations():
        events = client.get("/api/v1/events").json()["events"]
        return [e for e in events if e["source"] == tag and "Confirmed" in e["message"]]

    (event,) = wait_until(confirmations)
    assert (event["kind"], event["user"][:8]) == ("write", "operator")
    assert f"→ {value}" in event["message"]


@pytest.mark.parametrize(
    ("tag", "value", "status", "cause"),
    [
        ("mixer.nothing", 1, 404, "no-such-tag"),
        ("mixer.level", 1, 403, "not-writable"),
        ("mixer.mode", 2, 422, "invalid"),
        ("computed.batch", 100, 422, "invalid"),
        *[("mixer.speed", v, 422, "invalid") for v in (50.1, "NaN", "true", '"12"', "9" * 400)],
    ],
    ids=lambda each: str(each)[:14],
)
def test_refusals(plant, tag, value, status, cause):
    reply = write(plant[0], tag, value)
    assert (reply.status_code, reply.json()["cause"]) == (status, cause)
    assert reply.json()["result"] == "refused"


def test_role_rate_and_the_devices_refusal(plant):
    server, mixer = plant
    assert write(server, "mixer.dose", 6, "viewer").status_code == 403
    assert [write(server, "mixer.dose", value).status_code for value in (7, 8)] == [200, 429]
    assert mixer.holding[2] == 7
    del mixer.coil[0]
    reply = write(server, "mixer.jog", "true")
    assert (reply.status_code, reply.json()["cause"]) == (409, "device")


def test_stopping_the_server_ends_a_pulse(tmp_path):
    with running_mixer(tmp_path) as (server, mixer):
        server.client("operator").post("/api/v1/tags/mixer.jog/pulse", json={"duration_s": 30})
        assert mixer.coil[0] == 1
        assert list(server.plant.states.load("held")) == ["mixer.jog"]
    assert mixer.coil[0] == 0
