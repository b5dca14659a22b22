"""Texts of built-in profiles and protocols are translated, and a user's own never are."""

import pytest

from scada_web.core.assets import PROFILES
from scada_web.core.translations import translate, translate_all
from scada_web.engineering.importing.apply_merge import DeviceTags
from scada_web.engineering.importing.export import export_csv
from scada_web.project.loading.profiles import ProfileLibrary
from scada_web.web.admin.forms import describe_profile
from tests.support.server import running_server, write_project
from tests.support.translations import built_in_texts

PROJECT = """\
lines:
  lan: {tcp: "127.0.0.1:9", enabled: false}
  hub: {tcp: "127.0.0.1:10", enabled: false}
devices:
  drive: {line: lan, protocol: modbus-tcp, profile: altivar-process}
  edited:
    line: lan
    protocol: modbus-tcp
    address: 2
    profile: altivar-process
    tags:
      state: {description: Voltage}
      safe_torque_off: {states: {0: Ready}}
      faulted: {alarms: {fault: {message: "Drive fault: {last_fault}"}}}
      own: {holding: 1, description: Voltage, states: {0: Ready}}
  inputs: {line: lan, protocol: modbus-tcp, profile: mv110-8a-modbus}
  meters: {line: hub, protocol: sm160, password: secret}
"""


def uk(text):
    return translate(text, "uk")


def test_what_a_profile_or_a_protocol_gives_a_tag_is_translated(load):
    tags = load(PROJECT).tags
    assert uk(tags["drive.state"].description) == "Стан привода (HMIS)"
    assert uk(tags["drive.state"].states[2]) == "Готовий"
    assert uk(tags["drive.status"].bits[15]) == "Реверс"
    assert uk(tags["inputs.input1"].point.status.reasons[0xF00D]) == "обрив датчика"
    assert uk(tags["meters.di2"].description) == "Контакт 2 замкнено"


def test_what_the_user_wrote_stays_though_it_is_spelt_like_a_text_of_ours(load):
    tags = load(PROJECT).tags
    assert uk(tags["edited.state"].description) == "Voltage"
    assert uk(tags["edited.state"].states[2]) == "Готовий"
    assert uk(tags["edited.safe_torque_off"].states[0]) == "Ready"
    assert [uk(tags["edited.own"].description), uk(tags["edited.own"].states[0])] == [
        "Voltage",
        "Ready",
    ]


def test_an_alarm_is_translated_with_the_state_that_it_shows(load):
    project = load(PROJECT)
    state = project.tags["drive.last_fault"].states[9]
    ours, theirs = (project.alarms[f"{device}.faulted.fault"] for device in ("drive", "edited"))
    assert ours.message.render(lambda _: state) == "Drive fault: Overcurrent (OCF)"
    assert uk(ours.message.render(lambda _: state)) == "Несправність перетворювача: Надструм (OCF)"
    assert uk(theirs.message.render(lambda _: state)) == "Drive fault: Надструм (OCF)"
    assert uk(theirs.advice).startswith("Знайдіть код")


def test_a_form_shows_what_a_tag_inherits_in_the_readers_language(tmp_path):
    profile = describe_profile(ProfileLibrary(tmp_path).get("altivar-process"))
    keys = {tag["name"]: tag["keys"] for tag in translate_all(profile, "uk")["tags"]}
    assert keys["state"]["description"] == "Стан привода (HMIS)"
    assert "Готовий" in keys["state"]["states"].values()
    assert keys["faulted"]["alarms"]["fault"]["advice"].startswith("Знайдіть код")


def test_a_copy_in_the_project_is_the_users_own(load, write, tmp_path):
    load(PROJECT)
    write((PROFILES / "altivar-process.yaml").read_text("utf-8"), "profiles/altivar-process.yaml")
    project = load(PROJECT)
    assert uk(project.tags["drive.state"].states[2]) == "Ready"
    assert uk(project.alarms["drive.faulted.fault"].advice).startswith("Look up the code")
    assert uk(ProfileLibrary(tmp_path).get("altivar-process").verified).startswith("Not checked")


def test_every_text_of_every_built_in_profile_is_a_message(tmp_path):
    texts = set(built_in_texts())
    for profile in ProfileLibrary(tmp_path).valid().values():
        shown = [profile.description, profile.verified]
        shown += [each.description for each in profile.parameters.values()]
        for tag in profile.tags.values():
            shown += [tag.description, *tag.states.values(), *tag.bits.values()]
        assert texts & set(shown)
        assert [text for text in shown if text in texts and uk(text) == text] == []


def test_an_export_keeps_english(open_store):
    tags = DeviceTags(open_store(PROJECT), "drive")
    assert type(tags.keys("state")["description"]) is str
    assert "Drive state (HMIS)" in export_csv(tags.all_keys(), tags.protocol).decode()


@pytest.mark.parametrize(("language", "name"), [("", "Ready"), ("uk", "Готовий")])
def test_the_api_is_english_unless_a_page_asks(tmp_path, language, name):
    with running_server(write_project(tmp_path, PROJECT)) as server:
        reply = server.client("viewer").get(
            "/api/v1/tags?device=drive", headers={"X-Language": language}
        )
    assert reply.json()["tags"][0]["states"]["2"] == name
