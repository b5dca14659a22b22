"""At a site: its list of tags and their readings, as a centre is given them."""

import hashlib
import secrets
from dataclasses import dataclass

from drivers import Quality, msg
from drivers.messages import dump_message
from drivers.site.wire_format import (
    MAX_BYTES,
    MAX_TAGS,
    MAX_TEXT_LENGTH,
    TAGS_AT_ONCE,
    AskReadings,
    Listed,
    Readings,
    Refusal,
    TagList,
)
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.readings import Reading
from scada_web.project.model import Project

_MAX_SUBSCRIPTIONS = 4 * MAX_TAGS // TAGS_AT_ONCE  # four centres that follow the largest site
_MAX_REASON = 300
_NO_SUCH_TAG = Reading(None, Quality.STALE, None, msg("the site has no such tag"))


class Catalogue:
    """A project's tags as a centre lists them. Creating it is too slow for the event loop."""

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
            return refusal(msg("it has more than {count:,} tags", MAX_TAGS))
        stop, size = start, 0
        while stop < min(len(self._tags), start + TAGS_AT_ONCE) and size < MAX_BYTES // 20:
            stop, size = stop + 1, size + self._sizes[stop]
        return TagList(revision=self.revision, total=len(self._tags), tags=self._tags[start:stop])


@dataclass(slots=True)
class _Subscription:
    tags: list[str]
    sent: list[Reading | None]


class Subscriptions:
    """Answers with the readings that have changed. A token works once, so no loss goes unseen."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._subscriptions: dict[str, _Subscription] = {}

    def answer(self, question: AskReadings, revision: str, clock_ms: int) -> Readings:
        if question.resume is None:
            subscription = _Subscription(question.tags, [None] * len(question.tags))
        elif known := self._subscriptions.pop(question.resume, None):
            subscription = known
        else:
            return Readings(revision=revision, clock_ms=clock_ms, resume=None)
        token = secrets.token_hex(8)
        self._subscriptions[token] = subscription
        if len(self._subscriptions) > _MAX_SUBSCRIPTIONS:
            del self._subscriptions[next(iter(self._subscriptions))]
        answer = Readings(revision=revision, clock_ms=clock_ms, resume=token)
        for place, tag in enumerate(subscription.tags):
            reading = self._read(tag)
            if reading != subscription.sent[place]:
                subscription.sent[place] = reading
                _add(answer, place, reading)
        return answer

    def _read(self, tag: str) -> Reading:
        try:
            return self._snapshot[tag]
        except KeyError:
            return _NO_SUCH_TAG


def refusal(reason: str) -> Refusal:
    return Refusal(reason=reason, messages=_messages(reason, reason))


def _messages(english: str, message: str) -> dict[str, str]:
    dumped = dump_message(message)
    return {english: dumped} if dumped and len(dumped) <= MAX_TEXT_LENGTH else {}


def _add(answer: Readings, place: int, reading: Reading) -> None:
    value, quality, time_ms, reason = reading
    if quality is Quality.GOOD and value is not None and time_ms is not None:
        answer.good.append((place, value, time_ms))
    else:
        why = (reason or "")[:_MAX_REASON]
        if why not in answer.messages:
            answer.messages.update(_messages(why, reason or ""))
        answer.flawed.append(
            (place, value, time_ms, "bad" if quality is Quality.BAD else "stale", why)
        )
