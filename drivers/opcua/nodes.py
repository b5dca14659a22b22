"""Node ids as people write them: `ns=3;s="DB1"."Speed"`, `i=2258`, `nsu=urn:plc;i=7`."""

import re
from base64 import b64decode, b64encode
from typing import NamedTuple
from urllib.parse import unquote
from uuid import UUID

from drivers import msg

Identifier = int | str | UUID | bytes

_NODE_ID = re.compile(r"(?:ns=([0-9]{1,5});|nsu=([^;]+);)?([isgb])=(.+)", re.IGNORECASE)
_MAX_LENGTH = 4096


class Node(NamedTuple):
    namespace: int | str  # an index, or a URI whose index only the server knows
    identifier: Identifier

    def __str__(self) -> str:
        if isinstance(self.namespace, str):
            prefix = f"nsu={self.namespace.replace('%', '%25').replace(';', '%3B')};"
        else:
            prefix = f"ns={self.namespace};" if self.namespace else ""
        if isinstance(self.identifier, bytes):
            return f"{prefix}b={b64encode(self.identifier).decode()}"
        letter = {int: "i", str: "s", UUID: "g"}[type(self.identifier)]
        return f"{prefix}{letter}={self.identifier}"


def parse_node(written: str) -> Node:
    """Raises ValueError."""
    match = _NODE_ID.fullmatch(written.lstrip()) if len(written) <= _MAX_LENGTH else None
    if not match or not written.isprintable():
        raise ValueError(
            msg(
                'write a node id such as ns=3;s="DB1"."Speed", ns=2;i=7 or nsu=URI;s=Speed; '
                "`scada-web browse` lists them"
            )
        )
    index, uri, letter, text = match.groups()
    if int(index or 0) > 0xFFFF:
        raise ValueError(msg("a namespace index is 65535 at most"))
    return Node(unquote(uri) if uri else int(index or 0), _identifier(letter.lower(), text))


def _identifier(letter: str, text: str) -> Identifier:
    if letter == "s":
        return text
    text = text.strip()
    if letter == "i":
        if not re.fullmatch(r"[0-9]{1,10}", text) or int(text) > 0xFFFF_FFFF:
            raise ValueError(msg("`i=` takes a whole number of up to 32 bits; a name follows `s=`"))
        return int(text)
    try:
        return UUID(text) if letter == "g" else b64decode(text, validate=True)
    except ValueError:
        reason = msg("`g=` takes a GUID") if letter == "g" else msg("`b=` takes Base64")
        raise ValueError(reason) from None
