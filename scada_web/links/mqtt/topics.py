"""Which tags are offered, under which topics, and how a payload is spelt."""

import json
import re
from collections.abc import Collection, Sequence
from fnmatch import translate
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


class Choice:
    """Holds the tag ids that fit any of the patterns. One without a dot names devices."""

    def __init__(self, patterns: Sequence[str]) -> None:
        self._each = [translate(each if "." in each else f"{each}.*") for each in patterns]
        self._any = re.compile("|".join(self._each))

    def __contains__(self, tag: str) -> bool:
        return bool(self._each and self._any.match(tag))

    def first_idle(self, tags: Collection[str]) -> int | None:
        """The place, from 1, of a pattern that fits none of these."""
        fits = (any(map(re.compile(each).match, tags)) for each in self._each)
        return next((place for place, fit in enumerate(fits, 1) if not fit), None)
