"""At a centre: a site's readings as those of its tags here. No I/O."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from drivers.readings import Quality
from drivers.site.settings import OWN_TAGS, SitePoint
from scada_web.core.readings import Reading
from scada_web.links.sites.rpc import NoAnswer
from scada_web.links.sites.wire_format import TAGS_AT_ONCE, AskReadings, Readings
from scada_web.project.model import Tag

_REDEFINED = "the site has changed its type, unit or states, and the profile here has not followed"


def source_of(tag: Tag) -> str:
    assert isinstance(tag.point, SitePoint)
    return tag.point.source


@dataclass(eq=False)
class Block:
    """Tags that are asked for together."""

    sources: list[str]
    tags: list[list[Tag]]  # for each source
    resume: str | None = None
    asked_s: float | None = None  # for the readings that are shown; None once they are stale

    def question(self) -> AskReadings:
        """The token is used up, so after any failure the next question is for everything."""
        resume, self.resume = self.resume, None
        return AskReadings(resume=resume) if resume else AskReadings(tags=self.sources)

    def readings(self, answer: Readings, redefined: Collection[str] = ()) -> dict[str, Reading]:
        """By tag id."""
        found = {}
        for place, reading in _unpack(answer):
            if place >= len(self.sources):
                raise NoAnswer("the site's answer cannot be used: it is about other tags")
            is_redefined = self.sources[place] in redefined
            for tag in self.tags[place]:
                is_text = isinstance(reading.value, str)
                fits = reading.value is None or is_text == (tag.point.kind == "text")
                unusable = is_redefined or not fits
                found[tag.id] = (
                    Reading(None, Quality.STALE, None, _REDEFINED) if unusable else reading
                )
        return found


def plan_blocks(tags: Iterable[Tag]) -> list[Block]:
    """At least one, since an empty one still shows that the site answers."""
    by_source = defaultdict(list)
    for tag in tags:
        if source_of(tag) not in OWN_TAGS:
            by_source[source_of(tag)].append(tag)
    sources, users = list(by_source), list(by_source.values())
    return [
        Block(sources[start : start + TAGS_AT_ONCE], users[start : start + TAGS_AT_ONCE])
        for start in range(0, len(sources) or 1, TAGS_AT_ONCE)
    ]


def clock_offset_s(answer: Readings, asked_ms: int, now_ms: int) -> float:
    """The least that explains the answer, so that a slow link is not taken for a wrong clock."""
    return (answer.clock_ms - min(max(answer.clock_ms, asked_ms), now_ms)) / 1000


def _unpack(answer: Readings) -> Iterator[tuple[int, Reading]]:
    for place, value, time_ms in answer.good:
        yield place, Reading(value, Quality.GOOD, time_ms)
    for place, last, last_ms, quality, reason in answer.flawed:
        yield place, Reading(None if quality == "bad" else last, Quality(quality), last_ms, reason)
