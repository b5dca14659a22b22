"""Which tags a link offers."""

import re
from collections.abc import Collection, Sequence
from fnmatch import translate


class TagFilter:
    """Holds the tag ids that fit any of the patterns. One without a dot names devices."""

    def __init__(self, patterns: Sequence[str]) -> None:
        self._each = [translate(each if "." in each else f"{each}.*") for each in patterns]
        self._any = re.compile("|".join(self._each))

    def __contains__(self, tag: str) -> bool:
        return bool(self._each and self._any.match(tag))

    def first_unused(self, tags: Collection[str]) -> int | None:
        """The place, from 1, of a pattern that fits none of these."""
        fits = (any(map(re.compile(each).match, tags)) for each in self._each)
        return next((place for place, fit in enumerate(fits, 1) if not fit), None)
