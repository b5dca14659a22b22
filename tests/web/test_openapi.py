"""The API's description, and requests generated from it."""

import re

import pytest
import schemathesis
from fastapi.routing import iter_route_contexts

from scada_web.web.server.config import ServerConfig
from tests.support.generated_requests import Run
from tests.support.good_requests import BODIES
from tests.support.guarded_server import fenced_server
from tests.support.server import running_server, write_project

ADDRESS = "/api/v1/openapi.json"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("described"))
    with running_server(folder, front=ServerConfig(base_path="/scada")) as running:
        yield running


@pytest.fixture(scope="module")
def description(server):
    return server.client("viewer").get(ADDRESS).json()


def operations_of(description):
    paths = description["paths"]
    return {f"{m.upper()} {path}": each for path in paths for m, each in paths[path].items()}


def test_it_is_valid_openapi(description):
    schemathesis.openapi.from_dict(description).validate()
    ids = [operation["operationId"] for operation in operations_of(description).values()]
    assert len(ids) == len(set(ids))
    named = set(re.findall(r"#/components/schemas/([\w-]+)", str(description)))
    assert named == description["components"]["schemas"].keys()


def test_it_has_every_api_route_and_no_page(server, description):
    routes = {
        f"{method} {route.path}"
        for route in iter_route_contexts(server.app.routes)
        for method in route.methods or ()
        if route.path.startswith("/api/")
    }
    assert operations_of(description).keys() == routes | {"GET /healthz", "GET /metrics"}


def test_it_says_how_to_be_let_in(description):
    assert description["security"] == [{"token": []}]
    scheme = description["components"]["securitySchemes"]["token"]
    assert scheme == {"type": "http", "scheme": "bearer"}
    operations = operations_of(description)
    assert operations["GET /healthz"]["security"] == []
    assert operations["GET /api/v1/export.csv"]["description"].endswith("the engineer role.")


def test_a_client_made_from_it_works_under_a_base_path(server, description):
    assert description["servers"] == [{"url": "/scada"}]
    headers = server.headers("viewer")
    schema = schemathesis.openapi.from_url(server.url + ADDRESS, headers=headers)
    history = schema["/api/v1/history"]["GET"]
    for points, status in ((1, 200), (0, 422)):
        reply = history.Case(query={"points": points}).call(headers=headers)
        assert (reply.request.url, reply.status_code) == (
            f"{server.url}/api/v1/history?points={points}",
            status,
        )
        history.validate_response(reply)


def test_generated_requests_find_no_server_error(tmp_path):
    with fenced_server(tmp_path) as server:
        run = Run(server, seed=1)
        description = run.api.get(ADDRESS).json()
        run.generate(description, examples=10, phases=["fuzzing"])
    assert run.failures == []
    assert "Traceback" not in server.log.read_text()
    assert run.statuses.keys() == operations_of(description).keys() >= BODIES.keys()
    accepted = [label for label, statuses in run.statuses.items() if min(statuses) < 300]
    assert len(accepted) > 0.85 * len(run.statuses)
