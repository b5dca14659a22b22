"""A centre with a site that is silent, late, wrong or hostile."""

import time
import zlib

import pytest

from scada_web.project.loading.loader import load_project
from tests.support.peers.broker import Broker
from tests.support.plants.sites import messages, played_site, reading, shows, write_centre
from tests.support.server import running_server, wait_until, write_project

SPEED = "west.pump__speed"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unruly")
    with Broker(folder / "broker") as broker, played_site(broker.port, "west") as site:
        write_centre(folder / "centre", broker.port, ["west"], line="timeout: 700ms")
        with running_server(folder / "centre") as centre:
            yield site, centre, centre.client("admin")


@pytest.fixture
def site(pair):
    site, centre, _ = pair
    site.spoil, site.value, site.ahead_ms = lambda topic, payload: payload, 1.5, 0
    shows(centre, SPEED, 1.5)
    return site


@pytest.fixture
def centre(pair):
    return pair[1]


@pytest.fixture
def told(pair):
    return lambda words: [text for text in messages(pair[2], "west") if words in text]


def wait_for_requests(centre, count):
    health = centre.plant.poller.device_health
    enough = health("west").requests + count
    wait_until(lambda: health("west").requests >= enough)


def test_a_silent_site_goes_stale_and_its_delayed_answers_change_nothing(site, centre):
    held = []
    site.spoil = lambda topic, payload: held.append((topic, payload))
    site.value = 99.0
    assert "does not answer within 0.7 s" in shows(centre, SPEED, 1.5, "stale").reason

    expired = held[:2]
    for topic, payload in expired:
        site.client.publish(topic, payload, retain=True)
    site.client.publish("scada-web-sites/west/state", "online")
    wait_for_requests(centre, 1)
    assert len(expired) == 2
    assert reading(centre, SPEED)[:2] == (1.5, "stale")


@pytest.mark.parametrize(
    ("payload", "words"),
    [(b"\x02abc", "not in format 1"), (b"\x01" + zlib.compress(b" " * 50_000_000), "larger than")],
    ids=["newer", "bomb"],
)
def test_malformed_answers_are_one_event(site, centre, told, payload, words):
    site.spoil = lambda topic, _: payload
    assert words in shows(centre, SPEED, 1.5, "stale").reason
    wait_for_requests(centre, 3)
    assert len(wait_until(lambda: told(words))) == 1


def test_a_wrong_clock_is_told_and_its_times_are_kept(site, centre, told):
    site.ahead_ms = -3_600_000
    measured = range(3598, 3603)  # half of the time of the first answer is in it
    wait_until(lambda: any(told(f"has a clock {each} s behind ours") for each in measured))
    assert reading(centre, "west.clock_offset").value == pytest.approx(-3600, abs=1)
    assert reading(centre, SPEED).quality == "good"
    assert reading(centre, SPEED).time_ms < 1000 * time.time() - 3_590_000


def test_what_a_site_says_stays_text(site, centre, monkeypatch):
    monkeypatch.setenv("CENTRE_SECRET", "hidden")
    texts = {"unit": "$usd", "description": "${CENTRE_SECRET}\n}: [*a", "states": {"1": "${X}"}}
    site.tags = [*site.tags, {"id": "till.cash", "type": "int", **texts}]
    shows(centre, "west.till__cash", 1.5)
    tag = load_project(centre.plant.project.folder).tags["west.till__cash"]
    assert (tag.unit, tag.states) == ("＄usd", {1: "${X}"})
    assert tag.description == "${CENTRE_SECRET} }: [*a"


def test_a_site_cannot_break_the_project_that_uses_its_tags(site, centre, told):
    folder = centre.plant.project.folder
    text = (folder / "scada.yaml").read_text() + f"computed:\n  twice: {{expr: {SPEED} * 2}}\n"
    write_project(folder, text)
    shows(centre, "computed.twice", 3.0)

    site.tags = [{"id": "pump.speed", "type": "text"}]
    wait_until(lambda: told("cannot be taken"))
    assert "has changed its type" in shows(centre, SPEED, None, "stale").reason

    site.tags = [{"id": "pump.flow", "type": "float"}]
    shows(centre, "west.pump__flow", 1.5)
    assert SPEED in load_project(folder).tags
    assert not centre.plant.problems


def test_switching_an_offline_site_off_ends_its_alarm(site, centre):
    site.client.publish("scada-web-sites/west/state", "offline")
    site.spoil = lambda topic, payload: None
    wait_until(lambda: centre.plant.alarms.get("west.offline").active)
    file = centre.plant.project.folder / "scada.yaml"
    write_project(file.parent, file.read_text().replace("period:", "enabled: false, period:"))
    wait_until(lambda: not centre.plant.alarms.get("west.offline").active)
    wait_until(lambda: "switched off" in reading(centre, SPEED).reason)
