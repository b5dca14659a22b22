import copy
import json
import pickle
from dataclasses import dataclass

import pytest

from drivers import NoReply, joined, msg, plural
from scada_web.core import translations
from scada_web.core.translations import dump_message, load_message, translate, translate_all

CATALOGUE = """
msgid "no reply from {device} within {seconds:g} s"
msgstr "за {seconds:g} с немає відповіді від {device}"

msgid "{n} tag of {device}"
msgid_plural "{n} tags of {device}"
msgstr[0] "{n} тег {device}"
msgstr[1] "{n} теги {device}"
msgstr[2] "{n} тегів {device}"

msgid "offline"
msgstr "немає зв’язку"
"""
SILENCE = msg("no reply from {device} within {seconds:g} s", "{pump}", 0.5)


@pytest.fixture(autouse=True)
def _catalogue(tmp_path, monkeypatch):
    (tmp_path / "uk/messages").mkdir(parents=True)
    (tmp_path / "uk/messages/all.po").write_text(CATALOGUE, encoding="utf-8")
    monkeypatch.setattr(translations, "LOCALES", tmp_path)
    monkeypatch.setattr(translations, "_catalogue", translations._catalogue.__wrapped__)
    monkeypatch.setattr(translations, "_translator", translations._Translator)


def test_a_message_is_english_text_until_it_is_translated():
    assert json.dumps(SILENCE) == '"no reply from {pump} within 0.5 s"'
    assert translate(SILENCE, "uk") == "за 0,5 с немає відповіді від {pump}"


def test_a_users_text_is_never_translated_though_it_reads_like_a_code():
    both = joined(["offline", msg("offline")], "; ")
    assert translate(both, "uk") == "offline; немає зв’язку"


def test_a_message_keeps_its_code_in_an_exception_a_copy_and_another_message():
    for kept in (
        str(NoReply(SILENCE)),
        copy.deepcopy(SILENCE),
        pickle.loads(pickle.dumps(SILENCE)),
    ):
        assert translate(kept, "uk") == translate(SILENCE, "uk")
    sentence = msg("{reason!c}.", NoReply(msg("offline")))
    assert (sentence, translate(sentence, "uk")) == ("Offline.", "Немає зв’язку.")


def test_a_count_chooses_the_form():
    counted = [
        plural("{n} tag of {device}", "{n} tags of {device}", n, "p") for n in (1, 3, 11, 21)
    ]
    assert counted == ["1 tag of p", "3 tags of p", "11 tags of p", "21 tags of p"]
    assert translate_all(counted, "uk") == ["1 тег p", "3 теги p", "11 тегів p", "21 тег p"]


def test_messages_are_found_in_nested_data():
    @dataclass
    class Row:
        reason: str

    content = {"offline": (Row(msg("offline")), None, 1.5)}
    assert translate_all(content, "uk") == {"offline": [{"reason": "немає зв’язку"}, None, 1.5]}


def test_a_stored_message_is_translated_later_and_plain_text_stays():
    nested = msg("{device}: {reason}", "pump", SILENCE)
    loaded = load_message(nested[:], dump_message(nested))
    assert (loaded, translate(loaded, "uk")) == (nested, translate(nested, "uk"))
    assert translate(load_message("offline", dump_message("offline")), "uk") == "offline"


@pytest.mark.parametrize(
    "dumped",
    [
        "[",
        "5",
        "[1, {}]",
        '["{a}", []]',
        '["{b}", {"a": 1}]',
        '["{a.__class__}", {"a": 1}]',
        '["{a:>999999999}", {"a": 1}]',
        '["{a:f}", {"a": "text"}]',
        '["{n} tags of {device}", {}]',
        '["{a}", {"a": ' * 50 + "1" + "}]" * 50,
        "[" * 19_000,
    ],
    ids=lambda dumped: dumped[:30],
)
def test_a_damaged_stored_message_is_shown_in_english(dumped):
    assert translate(load_message("English", dumped), "uk") == "English"
