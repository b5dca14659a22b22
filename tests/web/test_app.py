import os

import pytest
from starlette.requests import Request

from scada_web.core.assets import STATIC
from scada_web.web.middleware.headers import MAX_BODY_BYTES
from scada_web.web.static_files import file_response
from tests.support.server import running_server, write_project


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_server(write_project(tmp_path_factory.mktemp("project"))) as running:
        yield running


def test_healthz_is_open_and_tells_nothing(server):
    assert server.client().get("/healthz").json() == {"status": "ok"}


def test_only_the_trend_page_allows_inline_styles(server):
    viewer = server.signed_in("viewer")
    for path in ("/", "/sign-in", "/no-such-page", "/api/v1/values", "/trend"):
        headers = viewer.get(path).headers
        assert "script-src 'self';" in headers["Content-Security-Policy"]
        loose = [
            part for part in headers["Content-Security-Policy"].split("; ") if "unsafe" in part
        ]
        assert loose == (["style-src-attr 'unsafe-inline'"] if path == "/trend" else [])
        assert headers["Content-Security-Policy"].startswith("default-src 'none';")
        assert headers["X-Content-Type-Options"] == "nosniff"
        assert headers["Cache-Control"] == "no-store"


def test_errors_are_pages_for_people_and_json_for_programs(server):
    viewer = server.signed_in("viewer")
    page = viewer.get("/export")
    assert (page.status_code, page.headers["Content-Type"]) == (403, "text/html; charset=utf-8")
    assert "needs the engineer role" in page.text
    assert viewer.get("/api/v1/nope").json() == {"detail": "Not Found"}
    invalid = viewer.post("/api/v1/values", json={"tags": "a secret"})
    assert invalid.status_code == 422
    assert invalid.json() == {"detail": "tags: Input should be a valid list"}


@pytest.mark.parametrize("announced", [True, False])
def test_a_large_body_is_refused(server, announced):
    body = b" " * (MAX_BODY_BYTES + 1)
    content = body if announced else iter([body])
    reply = server.client("viewer").post("/api/v1/values", content=content)
    assert reply.status_code == 413
    assert reply.json() == {"detail": "A request may carry at most 4 MiB."}


def test_openapi_describes_the_api_and_no_page_loads_it_from_a_cdn(server):
    viewer = server.client("viewer")
    reply = viewer.get("/api/v1/openapi.json")
    assert reply.headers["Content-Encoding"] == "gzip"
    assert {"/api/v1/values", "/api/v1/history", "/healthz"} <= reply.json()["paths"].keys()
    assert [viewer.get(path).status_code for path in ("/docs", "/redoc")] == [404, 404]


def test_static_files_are_compressed_and_revalidated(server):
    browser = server.client()
    reply = browser.get("/static/js/live.js")
    assert reply.content == (STATIC / "js" / "live.js").read_bytes()
    assert reply.headers["Content-Type"].startswith("text/javascript")
    assert (reply.headers["Content-Encoding"], reply.headers["Cache-Control"]) == (
        "gzip",
        "no-cache",
    )
    again = browser.get("/static/js/live.js", headers={"If-None-Match": reply.headers["ETag"]})
    assert again.status_code == 304
    assert browser.get("/static/%2e%2e/pyproject.toml").status_code == 404


def test_an_upgraded_file_is_sent_anew(tmp_path):
    file = tmp_path / "page.js"
    file.write_text("old")
    etag = file_response(Request({"type": "http", "headers": []}), file).headers["ETag"]
    file.write_text("new")
    os.utime(file, (1, 1))
    revalidation = Request({"type": "http", "headers": [(b"if-none-match", etag.encode())]})
    assert file_response(revalidation, file).body == b"new"
