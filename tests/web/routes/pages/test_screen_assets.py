import pytest

from scada_web.project.loading.loader import load_project
from scada_web.screens.load import check_screens
from tests.screens.svg.test_svg import INKSCAPE, png, wrap
from tests.support.plants.screens import write_screen
from tests.support.server import running_server, write_project


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_server(write_project(tmp_path_factory.mktemp("project"))) as running:
        (running.plant.project.folder / "images").mkdir()
        yield running


def test_an_upload_is_named_and_typed_by_its_content(server):
    headers = {"Content-Type": "text/html", "Content-Disposition": 'attachment; filename="a.html"'}
    added = server.client("engineer").post("/page/images", content=png(), headers=headers).json()
    assert (added["file"][16:], added["size"], added["dropped"]) == (".png", [2, 3], [])
    viewer = server.client("viewer")
    reply = viewer.get(f"/page/images/{added['file']}")
    assert (reply.content, reply.headers["content-type"]) == (png(), "image/png")
    assert (
        viewer.get(reply.url, headers={"If-None-Match": reply.headers["etag"]}).status_code == 304
    )
    assert server.client("operator").post("/page/images", content=png()).status_code == 403


def test_a_refused_upload_says_why_and_leaves_nothing(server):
    engineer = server.client("engineer")
    before = engineer.get("/page/images").json()
    reply = engineer.post("/page/images", content=b"<html/>")
    assert (reply.status_code, "not SVG" in reply.json()["detail"]) == (422, True)
    assert engineer.get("/page/images").json() == before


def test_a_file_put_there_by_hand_is_filtered_whatever_its_name(server):
    path = server.plant.project.folder / "images" / "Схема 1.png"
    path.write_bytes(wrap('<script>go()</script><rect onclick="go()"/>'))
    viewer = server.client("viewer")
    reply = viewer.get("/page/images/Схема 1.png")
    assert "<rect" in reply.text
    assert "go()" not in reply.text
    assert "sandbox" in reply.headers["content-security-policy"]
    path.write_bytes(b"<svg")
    assert viewer.get("/page/images/Схема 1.png").status_code == 422
    assert viewer.get("/page/images/..%5Cscada.yaml").status_code == 404


def test_check_finds_missing_files_parts_and_tags(tmp_path):
    (write_project(tmp_path) / "images").mkdir()
    (tmp_path / "images" / "boiler.svg").write_text(INKSCAPE, encoding="utf-8")
    screen = """elements:
  photo: {symbol: image, at: [0, 0], file: hall.jpg}
  boiler:
    symbol: drawing
    at: [0, 0]
    file: boiler.svg
    parts:
      watter: {fill: "50"}
      lamp: {visible: no.such}
"""
    write_screen(tmp_path, "main", screen)
    problems = sorted(map(str, check_screens(load_project(tmp_path))))
    expected = [(2, "no file"), (8, "no part"), (9, "no tag")]
    for problem, (line, cause) in zip(problems, expected, strict=True):
        assert f"main.yaml:{line}:" in problem
        assert cause in problem
