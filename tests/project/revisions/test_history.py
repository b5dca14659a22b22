import os

import pytest

from scada_web.project.problems import Conflict, ProjectError
from scada_web.project.revisions.differences import differences
from scada_web.project.revisions.history import History
from scada_web.project.store import ProjectStore

PROJECT = "lines: {a: {serial: COM9}}\ndevices:\n  d: {line: a, protocol: modbus-rtu}  # mine\n"


def rows(old, new):
    (difference,) = differences({"f": old.encode()}, {"f": new.encode()})
    return difference.rows


@pytest.mark.parametrize(("limits", "kept"), [({"max_changes": 3}, 3), ({"max_bytes": 4500}, 4)])
def test_the_history_is_bounded(tmp_path, limits, kept):
    history = History(tmp_path, **limits)
    for time_ms in range(8):
        (tmp_path / "scada.yaml").write_bytes(last := os.urandom(1000))
        history.record(time_ms, "admin", "Changed")
        history.record(time_ms, "admin", "Changed nothing")
    versions = history.versions()
    assert [each.number for each in versions] == [8, 7, 6, 5][:kept]
    assert history.contents(versions[0]) == {"scada.yaml": last}
    assert len(list((tmp_path / "data" / "changes").iterdir())) == 2 * kept


@pytest.mark.parametrize(
    "text",
    [
        "url: postgresql://scada:SECRET@db/scada",
        "meter: {user: root, password: SECRET}",
        'meter: {password: "${A}SECRET"}',
        '"Password" : SECRET',
        "password: >\n  one\n\n  SECRET",
        "urls:\n- tgram://SECRET/1",
        "urls: [\n  SECRET]",
        "# was mailtos://me:SECRET@host",
        "urls:\n# password: SECRET",
    ],
)
def test_a_changed_secret_shows_as_a_change_but_is_masked(text):
    found = rows(text.replace("SECRET", "hunter1"), text.replace("SECRET", "hunter2"))
    assert {"removed", "added"} <= {row.kind for row in found}
    assert "hunter" not in str(found)


def test_what_is_no_secret_is_shown():
    text = "archive:\n  url: ${DATABASE_URL}\n  retention: 30d"
    assert [row.text for row in rows("", text)] == text.split("\n")


def test_a_change_deep_in_a_long_file_keeps_its_line_number():
    old = "".join(f"t{n}: {n}\n" for n in range(1, 20_001))
    found = rows(old, old.replace("t9000: 9000", "t9000: 0"))
    assert [row.number for row in found] == [8997, 8998, 8999, 9000, 9000, 9001, 9002, 9003]
    assert [row.text for row in found[3:5]] == ["t9000: 9000", "t9000: 0"]


def test_adding_tags_and_profiles(tmp_path):
    (tmp_path / "scada.yaml").write_text(PROJECT)
    store = ProjectStore(tmp_path, sleep=lambda _: None)
    store.add_tags("d", {"x": {"holding": 1}})
    with pytest.raises(Conflict):
        store.add_tags("d", {"x": {"holding": 2}})
    store.add_tags("d", {"x": {"holding": 3}}, replace=True)
    assert store.project.tags["d.x"].point.holding == 3
    assert "# mine" in (tmp_path / "scada.yaml").read_text()

    with pytest.raises(ProjectError):
        store.put_profile("meter", {"tags": {"x": {"holding": -1}}})
    store.put_profile("meter", {"tags": {"x": {"input": 1, "unit": "°C"}}})
    with pytest.raises(Conflict):
        store.put_profile("Meter", {"tags": {"x": {"input": 2}}})
    assert store.profiles()["meter"].tags["x"].unit == "°C"
