"""The routes behind the import page, and the export."""

import pytest

from scada_web.engineering.importing.model import MAX_BYTES, UnreadableList
from scada_web.engineering.importing.read import read_list
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from scada_web.web.admin import import_preview
from tests.support.server import running_server, wait_until, write_project

PATH = "/page/admin/imports"
PROJECT = """\
lines:
  lan: {tcp: "%s"}
devices:
  насос: {line: lan, protocol: modbus-tcp, period: 1h, tags: {t0: {holding: 0}}}
"""
LIST = "Name,Table,Address\n" + "".join(f"t{n},holding,{n}\n" for n in range(120)) + "x,holding,?\n"
VIEW = {"device": "насос", "overrides": {"addresses": "wire"}}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Simulator() as simulator:
        bus = ModbusTcpBus(ModbusDevice(1, holding={n: 1000 + n for n in range(110)}))
        project = PROJECT % simulator.serve_tcp(bus).endpoint
        with running_server(write_project(tmp_path_factory.mktemp("project"), project)) as running:
            yield running


@pytest.fixture
def admin(server):
    return server.client("admin")


def upload(admin, text=LIST):
    content = text.encode()
    path = f"{PATH}/{admin.post(PATH, json={'size': len(content)}).json()['key']}"
    for offset in range(0, len(content), 1000):
        piece = content[offset : offset + 1000]
        assert admin.put(path, params={"offset": offset}, content=piece).status_code == 204
    return path


def test_a_list_past_the_limit_is_refused_before_it_is_sent(admin):
    reply = admin.post(PATH, json={"size": MAX_BYTES + 1})
    assert (reply.status_code, "20 MB" in reply.text) == (413, True)
    path = f"{PATH}/{admin.post(PATH, json={'size': 3}).json()['key']}"
    assert admin.put(path, params={"offset": 0}, content=b"four").status_code == 409
    assert admin.post(f"{path}/preview", json={}).status_code == 409


def test_the_preview_is_paged_and_reads_only_the_rows_in_view(server, admin):
    path, view = upload(admin), VIEW | {"page": 2}
    preview = admin.post(f"{path}/preview", json=view).json()
    assert (preview["total"], preview["rows"][0]["location"]) == (120, "holding 100")
    tags = admin.post(f"{path}/values", json=view).json()["tags"]
    assert [tag["reading"]["value"] for tag in tags] == [*range(1100, 1110), *[None] * 10]
    assert tags[-1]["reading"]["quality"] == "bad"
    problems = admin.post(f"{path}/preview", json=VIEW | {"show": "problems"}).json()["rows"]
    assert [problem["line"] for problem in problems] == [122]
    assert admin.post(f"{path}/lines", json=VIEW | {"search": "T119"}).json() == {"lines": [121]}
    assert server.signed_in("admin").post(f"{path}/preview", json=view).status_code == 410


def test_ticked_rows_are_saved_once_and_export_unchanged(server, admin):
    path = upload(admin)
    revision = admin.post(f"{path}/preview", json=VIEW).json()["revision"]
    saving = VIEW | {"ticked": False, "excepted": [2, 3, 4]}
    assert admin.post(f"{path}/save", json=saving | {"revision": "old"}).status_code == 409
    assert admin.post(f"{path}/save", json=saving | {"revision": revision}).json() == {"saved": 2}
    assert list(server.plant.project.devices["насос"].tags) == ["t0", "t1", "t2"]
    export = admin.get("/api/v1/admin/devices/насос/tags.csv")
    again = admin.post(f"{upload(admin, export.text)}/preview", json=VIEW).json()
    assert again["counts"] == {"all": 3, "unchanged": 3, "problems": 0, "skipped": 0}
    message = "2 new, 0 changed, 1 unchanged"
    assert wait_until(lambda: admin.get("/api/v1/events").text.count(message)) == 1


def test_a_list_becomes_a_profile_under_a_free_name(server, admin):
    path, saving = upload(admin), VIEW | {"as_profile": True}
    assert admin.post(f"{path}/save", json=saving | {"profile": "../up"}).status_code == 422
    assert admin.post(f"{path}/save", json=saving | {"profile": "sdm120"}).status_code == 409
    assert admin.post(f"{path}/save", json=saving | {"profile": "meter"}).json() == {"saved": 120}
    assert len(server.plant.store.profiles()["meter"].tags) == 120


def test_a_page_gets_guesses_and_problems_in_its_own_language(admin):
    path = upload(admin, "Назва,Адреса,Тип,Зсув\nok,0,float32,\nbad,4,int16,much\n")

    def preview(language, **view):
        reply = admin.post(f"{path}/preview", json=view, headers={"X-Language": language})
        return reply.json()

    guess = preview("uk")["reading"]["guesses"][0]
    assert (guess["topic"], guess["choice"]) == ("addresses", "від 0")
    assert guess["reason"].startswith("є адреса 0, 30000 або 40000")
    (problem,) = preview("uk", show="problems", search="числом")["rows"]
    assert problem["cause"] == "зсув 'much' не є числом"
    (problem,) = preview("", show="problems")["rows"]
    assert problem["cause"] == "the offset 'much' is not a number"


def test_only_the_last_list_stays_read_and_the_server_takes_fewer_rows(monkeypatch):
    monkeypatch.setattr(import_preview, "MAX_UPLOADED_ROWS", 3)
    rows = b"Name,Address\na,40001\nb,40002\n"
    first, second, long = (
        import_preview.Upload(None, len(content), bytearray(content))
        for content in (rows, rows, rows + b"c,40003\n")
    )
    view = import_preview.View()
    listing, _ = first.plan(None, view)
    assert first.plan(None, view)[0] is listing
    second.plan(None, view)
    assert first.plan(None, view)[0] is not listing
    with pytest.raises(UnreadableList, match="more than 3 rows"):
        long.plan(None, view)
    assert len(read_list(bytes(long.content)).tags) == 3
