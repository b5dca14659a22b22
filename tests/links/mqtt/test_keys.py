import pytest

from scada_web.links.tag_filter import TagFilter
from scada_web.project.problems import ProjectError
from scada_web.project.schema.links.mqtt import MqttKeys
from scada_web.project.store import ProjectStore
from tests.support.server import EMPTY_PROJECT, write_project


@pytest.mark.parametrize(
    ("written", "address"),
    [
        ("broker", ("broker", 1883, False)),
        ("mqtts://Broker.example", ("broker.example", 8883, True)),
        ("mqtt://[::1]:1884", ("::1", 1884, False)),
    ],
)
def test_addresses(written, address):
    assert MqttKeys(broker=written).address == address


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("prefix: x", "`broker` is missing"),
        ("broker: 'mqtt://me:hunter2@host'", "as `user` and `password`"),
        ("broker: 'ws://host'", "expected mqtt://"),
        ("broker: 'host:70000'", "expected mqtt://"),
        ("broker: host, password: hunter2", "needs a `user`"),
        ("broker: host, ca_file: ca.pem", "mqtts://"),
        ("broker: 'mqtts://host', key_file: a.key", "needs a `cert_file`"),
        ("broker: host, prefix: 'a/#'", "cannot start with"),
        ("broker: host, prefix: 'a/'", "both sides"),
        ("broker: host, tags: [*.speed]", "starts with * in quotes"),
        ("broker: host, interval: 1min", "`repeat` (30s) cannot be shorter"),
    ],
)
def test_mistakes_are_named_without_secrets(tmp_path, keys, cause):
    write_project(tmp_path, f"{EMPTY_PROJECT}links:\n  mqtt: {{{keys}}}\n")
    with pytest.raises(ProjectError) as error:
        ProjectStore(tmp_path)
    assert cause in str(error.value)
    assert "hunter2" not in str(error.value)


def test_two_links_cannot_share_a_name_at_one_broker(tmp_path):
    text = EMPTY_PROJECT + (
        "links:\n  mqtt: {broker: host, client_id: north}\n"
        "  centre: {broker: 'mqtt://host:1883', client_id: north, site: north}\n"
    )
    with pytest.raises(ProjectError, match=r":5: `links\.mqtt` has this `client_id` too"):
        ProjectStore(write_project(tmp_path, text))
    assert ProjectStore(write_project(tmp_path, text.replace("1883", "1884"))).project.links


def test_a_tag_filter_takes_devices_ids_and_patterns():
    choice = TagFilter(["pump", "kiln.zone2", "*.потужність", "typo"])
    chosen = ["pump.speed", "kiln.zone2", "піч.потужність"]
    assert [tag for tag in [*chosen, "pump2.speed", "kiln.zone21"] if tag in choice] == chosen
    assert choice.first_unused(chosen) == 4
    assert "pump.speed" not in TagFilter([])
