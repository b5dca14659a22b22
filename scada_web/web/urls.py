"""Addresses within this server."""

import re

from starlette.requests import HTTPConnection

# Browsers read //host and /\host as another site, and skip tabs and newlines while doing so.
_LOCAL_PATH = re.compile(r"/(?!/)[^\\\x00-\x20\x7f]*")
_STEP_UP = re.compile(r"/(\.|%2e){2}([/?#]|$)", re.IGNORECASE)


def link(connection: HTTPConnection, path: str) -> str:
    """The address by which a browser reaches `path`, wherever the app is mounted."""
    return f"{connection.scope.get('root_path', '')}{path}"


def local_or_home(connection: HTTPConnection, address: str) -> str:
    """Nor may it leave the base path: what else the proxy serves is not ours."""
    home = link(connection, "/")
    is_ours = address.startswith(home) and not _STEP_UP.search(address)
    return address if is_ours and _LOCAL_PATH.fullmatch(address) else home
