"""Telling, with one look-up, that a batch holds nothing for the archive."""

from collections.abc import Mapping

from scada_web.project.model import Tag

_MAX_BLOCKS = 50_000  # those of old read plans pile up


class UnarchivedBlocks:
    def __init__(self, tags: Mapping[str, Tag]) -> None:
        self._tags = tags
        # By identity, since hashing would be slow. Holding a tuple keeps its id() its own.
        self._known: dict[int, tuple[str, ...]] = {}

    def __contains__(self, block: tuple[str, ...]) -> bool:
        if id(block) in self._known:
            return True
        for tag_id in block:
            tag = self._tags.get(tag_id)
            if tag is None or tag.archive.enabled:
                return False
        if len(self._known) >= _MAX_BLOCKS:
            self._known.clear()
        self._known[id(block)] = block
        return True
