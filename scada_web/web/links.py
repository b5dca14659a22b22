"""Addresses within this server."""

import re

from starlette.requests import HTTPConnection

# Browsers read //host and /\host as another site, and skip tabs and newlines while doing so.
_LOCAL_PATH = re.compile(r"/(?!/)[^\\\x00-\x20\x7f]*")


def link(connection: HTTPConnection, path: str) -> str:
    """The address by which a browser reaches `path`, wherever the app is mounted."""
    return f"{connection.scope.get('root_path', '')}{path}"


def local_or_home(connection: HTTPConnection, address: str) -> str:
    return address if _LOCAL_PATH.fullmatch(address) else link(connection, "/")
