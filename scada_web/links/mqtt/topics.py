"""Topics, and how a payload is spelt."""

import json
from typing import Literal

import orjson

Branch = Literal["values", "alarms", "write", "result"]


def topic_of(prefix: str, branch: Branch, dotted_id: str) -> str:
    """A name has no /, + or #, whatever its script, so each becomes one level as it is."""
    return f"{prefix}/{branch}/{dotted_id.replace('.', '/')}"


def encode(content: object) -> bytes:
    try:
        return orjson.dumps(content)
    except orjson.JSONEncodeError:
        # orjson refuses whole numbers beyond 64 bits, which a scaled counter can reach.
        return json.dumps(content, separators=(",", ":")).encode()
