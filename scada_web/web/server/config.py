"""How this machine's server is reached: its certificate, its proxy and its names."""

import ipaddress
import re
import ssl
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

_SEGMENT = re.compile(r"[\w~-][\w.~-]*", re.ASCII)
_HOST_NAME = re.compile(r"(\*\.)?[\w-]+(\.[\w-]+)*", re.ASCII)


class BadServerConfig(Exception):
    pass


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
