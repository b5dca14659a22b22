"""Runs schemathesis against a fenced server. For a long run, with a seed and examples for each:

python -m tests.support.generated_requests 7 200 [DATABASE_URL]

Input made from the description alone seldom gets past 404 and 422. So part of the time a request
is given real names, or is a good request with one value replaced by a generated or an awkward one.
"""

import json
import random
import socket
import sys
import tempfile
from collections import Counter, defaultdict
from copy import deepcopy
from pathlib import Path
from urllib.parse import quote, unquote

import httpx
import schemathesis
from schemathesis.engine import events, from_schema

from tests.support.good_requests import AWKWARD, BODIES, NAMES, QUERIES
from tests.support.guarded_server import OWN_TOKEN, fenced_server
from tests.support.network_guard import REFUSAL

_ADMIN = "/api/v1/admin"
_HANG_S = 60


class Run:
    def __init__(self, server, seed):
        self.statuses = defaultdict(Counter)  # by operation
        self.failures = []
        self._server, self._seed, self._random = server, seed, random.Random(seed)
        self._headers = {"Authorization": f"Bearer {server.token}"}
        self.api = httpx.Client(
            base_url=server.url, headers=self._headers, timeout=_HANG_S, trust_env=False
        )
        self._files = self._read_files()
        self._tags = self.api.get("/api/v1/tags").json()
        self._prove_fence()

    def generate(self, description, examples, phases):
        config = schemathesis.Config.from_dict(
            {
                "seed": self._seed,
                "base-url": self._server.url,
                "headers": self._headers,
                "request-timeout": _HANG_S,
                "max-redirects": 0,
                "suppress-health-check": ["all"],
                "checks": {"enabled": False},  # `after_call` notes every failure, not the first
                "cache": {"enabled": False},
                "phases": {
                    name: {"enabled": name in phases}
                    for name in ("examples", "coverage", "fuzzing", "stateful")
                },
                "generation": {
                    "mode": "all",
                    "max-examples": examples,
                    "database": "none",
                    "no-shrink": True,
                    "with-security-parameters": False,
                },
            }
        )

        @schemathesis.hook
        def before_call(_context, case, kwargs):
            kwargs.update(allow_redirects=False, proxies={"http": "", "all": ""})
            self._adapt(case)

        @schemathesis.hook
        def after_call(_context, case, response):
            self._note(case, response)

        try:
            schema = schemathesis.openapi.from_dict(description, config=config)
            for event in from_schema(schema).execute():
                if isinstance(event, events.NonFatalError):
                    self.failures.append(f"{event.label}: {event.value!r}")
                elif isinstance(event, events.FatalError):
                    raise event.exception
        finally:
            for hook in (before_call, after_call):
                schemathesis.hooks.unregister(hook)
        assert self.api.get("/api/v1/tags").json() == self._tags

    def _adapt(self, case):
        label, chance = case.operation.label, self._random.random
        is_first = label not in self.statuses
        if is_first or chance() < 0.7:
            case.path_parameters = self._real_names(case)
        if is_first or chance() < 0.5:
            self._make_good(case, spoil=not is_first)
        for key, name in (case.path_parameters or {}).items():
            if OWN_TOKEN in unquote(str(name)).casefold():  # schemathesis reuses what it is told
                case.path_parameters[key] = "another"

    def _note(self, case, response):
        status, request = response.status_code, response.request
        self.statuses[case.operation.label][status] += 1
        if status >= 500 or status == 401:
            self.failures.append(f"{status} {request.method} {request.url} {request.body!r:.600}")
        if request.method != "GET" and self._read_files() != self._files:
            self._put_files_back()

    def _real_names(self, case):
        path = case.operation.path
        names = next((names for part, names in NAMES.items() if part in path), ["1"])
        if self._random.random() < 0.1 and case.operation.label in self.statuses:
            names = [quote(self._awkward_text(), safe="") or "x"]
        return dict.fromkeys(case.path_parameters or (), self._random.choice(names))

    def _make_good(self, case, *, spoil):
        operation, choose = case.operation, self._random.choice
        generated = [*_leaves(case.body), *_leaves(case.query)]
        value = choose(generated if generated and choose([True, False]) else AWKWARD)
        keys = [parameter.name for parameter in operation.query]
        case.query = dict(QUERIES.get(operation.path.rpartition("/")[2].partition(".")[0], {}))
        body = self._good_body(case)
        if spoil and keys and (body is None or choose([True, False])):
            case.query[choose(keys)] = str(value).encode(errors="replace").decode()
        elif spoil and body:
            holder, key = choose(list(_places(body)))
            if isinstance(holder, dict) and isinstance(value, str) and self._random.random() < 0.2:
                holder[value] = holder.pop(key)
            else:
                holder[key] = value
        if body is not None:
            case.body, case.media_type = json.dumps(body).encode(), "application/json"

    def _good_body(self, case):
        body = deepcopy(BODIES.get(case.operation.label))
        if body and "revision" in body and case.method == "PUT":
            address = case.formatted_path.partition("/leadership")[0]  # rules are read as a list
            saved = self.api.get(address).json()
            body["revision"] = saved.get("rules", [saved])[0].get("revision", "")
        return body

    def _awkward_text(self):
        return str(self._random.choice(AWKWARD)).encode(errors="replace")

    def _read_files(self):
        folder = self._server.folder
        paths = [folder / "scada.yaml", *folder.glob("*/*.yaml")]
        return {path: path.read_bytes() for path in paths}

    def _put_files_back(self):
        for path in self._read_files().keys() - self._files.keys():
            path.unlink()
        for path, content in self._files.items():
            draft = path.with_name(".draft")
            draft.write_bytes(content)
            draft.replace(path)
        # A refused save makes the server read its files at once.
        refused = self.api.put(f"{_ADMIN}/server", json={"values": {}, "revision": "old"})
        assert refused.status_code == 409, refused.text
        assert self.api.get("/api/v1/tags").json() == self._tags

    def _prove_fence(self):
        with socket.create_server(("127.0.0.1", 0)) as bystander:
            address = f"127.0.0.1:{bystander.getsockname()[1]}"
            trial = BODIES[f"POST {_ADMIN}/test"] | {"line": {"tcp": address}}
            assert "unreachable" in self.api.post(f"{_ADMIN}/test", json=trial).text.lower()
            rule = {"name": "fence", "urls": [f"json://{address}"]}
            self.api.post(f"{_ADMIN}/notifications", json=rule).raise_for_status()
            assert "no connection" in self.api.post(f"{_ADMIN}/notifications/fence/test").text
            bystander.settimeout(0)
            try:
                bystander.accept()
            except BlockingIOError:
                return self._put_files_back()
        raise AssertionError(f"a connection was not {REFUSAL}")


def _places(value):
    keys = value if isinstance(value, dict) else range(len(value) * isinstance(value, list))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from _places(value[key])


def _leaves(value):
    places = _places(value) if isinstance(value, dict | list) else ()
    return [held[key] for held, key in places if isinstance(held[key], str | int | float)]


def _run_long(seed, examples, database_url=""):
    with tempfile.TemporaryDirectory() as folder:
        with fenced_server(Path(folder), database_url) as server:
            run = Run(server, int(seed))
            description = run.api.get("/api/v1/openapi.json").json()
            run.generate(description, int(examples), ["coverage", "fuzzing"])
        for label, statuses in run.statuses.items():
            print(label, dict(statuses))
        print(*run.failures, server.log.read_text(), sep="\n")
    return bool(run.failures)


if __name__ == "__main__":
    sys.exit(_run_long(*sys.argv[1:]))
