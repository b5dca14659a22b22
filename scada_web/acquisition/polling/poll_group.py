"""The schedule of those tags of a device that share a period."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from drivers import Block, Flaw, Quality, ReadPlan
from scada_web.acquisition.polling.sinks import Sinks
from scada_web.core.readings import Batch

_MAX_REST_S = 30.0
_TOLERATED_SLIP = 1.1


@dataclass(slots=True)
class BlockRecord:
    """What experience says about one block."""

    tags: tuple[str, ...]
    has_worked: bool = False
    ignored_in_a_row: int = 0  # polls unanswered while the device answered other requests
    trouble: str | None = None  # why it was last left out
    rest_s: float = 0.0
    rest_until: float = 0.0


class PollGroup:
    """Goes through a plan's blocks once a period. A cycle never overlaps or queues behind another.

    It holds a cycle's replies until the last, so that they are shown together. Times are the event
    loop's.
    """

    def __init__(
        self, tags: Mapping[str, str], period_s: float, plan: ReadPlan, now: float, lead: float
    ) -> None:
        """The second cycle comes early by `lead`, a share of the period, and the rest follow it."""
        self.tags = tags  # ids by name
        self.period_s, self.plan = period_s, plan
        self.ready_at = now
        self.attempts = 0  # failed, at the current block
        self.cycle_s: float | None = None
        self.fresh_since = now  # when the newest reply that is shown came, or an outage ended
        self._due_at = self._started_at = now
        self._lead_s = lead * period_s
        self._hurry = True
        self._is_regular = False  # whether the last cycle's start says anything about the rate
        self._queue: deque[Block] = deque()
        self._held: list[tuple[Batch, float]] = []  # with the times at which they came
        self._records: WeakKeyDictionary[Block, BlockRecord] = WeakKeyDictionary()

    @property
    def is_behind(self) -> bool:
        return self._is_regular and (self.cycle_s or 0.0) > _TOLERATED_SLIP * self.period_s

    def record_of(self, block: Block) -> BlockRecord:
        record = self._records.get(block)
        if record is None:
            record = BlockRecord(tuple(self.tags[name] for name in block.names))
            self._records[block] = record
        return record

    def current(self, now: float) -> Block | None:
        """The block to read next, starting a cycle if need be. None if all are resting."""
        if not self._queue:
            self._start_cycle(now)
        if not self._queue:
            self._end_cycle(now)
            return None
        return self._queue[0]

    def finish_block(self, batch: Batch, sinks: Sinks, now: float) -> None:
        """Take what became of the current block. History gets it at once."""
        self._hold(batch, sinks, now)
        self._advance(now)
        if not self._queue:
            self._end_cycle(now)
            sinks.snapshot.show(self._release(now))

    def split_block(self, pieces: Sequence[Block], now: float) -> None:
        """Read these in place of the current block."""
        self._advance(now)
        self._queue.extendleft(reversed([block for block in pieces if block not in self._queue]))

    def show_part(self, flaw: Flaw, sinks: Sinks, now: float) -> set[str]:
        """Stop waiting for the rest of the cycle, whose tags get the flaw. Returns those shown."""
        if not self._held:
            return set()
        self.fresh_since = self._held[-1][1]
        unread = (tag for block in self._queue for tag in self.record_of(block).tags)
        outdated = tuple(t for t in unread if sinks.snapshot.polled(t).quality is Quality.GOOD)
        if outdated:
            self._hold(sinks.flawed(outdated, flaw), sinks, now)
        sinks.snapshot.show(batches := self._release(now))
        return {tag for batch in batches for tag in batch.tags}

    def _advance(self, now: float) -> None:
        """Be done with the current block, and go behind whoever has been waiting for the line."""
        self._queue.popleft()
        self.attempts, self.ready_at = 0, now

    def _hold(self, batch: Batch, sinks: Sinks, now: float) -> None:
        sinks.snapshot.record(batch)
        self._held.append((batch, now))

    def _release(self, now: float) -> list[Batch]:
        held, self._held = self._held, []
        return [batch._replace(age_s=now - at) if at < now else batch for batch, at in held]

    def rest(self, block: Block, now: float) -> None:
        """Leave out a block that keeps failing, for longer each time."""
        record = self.record_of(block)
        record.rest_s = min(2 * record.rest_s or 1.0, _MAX_REST_S)
        record.rest_until = now + record.rest_s

    def hurry(self, now: float) -> None:
        """Read everything again as soon as possible, whatever the period."""
        self._hurry, self._is_regular = True, False
        self.ready_at = now

    def start_afresh(self, now: float) -> None:
        """Hurry after an outage, which has made its values stale already."""
        self.hurry(now)
        self.fresh_since = now

    def wake_all(self) -> None:
        for record in self._records.values():
            record.rest_until = 0.0

    def _start_cycle(self, now: float) -> None:
        if self._is_regular:
            took_s = now - self._started_at
            self.cycle_s = took_s if self.cycle_s is None else 0.8 * self.cycle_s + 0.2 * took_s
        # The first cycle, or one after an outage, may have to wait for a connection.
        self._started_at, self._is_regular = now, not self._hurry
        if self._hurry:
            self._due_at, self._hurry = now, False
        self._queue.extend(
            block for block in self.plan.next_cycle() if self.record_of(block).rest_until <= now
        )

    def _end_cycle(self, now: float) -> None:
        self.fresh_since = now
        self._due_at += self.period_s - self._lead_s
        if self._lead_s:
            self._lead_s, self._is_regular = 0.0, False
        if now - self._due_at > self.period_s:
            self._due_at = now  # missed cycles are skipped, not made up for
        self.ready_at = now if self._hurry else max(self._due_at, now)
