import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from scada_web.core.assets import STARTER_PROJECT
from scada_web.project.loading.loader import load_project
from scada_web.project.problems import Conflict, ProjectError

TEXT = """\
# Цех 1
lines:
    lan:   {tcp: '127.0.0.1:5020'}   # the switch
    spare: {serial: COM3, format: 8E1}

devices:
    # the big one
    pump:
        line: lan  # cable 7
        protocol: modbus-tcp
        address: 0x10   # sixteen
        tags:
            level: {holding: 0x0C81, scale: 0.10, missing: [0x8000]}  # tank
            flow:  {ref: 00017}

    # the small one
    fan: {line: lan, protocol: modbus-tcp}
# the end
"""
NEW = {"line": "lan", "protocol": "modbus-tcp"}


def saved(store):
    return (store.folder / "scada.yaml").read_bytes().decode()


def change(store, name, **values):
    entry = store.device_entries()[name]
    store.put_device(name, entry.values | values, entry.revision)


def test_an_edit_touches_only_what_changed(open_store):
    store = open_store(TEXT)
    fan = store.project.devices["fan"]
    tags = {
        "level": {"holding": 3201, "scale": 0.1, "missing": [32768], "unit": "%"},
        "new": {"input": 5},
    }
    change(store, "pump", address=17, tags=tags)
    assert saved(store) == (
        TEXT.replace("0x10", "17")
        .replace("[0x8000]}", '[0x8000], unit: "%"}')
        .replace("flow:  {ref: 00017}", "new: {input: 5}")
    )
    assert store.project == load_project(store.folder)
    assert store.project.devices["fan"] is fan
    assert not store.reload()
    assert [path.name for path in store.folder.iterdir()] == ["scada.yaml"]


def test_saving_an_entry_as_read_changes_nothing(open_store):
    store = open_store(TEXT)
    project = store.project
    change(store, "pump")
    assert saved(store) == TEXT
    assert store.project is project


def test_a_list_of_one_item_a_line_keeps_its_comments(open_store):
    text = TEXT + "    drive:\n      line: lan\n      protocol: modbus-tcp\n"
    text += "      profile: altivar-process\n      select:\n      - state  # why\n      - speed\n"
    store = open_store(text)
    change(store, "drive", select=["state", "torque"])
    assert saved(store) == text.replace("speed", "torque")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encoding_and_line_ends_are_kept(open_store, encoding):
    windows = TEXT.replace("\n", "\r\n")
    store = open_store(windows.encode(encoding))
    change(store, "pump", address=2)
    expected = windows.replace("0x10", "2").encode(encoding)
    assert (store.folder / "scada.yaml").read_bytes() == expected


def test_from_the_starter_project_and_back(open_store):
    starter = (STARTER_PROJECT / "scada.yaml").read_text(encoding="utf-8")
    store = open_store(starter)
    store.set_server({"public_view": True})
    store.put_line("lan", {"tcp": "127.0.0.1:5020", "baud": None})
    store.put_device("насос", NEW | {"title": 'a: "b" #c\nd', "tags": {"t": {"coil": 1}}})
    assert store.project.server.public_view
    assert store.project.devices["насос"].title == 'a: "b" #c\nd'
    store.remove_device("насос")
    store.remove_line("lan")
    store.set_server({"public_view": False})
    assert saved(store).replace(": {}\n", ":\n") == starter


def test_server_settings_are_added_and_reset(open_store):
    store = open_store(TEXT)
    revision = store.server_entry().revision
    store.set_server({"title": "Works", "timezone": "Europe/Kyiv"}, revision)
    with pytest.raises(Conflict):
        store.set_server({"title": "Other"}, revision)
    store.set_server({"timezone": None})
    assert store.server_entry().values == {"title": "Works"}


def test_renaming_a_line_takes_its_devices_along(open_store):
    store = open_store(TEXT)
    entry = store.line_entries()["lan"]
    store.put_line("lan", entry.values, entry.revision, new_name="net")
    assert saved(store) == TEXT.replace("lan", "net")


def test_a_line_in_use_stays(open_store):
    store = open_store(TEXT)
    with pytest.raises(ProjectError, match="used by pump, fan"):
        store.remove_line("lan")
    assert saved(store) == TEXT


def test_an_invalid_edit_names_its_fields_and_writes_nothing(open_store):
    store = open_store(TEXT)
    with pytest.raises(ProjectError) as caught:
        change(store, "fan", address="x", tags={"t": {"input": 1, "scale": 0}})
    assert [problem.path for problem in caught.value.problems] == [
        ("devices", "fan", "address"),
        ("devices", "fan", "tags", "t", "scale"),
    ]
    assert saved(store) == TEXT


def test_edits_at_once_all_land_even_over_a_hand_edit(open_store, write):
    store = open_store(TEXT)
    write(TEXT.replace("0x10", "99"))
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: store.put_device(f"d{n}", NEW), range(16)))
    project = load_project(store.folder)
    assert len(project.devices) == 18
    assert project.devices["pump"].settings.address == 99


