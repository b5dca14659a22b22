"""`scada-web simulate`."""

import os
import secrets
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scada_web.access.roles import Role
from scada_web.cli.commands.serve import (
    DEFAULT_PORT,
    LOOPBACK,
    Port,
    claim_port,
    prepare_process,
    refuse_second_server,
    run_server,
)
from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail, whole_option

if TYPE_CHECKING:
    from socket import socket

    from scada_web.simulator.simulation import Served, Simulation

app = typer.Typer()

_ADMIN = "admin"


@app.command()
def simulate(
    project: ProjectFolder = CURRENT_FOLDER,
    serve: Annotated[
        bool, typer.Option("--serve", help="Also run the server, with a database of its own.")
    ] = False,
    port: Port = DEFAULT_PORT,
    values: Annotated[
        list[str] | None, typer.Option("--set", metavar="TAG=VALUE", help="Hold a tag at a value.")
    ] = None,
    faults: Annotated[
        list[str] | None,
        typer.Option("--fault", metavar="FAULT", help="Switch one on, as in pump:late=2s@10%."),
    ] = None,
    pace: Annotated[
        bool, typer.Option("--pace", help="Send bytes at each line's baud rate.")
    ] = False,
    seed: Annotated[int, whole_option(help="Decides when faults with a chance strike.")] = 0,
    list_faults: Annotated[
        bool, typer.Option("--list-faults", help="Explain the faults, and stop.")
    ] = False,
) -> None:
    """Stand in for the project's devices, on this computer only. Try it with --serve."""
    prepare_process()
    from scada_web.project.loading.loader import load_project
    from scada_web.simulator import Simulator, console
    from scada_web.simulator.project_copy import write_copy
    from scada_web.simulator.simulation import Simulation

    if list_faults:
        _list_faults()
        return
    simulation = Simulation(load_project(project), time.monotonic, seed)
    try:
        for verb, arguments in (("set", values), ("fault", faults)):
            for argument in arguments or ():
                console.execute(simulation, f"{verb} {argument}")
    except ValueError as error:
        fail(error)
    # A second start by mistake must not rewrite the copy that the first one runs.
    refuse_second_server(project / "data" / "simulation")
    with (
        claim_port(LOOPBACK, port) if serve else nullcontext() as listener,
        Simulator() as simulator,
    ):
        try:
            served = simulation.serve(simulator, paced=pace)
            folder = write_copy(simulation.project, served)
        except OSError as error:
            fail(f"Cannot start the simulation: {error}")
        _describe(simulation, served)
        typer.echo(f"\nType a command at any time:\n{console.HELP}\n")
        threading.Thread(target=_obey, args=[simulation], name="console", daemon=True).start()
        if listener:
            _serve(folder, listener)
        else:
            _wait(folder)


def _list_faults() -> None:
    from drivers.simulation.faults import CATALOGUE
    from scada_web.simulator.simulation import load_simulations

    load_simulations()
    typer.echo("--fault [WHERE:]NAME[=PARAMETER][@N%], where WHERE is a line or a device.")
    typer.echo("Each is shown with its default. Those marked * concern a whole line.\n")
    for name, kind in CATALOGUE.items():
        usage = f"{name}={kind.default}" if kind.default else name
        choices = f" ({', '.join(kind.choices)})" if kind.choices else ""
        typer.echo(f"{'*' if kind.whole_line else ' '} {usage:<25} {kind.effect}{choices}")


def _describe(simulation: "Simulation", served: Mapping[str, "Served"]) -> None:
    for name, line in simulation.project.lines.items():
        instead = f", instead of {line.transport.address}" if served[name].has_moved else ""
        typer.echo(f"Line {name} is simulated at {served[name].address}{instead}")
    for name, device in simulation.project.devices.items():
        if name not in simulation.signals:
            typer.echo(f"Device {name} stays silent: {device.protocol} is not simulated")


def _obey(simulation: "Simulation") -> None:
    from scada_web.simulator import console

    if sys.platform != "win32" and not _is_in_foreground():
        return  # reading the terminal would suspend a background job
    # Unbuffered: a thread that waits inside sys.stdin holds a lock that Python needs to exit.
    with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as typed:
        for command in filter(bytes.strip, typed):
            try:
                typer.echo(console.execute(simulation, command.decode(sys.stdin.encoding)))
            except ValueError as error:
                typer.echo(str(error))


def _is_in_foreground() -> bool:
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:  # a pipe or a file
        return True


def _serve(folder: Path, listener: "socket") -> None:
    from scada_web.access.accounts import Accounts
    from scada_web.cli._database import project_database
    from scada_web.web.server.config import ServerConfig

    password = secrets.token_hex(8)
    with project_database(folder) as engine:
        Accounts(engine).reset_user(_ADMIN, Role.ADMIN, password)
    run_server(
        folder, listener, ServerConfig(), lambda address, _: _greet(address, folder, password)
    )


def _greet(address: str, folder: Path, password: str) -> None:
    typer.echo(
        "The simulation is running (Ctrl-C stops it).\n\n"
        f"  Open:      {address}/\n"
        f"  User:      {_ADMIN}\n"
        f"  Password:  {password}\n"
        f"  History:   {folder}\n"
    )


def _wait(folder: Path) -> None:
    with suppress(KeyboardInterrupt):
        typer.echo(
            "The simulation is running (Ctrl-C stops it). To watch it, add --serve, or run:\n\n"
            f'  scada-web serve --project "{folder}"\n'
        )
        while True:
            time.sleep(3600)
