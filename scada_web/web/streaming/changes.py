"""Which of the watched tags have changed, and for whom."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain

from drivers import Quality, msg
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.readings import Batch, Reading, ReadingJson
from scada_web.core.translations import ENGLISH, translate
from scada_web.web.encoding import encode_json

NO_SUCH_TAG = Reading(None, Quality.BAD, None, msg("the project has no such tag"))
_MAX_BLOCKS = 50_000  # those of old read plans pile up


def read(snapshot: Snapshot, tag: str) -> Reading:
    try:
        return snapshot[tag]
    except KeyError:
        return NO_SUCH_TAG


def reading_json(reading: Reading, language: str) -> ReadingJson:
    content = reading.to_json()
    if reading.reason and language != ENGLISH:
        content["reason"] = _translate_once(reading.reason, id(reading.reason), language)
    return content


@lru_cache(maxsize=1024)
def _translate_once(reason: str, _identity: int, language: str) -> str:
    """Thousands of tags share a reason. One that only reads the same may be a device's own text."""
    return translate(reason, language)


@dataclass(eq=False, slots=True)
class _Watched:
    tag: str
    reading: Reading
    changed_at: int = 0  # the number of the check that found its last change
    member: bytes = b""  # that change in JSON, made once for all subscriptions
    translated: dict[str, bytes] | None = None  # the same in other languages, once asked for
    subscriptions: set["Subscription"] = field(default_factory=set)

    def member_in(self, language: str) -> bytes:
        if not self.reading.reason:
            return self.member
        members = self.translated = self.translated or {}
        if language not in members:
            members[language] = encode_json({self.tag: reading_json(self.reading, language)})[1:-1]
        return members[language]


@dataclass(eq=False, slots=True)
class Subscription:
    watched: list[_Watched]
    sent_at: int
    language: str


class Changes:
    """Finds changes, and calls `on_polled` for a watched tag. Other batches cost one look-up."""

    def __init__(self, snapshot: Snapshot, on_polled: Callable[[], None]) -> None:
        self._snapshot = snapshot
        self._on_polled = on_polled
        self._checks = 0
        self._watched: dict[str, _Watched] = {}
        # Both by the identity of a batch's tags, since hashing them would be slow.
        self._blocks: dict[int, tuple[tuple[str, ...], list[_Watched]]] = {}
        self._polled: dict[int, tuple[tuple[str, ...], list[_Watched]]] = {}
        snapshot.listen(self._note)

    def watch(self, tags: Iterable[str], language: str) -> Subscription:
        subscription = Subscription([], self._checks, language)
        for tag in dict.fromkeys(tags):
            watched = self._watched.get(tag)
            if watched is None:
                watched = self._watched[tag] = _Watched(tag, read(self._snapshot, tag))
                self._blocks.clear()
            watched.subscriptions.add(subscription)
            subscription.watched.append(watched)
        return subscription

    def unwatch(self, subscription: Subscription) -> None:
        for watched in subscription.watched:
            watched.subscriptions.remove(subscription)
            if not watched.subscriptions:
                del self._watched[watched.tag]
                self._blocks.clear()

    def check(self, *, all_tags: bool = False) -> set[Subscription]:
        """Those with new changes. Only checking all finds tags that were reset or removed."""
        polled, self._polled = self._polled, {}
        self._checks += 1
        concerned: set[Subscription] = set()
        blocks = [self._watched.values()] if all_tags else [block for _, block in polled.values()]
        for watched in chain(*blocks):
            new, old = read(self._snapshot, watched.tag), watched.reading
            watched.reading = new
            if new.value != old.value or new.quality != old.quality or new.reason != old.reason:
                watched.changed_at, watched.translated = self._checks, None
                watched.member = encode_json({watched.tag: new.to_json()})[1:-1]
                concerned |= watched.subscriptions
        return concerned

    def update(self, subscription: Subscription) -> bytes:
        """A message with the changes since its last one."""
        sent_at, subscription.sent_at = subscription.sent_at, self._checks
        language, watched = subscription.language, subscription.watched
        if language == ENGLISH:
            members = [each.member for each in watched if each.changed_at > sent_at]
        else:
            members = [each.member_in(language) for each in watched if each.changed_at > sent_at]
        return b'{"values":{%b}}' % b",".join(members)

    def whole(self, subscription: Subscription) -> bytes:
        """A message with all readings as of the last check, so later changes follow on from it."""
        language = subscription.language
        values = {each.tag: reading_json(each.reading, language) for each in subscription.watched}
        return encode_json({"values": values})

    def _note(self, batch: Batch) -> None:
        if not self._watched:
            return
        block = self._blocks.get(id(batch.tags))
        if block is None:
            if len(self._blocks) >= _MAX_BLOCKS:
                self._blocks.clear()
            watched = [self._watched[tag] for tag in batch.tags if tag in self._watched]
            block = self._blocks[id(batch.tags)] = batch.tags, watched
        if block[1]:
            self._polled[id(batch.tags)] = block
            self._on_polled()
