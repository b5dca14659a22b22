"""How this machine's server is reached: its port, its certificate, its proxy and its names."""

import errno
import ipaddress
import re
import socket
import ssl
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

_SEGMENT = re.compile(r"[\w~-][\w.~-]*", re.ASCII)
_HOST_NAME = re.compile(r"(\*\.)?[\w-]+(\.[\w-]+)*", re.ASCII)


class BadServerConfig(Exception):
    """An option of the server cannot be used. The message says what to change."""


@dataclass(frozen=True)
class ServerConfig:
    base_path: str = ""  # empty, or as in /scada
    tls: ssl.SSLContext | None = None
    trusted_proxies: tuple[str, ...] = ()  # networks
    allowed_hosts: tuple[str, ...] = ()  # in lower case; *.name is any name under it


def parse_base_path(text: str) -> str:
    segments = [segment for segment in text.strip().split("/") if segment]
    if not all(map(_SEGMENT.fullmatch, segments)):
        raise BadServerConfig(
            f"--base-path: {text!r} is not a path such as /scada. Use Latin letters, digits and -."
        )
    return "".join(f"/{segment}" for segment in segments)


def parse_proxies(given: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(_network, _items(given)))


def parse_hosts(given: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(_host_name, _items(given)))


def _items(given: Iterable[str]) -> list[str]:
    return " ".join(given).replace(",", " ").split()


def _network(text: str) -> str:
    try:
        return str(ipaddress.ip_network(text, strict=False))
    except ValueError:
        raise BadServerConfig(
            f"--trusted-proxy: {text!r} is not an IP address or a network such as 192.0.2.0/24."
        ) from None


def _host_name(text: str) -> str:
    with suppress(UnicodeError):
        name = text.removesuffix(".").encode("idna").decode().lower()  # as browsers send it
        if _HOST_NAME.fullmatch(name):
            return name
    raise BadServerConfig(
        f"--allowed-host: {text!r} is not a name such as scada.example.com or *.example.com. "
        "Leave out the scheme, the port and the path."
    )


def listen(host: str, port: int) -> socket.socket:
    """Claim the port, so that a mistake shows before any device or database is touched."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        raise BadServerConfig(f"Cannot listen on {host}:{port}: {_explain(error)}") from None
    # Connections inherit this. Only uvloop sets it for them, and without it a body waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _explain(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EADDRINUSE:
        return "the port is in use. Stop what uses it, or choose another with --port."
    if number == errno.EACCES:
        return "permission denied. Choose another port with --port, such as 8080."
    if number == errno.EADDRNOTAVAIL or isinstance(error, socket.gaierror | UnicodeError):
        return "this computer has no such address. Check --host; 0.0.0.0 means all its addresses."
    return str(error)


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def address_of(listener: socket.socket, config: ServerConfig | None = None) -> str:
    """What to open in a browser on this computer."""
    config = config or ServerConfig()
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    authority = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    return f"{'https' if config.tls else 'http'}://{authority}{config.base_path}"
