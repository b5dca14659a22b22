"""At a site: its list of tags and their readings, as a centre is given them."""

import hashlib
import secrets
from dataclasses import dataclass

from drivers.readings import Quality
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.readings import Reading
from scada_web.links.sites.wire_format import (
    MAX_BYTES,
    MAX_TAGS,
    TAGS_AT_ONCE,
    AskReadings,
    Listed,
    Readings,
    Refusal,
    TagList,
)
from scada_web.project.model import Project

_MAX_FEEDS = 4 * MAX_TAGS // TAGS_AT_ONCE  # four centres that follow the largest site
_MAX_REASON = 300
_NO_SUCH_TAG = Reading(None, Quality.STALE, None, "the site has no such tag")


class Catalogue:
    """Creating it goes through every tag, which is too slow for the event loop."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self._tags = [
            Listed(
                id=tag.id,
                type=tag.point.kind,
                unit=tag.unit,
                description=tag.description,
                decimals=tag.decimals,
                states=dict(tag.states),
                bits=dict(tag.bits),
            )
            for tag in project.tags.values()
        ]
        digest, self._sizes = hashlib.sha256(), []
        for tag in self._tags:
            digest.update(text := tag.model_dump_json().encode())
            self._sizes.append(len(text))
        self.revision = digest.hexdigest()[:16]

    def page(self, start: int) -> TagList | Refusal:
        if len(self._tags) > MAX_TAGS:
            return Refusal(reason=f"it has more than {MAX_TAGS:,} tags")
        stop, size = start, 0
        while stop < min(len(self._tags), start + TAGS_AT_ONCE) and size < MAX_BYTES // 20:
            stop, size = stop + 1, size + self._sizes[stop]
        return TagList(revision=self.revision, total=len(self._tags), tags=self._tags[start:stop])


@dataclass(slots=True)
class _Feed:
    tags: list[str]
    sent: list[Reading | None]


class Feeds:
    """Remembers what was sent. A token works once, so a lost answer cannot go unnoticed."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._feeds: dict[str, _Feed] = {}

    def answer(self, question: AskReadings, revision: str, clock_ms: int) -> Readings:
        if question.resume is None:
            feed = _Feed(question.tags, [None] * len(question.tags))
        elif known := self._feeds.pop(question.resume, None):
            feed = known
        else:
            return Readings(revision=revision, clock_ms=clock_ms, resume=None)
        token = secrets.token_hex(8)
        self._feeds[token] = feed
        if len(self._feeds) > _MAX_FEEDS:
            del self._feeds[next(iter(self._feeds))]
        answer = Readings(revision=revision, clock_ms=clock_ms, resume=token)
        for place, tag in enumerate(feed.tags):
            reading = self._read(tag)
            if reading != feed.sent[place]:
                feed.sent[place] = reading
                _add(answer, place, reading)
        return answer

    def _read(self, tag: str) -> Reading:
        try:
            return self._snapshot[tag]
        except KeyError:
            return _NO_SUCH_TAG


def _add(answer: Readings, place: int, reading: Reading) -> None:
    value, quality, time_ms, reason = reading
    if quality is Quality.GOOD and value is not None and time_ms is not None:
        answer.good.append((place, value, time_ms))
    else:
        why = (reason or "")[:_MAX_REASON]
        answer.flawed.append(
            (place, value, time_ms, "bad" if quality is Quality.BAD else "stale", why)
        )
