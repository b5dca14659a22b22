"""`scada-web serve`, and what the other commands that run a server share with it."""

import ctypes
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from socket import socket
from typing import TYPE_CHECKING, Annotated

import typer

from scada_web.cli._console import queue_output
from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail, whole_option
from scada_web.web.server.config import (
    BadServerConfig,
    ServerConfig,
    address_of,
    is_loopback,
    listen,
    parse_base_path,
    parse_hosts,
    parse_proxies,
)

if TYPE_CHECKING:
    from scada_web.web.services import Services

app = typer.Typer()

_log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8080
_STACK_BYTES = 2 * 1024 * 1024  # of each thread; Linux would give 8 MiB
_M_ARENA_MAX = -8  # from malloc.h

Greeting = Callable[[str, "Services"], None]
Host = Annotated[
    str, typer.Option(envvar="SCADA_HOST", help="The address to listen on; 0.0.0.0 is all.")
]
Port = Annotated[
    int,
    whole_option(
        envvar="SCADA_PORT", within=range(65536), help="The port to listen on; 0 picks one."
    ),
]
AllowedHosts = Annotated[
    list[str] | None,
    typer.Option(
        "--allowed-host",
        envvar="SCADA_ALLOWED_HOST",
        metavar="NAME",
        help="A name with dots by which browsers reach the server. Repeat it for more.",
    ),
]
_TrustedProxies = Annotated[
    list[str] | None,
    typer.Option(
        "--trusted-proxy",
        envvar="SCADA_TRUSTED_PROXY",
        metavar="ADDRESS",
        help="An address or network whose X-Forwarded headers are believed. Repeat it for more.",
    ),
]
_BasePath = Annotated[
    str,
    typer.Option(
        envvar="SCADA_BASE_PATH", metavar="PATH", help="Serve under this path, such as /scada."
    ),
]
_CertificateFile = Annotated[
    Path | None,
    typer.Option(
        envvar="SCADA_TLS_CERT", metavar="FILE", help="Serve HTTPS with this PEM certificate."
    ),
]
_KeyFile = Annotated[
    Path | None,
    typer.Option(
        envvar="SCADA_TLS_KEY", metavar="FILE", help="Its private key, unless in the same file."
    ),
]


@app.command()
def serve(
    project: ProjectFolder = CURRENT_FOLDER,
    host: Host = LOOPBACK,
    port: Port = DEFAULT_PORT,
    tls_cert: _CertificateFile = None,
    tls_key: _KeyFile = None,
    base_path: _BasePath = "",
    trusted_proxies: _TrustedProxies = None,
    allowed_hosts: AllowedHosts = None,
) -> None:
    """Run the project: poll its devices, archive their values and serve its pages."""
    prepare_process()
    config = read_server_config(host, allowed_hosts, trusted_proxies, base_path, tls_cert, tls_key)
    with claim_port(host, port) as listener:
        run_server(project, listener, config, _greet)


def _greet(address: str, services: "Services") -> None:
    typer.echo(f"scada-web is running at {address}/ (Ctrl-C stops it)")
    if token := services.setup.token:
        typer.echo(
            "\nCreate the admin with this link, which works once:\n\n"
            f"  {address}/setup?token={token}\n"
        )


def prepare_process() -> None:
    # Until the server takes the signal over there is nothing to flush, only files to tidy away.
    signal.signal(signal.SIGTERM, lambda _signal, _frame: sys.exit(0))
    _reserve_less_memory()
    queue_output()


def _reserve_less_memory() -> None:
    """A limit on memory also counts what is only reserved. Call it before any thread starts."""
    threading.stack_size(_STACK_BYTES)
    # numpy would reserve some on every core for linear algebra, which is never used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # glibc would give threads heaps of their own, and what one had freed no other could use.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)


def read_server_config(
    host: str,
    allowed_hosts: list[str] | None,
    trusted_proxies: list[str] | None = None,
    base_path: str = "",
    tls_cert: Path | None = None,
    tls_key: Path | None = None,
) -> ServerConfig:
    try:
        tls, names = None, (host.lower(), *parse_hosts(allowed_hosts or ()))
        if tls_cert:
            from scada_web.web.server.certificate import load_certificate

            certificate = load_certificate(tls_cert, tls_key)
            tls, names = certificate.context, names + certificate.names
        elif tls_key:
            fail("--tls-key needs its certificate: add --tls-cert.")
        return ServerConfig(
            parse_base_path(base_path), tls, parse_proxies(trusted_proxies or ()), names
        )
    except BadServerConfig as error:
        fail(error)


def claim_port(host: str, port: int) -> socket:
    try:
        return listen(host, port)
    except BadServerConfig as error:
        fail(error)


def refuse_second_server(folder: Path) -> None:
    """The archive would too, but only after a newer version had migrated the first's database."""
    from scada_web.core.folder_lock import claim_folder

    if (data := folder / "data").is_dir():
        claim_folder(data).close()


def run_server(folder: Path, listener: socket, config: ServerConfig, greet: Greeting) -> None:
    """Serve until told to stop. `greet` gets the address as soon as it answers."""
    # Nearly all that starting makes is kept, so searching it for garbage would be wasted time.
    gc.disable()
    try:
        _run_server(folder, listener, config, greet)
    finally:
        gc.enable()


def _run_server(folder: Path, listener: socket, config: ServerConfig, greet: Greeting) -> None:
    from scada_web.project.yaml.preparse import head_start

    with head_start(folder) as start:
        from scada_web.project.store import ProjectStore
        from scada_web.runtime.lifecycle import serve_alone
        from scada_web.web.frontend import WebFrontend

        parsed = start.take()
    for package in ("scada_web", "drivers"):
        logging.getLogger(package).setLevel(logging.INFO)
    refuse_second_server(folder)
    if not (config.tls or is_loopback(listener)):
        _log.warning(
            "Listening on %s without TLS: others on the network can read passwords and values. "
            "Use `serve --tls-cert`, or let only a proxy with TLS reach this port.",
            listener.getsockname()[0],
        )
    address = address_of(listener, config)
    store = ProjectStore(folder, parsed=parsed)
    del parsed  # this frame lasts as long as the server, and the file may change
    frontend = WebFrontend(listener, config, lambda services: greet(address, services))
    if store.project.server.standby:  # other servers need not wait for its imports
        from scada_web.runtime.redundancy.failover import serve_with_failover

        serve_with_failover(store, frontend)
    else:
        serve_alone(store, frontend)
