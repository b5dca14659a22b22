"""`scada-web demo`."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from scada_web.access.roles import Role
from scada_web.assets import DEMO_PROJECT
from scada_web.cli.common import fail
from scada_web.cli.serve import DEFAULT_PORT, LOOPBACK, Port, claim_port, run_server

app = typer.Typer()

_ADMIN = "admin"
_PROJECT_FILE = "scada.yaml"
_SIMULATED_ENDPOINT = b"${DEMO_"


@app.command()
def demo(
    project: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the demo and its history in this folder."),
    ] = None,
    port: Port = DEFAULT_PORT,
) -> None:
    """Run a simulated pump station, and the server that watches it."""
    from scada_web.access.accounts import Accounts
    from scada_web.cli._database import project_database
    from scada_web.simulator.demo import run_demo_plant

    with (
        claim_port(LOOPBACK, port) as listener,
        _demo_folder(project) as folder,
        run_demo_plant() as endpoints,
    ):
        os.environ.update(endpoints)
        password = secrets.token_hex(8)
        with project_database(folder) as engine:
            Accounts(engine).reset_user(_ADMIN, Role.ADMIN, password)
        run_server(folder, listener, lambda address, _services: _greet(address, folder, password))


def _greet(address: str, folder: Path, password: str) -> None:
    typer.echo(
        "The demo plant is running (Ctrl-C stops it).\n\n"
        f"  Open:      {address}/\n"
        f"  User:      {_ADMIN}\n"
        f"  Password:  {password}\n"
        f"  Project:   {folder}\n"
    )


@contextmanager
def _demo_folder(chosen: Path | None) -> Iterator[Path]:
    if chosen is not None:
        _prepare(chosen)
        yield chosen
        return
    with tempfile.TemporaryDirectory(prefix="scada-demo-", ignore_cleanup_errors=True) as temporary:
        _prepare(Path(temporary))
        yield Path(temporary)


def _prepare(folder: Path) -> None:
    from scada_web.simulator.demo import fit_demo_project

    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not any(folder.iterdir()):
            _copy_demo(folder)
            fit_demo_project(folder)
        elif not _holds_demo(folder):
            # It could be a real plant's, whose admin password the demo would replace.
            fail(
                f"{folder} is not empty and does not hold the demo. "
                "Choose a new folder, or run a project of your own with `scada-web serve`."
            )
    except OSError as error:
        fail(f"Cannot put the demo in {folder}: {error.strerror}")


def _copy_demo(folder: Path) -> None:
    # Not copytree, which would keep the permissions of a read-only installation.
    for source in DEMO_PROJECT.rglob("*"):
        if source.is_file():
            target = folder / source.relative_to(DEMO_PROJECT)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)


def _holds_demo(folder: Path) -> bool:
    file = folder / _PROJECT_FILE
    return file.is_file() and _SIMULATED_ENDPOINT in file.read_bytes()
