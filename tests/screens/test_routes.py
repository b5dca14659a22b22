import pytest

from tests.support.plants.screens import write_screen
from tests.support.server import running_server, write_project


@pytest.fixture
def server(tmp_path):
    with running_server(write_project(tmp_path)) as running:
        yield running


def test_screens_are_listed_as_their_files_appear(server, tmp_path):
    viewer = server.client("viewer")
    assert "No screens yet" in viewer.get("/screens").text
    write_screen(tmp_path, "котельня", "title: <b>Boilers</b>")
    only = viewer.get("/screens", follow_redirects=True)
    assert only.url.path == "/screens/котельня"
    assert "&lt;b&gt;Boilers" in only.text
    assert "<b>Boilers" not in only.text

    write_screen(tmp_path, "yard", "size: [400, 300]")
    write_screen(tmp_path, "broken", "title: [")
    assert viewer.get("/api/v1/screens").json()["screens"] == [
        {"name": "yard", "title": "yard"},
        {"name": "котельня", "title": "<b>Boilers</b>"},
    ]
    assert viewer.get("/page/screens/broken").json()["has_mistakes"]


def test_only_engineers_see_what_is_wrong_with_a_file(server, tmp_path):
    write_screen(tmp_path, "yard", "title: Yard\nsize: big")
    assert "screens/yard.yaml:2" in server.client("engineer").get("/screens/yard").text
    assert "yard.yaml" not in server.client("operator").get("/screens/yard").text


@pytest.mark.parametrize("name", ["nothing", "yard.yaml", "..%2Fscada", "..%5Cscada", "%00"])
def test_a_name_that_is_not_a_screen_is_not_found(server, tmp_path, name):
    write_screen(tmp_path, "yard", "title: Yard")
    for prefix in ("/screens", "/page/screens"):
        assert server.client("viewer").get(f"{prefix}/{name}").status_code == 404
