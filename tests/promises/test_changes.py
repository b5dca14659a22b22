"""The history of a project's changes, in each format that has been stored. Never edit a sample."""

import shutil
from pathlib import Path

from scada_web.core.translations import translate
from scada_web.project.revisions.history import History


def test_changes_are_read_with_and_without_the_code_of_their_message(tmp_path):
    shutil.copytree(Path(__file__).with_name("changes"), tmp_path / "data" / "changes")
    messages = [version.message for version in History(tmp_path).versions()]
    assert messages == ["Removed device pump", "Added device pump"]
    translated = [translate(message, "uk") for message in messages]
    assert translated == ["Вилучено: пристрій pump", "Added device pump"]
