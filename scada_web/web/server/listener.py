"""The port that the server listens on."""

import errno
import ipaddress
import socket

from scada_web.web.server.config import ServerConfig


class CannotListen(Exception):
    pass


def listen(host: str, port: int) -> socket.socket:
    """Claim the port, so that a mistake shows before any device or database is touched."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        raise CannotListen(f"Cannot listen on {host}:{port}: {_explain(error)}") from None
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


def address_of(listener: socket.socket, front: ServerConfig | None = None) -> str:
    """What to open in a browser on this computer."""
    front = front or ServerConfig()
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    authority = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    return f"{'https' if front.tls else 'http'}://{authority}{front.base_path}"
