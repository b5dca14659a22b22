"""`scada-web demo`."""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from scada_web.access.roles import Role
from scada_web.cli.commands.serve import (
    DEFAULT_PORT,
    LOOPBACK,
    AllowedHosts,
    Host,
    Port,
    claim_port,
    prepare_process,
    read_server_config,
    refuse_second_server,
    run_server,
)
from scada_web.cli.common import fail
from scada_web.core.assets import DEMO_PROJECT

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
    host: Host = LOOPBACK,
    port: Port = DEFAULT_PORT,
    allowed_hosts: AllowedHosts = None,
) -> None:
    """Run a simulated works, and the server that watches it."""
    prepare_process()
    from scada_web.access.accounts import Accounts
    from scada_web.cli._database import project_database

    config = read_server_config(host, allowed_hosts)
    with (
        claim_port(host, port) as listener,
        _demo_folder(project) as (folder, is_new),
        _running_plants(folder, is_new),
    ):
        password = secrets.token_hex(8)
        with project_database(folder) as engine:
            Accounts(engine).reset_user(_ADMIN, Role.ADMIN, password)
        run_server(folder, listener, config, lambda address, _: _greet(address, folder, password))


@contextmanager
def _running_plants(folder: Path, is_new: bool) -> Iterator[None]:
    from scada_web.cli._database import project_database
    from scada_web.project.loading.loader import load_project
    from scada_web.simulator.demo.history import write_history
    from scada_web.simulator.demo.plant import UNSERVED_LINES, run_demo_plant
    from scada_web.simulator.demo.pump_station import PumpStation
    from scada_web.simulator.demo.works import Works

    station, works = PumpStation(time.monotonic), Works(time.monotonic)
    if is_new:
        # The project cannot load without its lines, though the past opens none of them.
        os.environ.update(UNSERVED_LINES)
        project = load_project(folder)
        with project_database(project) as engine:
            write_history(project, engine, station, works)
    with run_demo_plant(station, works) as endpoints:
        os.environ.update(endpoints)
        yield


def _greet(address: str, folder: Path, password: str) -> None:
    typer.echo(
        "The demo plant is running (Ctrl-C stops it).\n\n"
        f"  Open:      {address}/\n"
        f"  User:      {_ADMIN}\n"
        f"  Password:  {password}\n"
        f"  Project:   {folder}\n"
    )


@contextmanager
def _demo_folder(chosen: Path | None) -> Iterator[tuple[Path, bool]]:
    """Also says whether the demo was put there just now."""
    if chosen is not None:
        refuse_second_server(chosen)  # before the first one's admin gets a new password
        yield chosen, _prepare(chosen)
        return
    with tempfile.TemporaryDirectory(prefix="scada-demo-", ignore_cleanup_errors=True) as temporary:
        yield Path(temporary), _prepare(Path(temporary))


def _prepare(folder: Path) -> bool:
    from scada_web.simulator.demo.plant import fit_demo_project

    try:
        folder.mkdir(parents=True, exist_ok=True)
        if is_new := not any(folder.iterdir()):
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
    return is_new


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
