"""Runs one version of the product in processes of its own: a release, or the working tree."""

import io
import os
import re
import subprocess
import sys
import tarfile
import tomllib
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.support.needs import need_commit

ROOT = Path(__file__).parents[2]
PROGRAMS = Path(__file__).with_name("programs")
RELEASE_1 = "6f87a82"
_PRODUCT = ("drivers", "scada_web", "config", "static", "templates", "pyproject.toml")


class Version:
    """The code in `source`, with its own entry points, whichever version is installed."""

    def __init__(self, source, scratch):
        self.source, self._scratch = source, scratch
        self.project = tomllib.loads((source / "pyproject.toml").read_text("utf-8"))["project"]
        # Of two distributions with one name, only the first on the path counts.
        self.install("scada_web", self.project["entry-points"])
        path = os.pathsep.join(map(str, (scratch, source, PROGRAMS)))
        self._options = {"cwd": scratch, "env": os.environ | {"PYTHONPATH": path}, "text": True}

    def install(self, name, entry_points):
        info = self._scratch / f"{name}-0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 0\n")
        with (info / "entry_points.txt").open("w") as file:
            for group, entries in entry_points.items():
                print(f"[{group}]", *map(" = ".join, entries.items()), sep="\n", file=file)

    def python(self, *arguments):
        """What it prints."""
        done = subprocess.run([sys.executable, *arguments], capture_output=True, **self._options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def command(self, *arguments):
        return self.python("-m", "scada_web", *arguments)

    def admin_headers(self, folder):
        token = self.command("token", "create", "tests", "--role", "admin", "--project", folder)
        return {"Authorization": f"Bearer {token.strip()}"}

    @contextmanager
    def serving(self, folder):
        """Starts a server. Yields a function that waits for it, and gives an HTTP client."""
        command = [sys.executable, "-um", "scada_web", "serve", "--project", folder, "--port", "0"]
        log, client = folder / "server.log", httpx.Client(timeout=60, trust_env=False)

        def connect():
            greeting = re.search(r"http://[\d.:]+", process.stdout.readline())
            assert greeting, log.read_text()
            client.base_url = greeting[0]
            return client

        with (
            log.open("w") as errors,
            subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=errors, **self._options
            ) as process,
            client,
        ):
            try:
                yield connect
            finally:
                process.kill()


def working_tree(scratch):
    return Version(ROOT, scratch)


def release_1(scratch):
    """Taken out of the repository's history."""
    need_commit(RELEASE_1)
    command = ["git", "archive", RELEASE_1, *_PRODUCT]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch / "source", filter="data")
    return Version(scratch / "source", scratch)
