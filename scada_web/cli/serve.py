"""`scada-web serve`."""

import gc
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail

if TYPE_CHECKING:
    from socket import socket

    from scada_web.web.services import Services

app = typer.Typer()

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8080
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 picks one.")]


@app.command()
def serve(
    project: ProjectFolder = CURRENT_FOLDER,
    host: Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 is all.")] = LOOPBACK,
    port: Port = DEFAULT_PORT,
) -> None:
    """Run the project: poll its devices, archive their values and serve its pages."""
    with claim_port(host, port) as listener:
        run_server(project, listener, _greet)


def _greet(address: str, services: "Services") -> None:
    typer.echo(f"scada-web is running at {address}/ (Ctrl-C stops it)")
    if token := services.setup.token:
        typer.echo(
            "\nCreate the admin with this link, which works once:\n\n"
            f"  {address}/setup?token={token}\n"
        )


def claim_port(host: str, port: int) -> "socket":
    from scada_web.web.listener import CannotListen, listen

    try:
        return listen(host, port)
    except CannotListen as error:
        fail(error)


def run_server(folder: Path, listener: "socket", greet: Callable[[str, "Services"], None]) -> None:
    """Serve until told to stop. `greet` gets the address as soon as it answers."""
    # Nearly all that starting makes is kept, so searching it for garbage would be wasted time.
    gc.disable()
    try:
        _run_server(folder, listener, greet)
    finally:
        gc.enable()


def _run_server(folder: Path, listener: "socket", greet: Callable[[str, "Services"], None]) -> None:
    from scada_web.web.front import Front
    from scada_web.web.listener import address_of
    from scada_web.web.running import serve_project

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    for package in ("scada_web", "drivers"):
        logging.getLogger(package).setLevel(logging.INFO)
    serve_project(folder, listener, Front(), lambda services: greet(address_of(listener), services))
