"""At a centre: a site's readings as those of its tags here. No I/O."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from drivers import Flaw, Quality, Sample, msg, stale
from drivers.messages import load_message
from drivers.site.rpc import OTHER_TAGS, NoAnswer
from drivers.site.settings import OWN_TAGS, SitePoint
from drivers.site.wire_format import TAGS_AT_ONCE, AskReadings, Readings

_REDEFINED = msg(
    "the {source} has changed its type, unit or states, and the profile here has not followed",
    "site",
)


@dataclass(eq=False)
class SourceBlock:
    """A site's tags that are asked for together."""

    sources: list[str]
    points: list[dict[str, SitePoint]]  # for each source, those that show it, by name
    resume: str | None = None
    asked_s: float | None = None  # for the readings that are shown; None once they are stale

    @property
    def names(self) -> list[str]:
        return [name for each in self.points for name in each]

    def question(self) -> AskReadings:
        """The token is used up, so after any failure the next question is for everything."""
        resume, self.resume = self.resume, None
        return AskReadings(resume=resume) if resume else AskReadings(tags=self.sources)

    def samples(self, answer: Readings) -> dict[str, Sample]:
        """By tag name."""
        found = {}
        for place, sample in _unpack(answer):
            if place >= len(self.sources):
                raise NoAnswer(OTHER_TAGS)
            for name, point in self.points[place].items():
                is_text = isinstance(sample.value, str)
                fits = sample.value is None or is_text == (point.kind == "text")
                found[name] = sample if fits else Sample(None, None, stale(_REDEFINED))
        return found


def plan_blocks(points: Mapping[str, SitePoint]) -> list[SourceBlock]:
    """At least one, since an empty one still shows that the site answers."""
    by_source: defaultdict[str, dict[str, SitePoint]] = defaultdict(dict)
    for name, point in points.items():
        if point.source not in OWN_TAGS:
            by_source[point.source][name] = point
    sources, users = list(by_source), list(by_source.values())
    return [
        SourceBlock(sources[start : start + TAGS_AT_ONCE], users[start : start + TAGS_AT_ONCE])
        for start in range(0, len(sources) or 1, TAGS_AT_ONCE)
    ]


def clock_offset_s(answer: Readings, asked_ms: int, now_ms: int) -> float:
    """The least that explains the answer, so that a slow link is not taken for a wrong clock."""
    return (answer.clock_ms - min(max(answer.clock_ms, asked_ms), now_ms)) / 1000


def _unpack(answer: Readings) -> Iterator[tuple[int, Sample]]:
    reasons = {
        english: load_message(english, dumped) for english, dumped in answer.messages.items()
    }
    for place, value, time_ms in answer.good:
        yield place, Sample(value, time_ms)
    for place, last, last_ms, quality, reason in answer.flawed:
        yield place, Sample(last, last_ms, Flaw(Quality(quality), reasons.get(reason, reason)))