def test_a_hand_edit_during_a_save_is_kept(open_store, write, monkeypatch):
    store = open_store(TEXT)
    hand_edits = [TEXT + "# by hand\n"]
    monkeypatch.setattr(os, "fsync", lambda descriptor: hand_edits and write(hand_edits.pop()))
    change(store, "pump", address=2)
    assert saved(store) == TEXT.replace("0x10", "2") + "# by hand\n"


def test_an_outdated_save_of_the_same_entry_conflicts(open_store):
    store = open_store(TEXT)
    pump, fan = store.device_entries().values()
    change(store, "pump", address=2)
    for outdated in (
        lambda: store.put_device("pump", pump.values, pump.revision),
        lambda: store.remove_device("pump", pump.revision),
        lambda: store.put_device("pump", NEW),
        lambda: store.put_device("fan", NEW, fan.revision, new_name="pump"),
        lambda: store.put_device("gone", NEW, fan.revision),
    ):
        with pytest.raises(Conflict):
            outdated()
    store.put_device("fan", NEW | {"address": 3}, fan.revision)
    assert [device.settings.address for device in store.project.devices.values()] == [2, 3]


def test_a_full_disk_loses_nothing(open_store, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    store = open_store(TEXT)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ProjectError, match="No space left"):
        store.remove_device("fan")
    assert saved(store) == TEXT
    assert "fan" in store.project.devices
    assert len(list(store.folder.iterdir())) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_a_private_file_stays_private(open_store):
    store = open_store(TEXT)
    (store.folder / "scada.yaml").chmod(0o600)
    store.remove_device("fan")
    assert (store.folder / "scada.yaml").stat().st_mode & 0o777 == 0o600


def test_references_are_kept_but_cannot_be_added(open_store, monkeypatch):
    monkeypatch.setenv("PLC", "127.0.0.1:5999")
    store = open_store(TEXT.replace("'127.0.0.1:5020'", '"${PLC}"'))
    entry = store.line_entries()["lan"]
    assert entry.values == {"tcp": "${PLC}"}
    assert store.draft_line("lan", entry.values).tcp == "127.0.0.1:5999"
    store.put_line("lan", entry.values | {"retries": 3}, entry.revision, new_name="net")
    assert '{tcp: "${PLC}", retries: 3}' in saved(store)
    for attempt in (
        lambda: store.put_line("other", {"tcp": "${PLC}"}),
        lambda: store.draft_line("net", {"serial": "${PLC}"}),
        lambda: store.draft_device("d", NEW | {"tags": {"t": {"missing": ["${PLC}"]}}}),
        lambda: store.set_server({"title": "${PLC}"}),
    ):
        with pytest.raises(ProjectError, match="by hand"):
            attempt()


def test_an_edit_never_spills_through_an_anchor(open_store):
    text = "lines:\n  a: &a {tcp: localhost}\n  b: *a\ndevices:\n"
    store = open_store(text)
    a, b = store.line_entries().values()
    with pytest.raises(ProjectError, match="anchor"):
        store.put_line("a", {"tcp": "localhost:1"}, a.revision)
    assert saved(store) == text
    store.put_line("b", {"tcp": "localhost:2"}, b.revision)
    assert [line.tcp for line in store.project.lines.values()] == ["localhost", "localhost:2"]


def test_drafts_are_checked_and_not_saved(open_store):
    store = open_store(TEXT)
    line = store.draft_line("new", {"tcp": "127.0.0.1:1"})
    values = NEW | {"line": "new", "profile": "altivar-process", "select": ["speed"]}
    assert list(store.draft_device("d", values, line).tags) == ["speed"]
    with pytest.raises(ProjectError, match="no line `new`"):
        store.draft_device("d", values)
    assert saved(store) == TEXT


@pytest.mark.parametrize("broken", [None, "", TEXT[:80], TEXT.replace("0x10", "x")])
def test_a_broken_or_missing_file_leaves_the_project_as_it_was(open_store, write, broken):
    store = open_store(TEXT)
    project = store.project
    if broken is None:
        (store.folder / "scada.yaml").unlink()
    else:
        write(broken)
    assert store.reload()
    assert store.problems
    assert not store.reload()
    with pytest.raises(ProjectError):
        store.put_device("d", NEW)
    write(TEXT)
    assert store.reload()
    assert (store.project, store.problems) == (project, ())


@pytest.mark.parametrize("stall_s", [0.1, 2])
def test_a_file_still_being_written_is_left_alone(open_store, write, stall_s):
    whole = TEXT.replace("0x10", "2")
    rest = [whole]
    store = open_store(
        TEXT, sleep=lambda seconds: seconds >= stall_s and rest and write(rest.pop())
    )
    write(whole[: whole.index("    # the big one")])  # valid, and without any device
    assert not store.reload()
    assert len(store.project.devices) == 2
    assert store.reload()
    assert store.project.devices["pump"].settings.address == 2


def test_a_changed_profile_changes_the_devices_that_use_it(open_store, write):
    write("tags: {t: {input: 1}}", "profiles/meter.yaml")
    store = open_store(TEXT + "    m: {line: lan, protocol: modbus-tcp, profile: meter}\n")
    pump = store.project.devices["pump"]
    write("tags: {t: {input: 22}}", "profiles/meter.yaml")
    assert store.reload()
    assert store.project.tags["m.t"].point.address == 22
    assert store.project.devices["pump"] is pump
