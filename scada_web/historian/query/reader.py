"""Reading samples from chunks and head alike, as they were at one moment."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sqlalchemy import BigInteger, Connection, Engine, bindparam, func, select

from scada_web.core.database import reading
from scada_web.core.database.checksums import suspect
from scada_web.core.database.schema import AnyRow
from scada_web.core.database.states import read_state, states
from scada_web.historian.query import gaps
from scada_web.historian.query.clock_breaks import MARGIN_MS, Stretch, believed_at, read_stretches
from scada_web.historian.query.gaps import NEVER, GapRule, Horizon
from scada_web.historian.query.request import ALL_TIME, TimeRange
from scada_web.historian.storage import tables
from scada_web.historian.storage.chunk_rows import CHUNKS, EXPIRED, Chunk, expired_damage
from scada_web.historian.storage.damage import Damage
from scada_web.historian.storage.head import SHARD_SIZE
from scada_web.historian.storage.head_rows import read_head
from scada_web.historian.storage.samples import NO_SAMPLES, Ints, Mask, Samples, join
from scada_web.historian.storage.summary import Summary, summarise
from scada_web.historian.storage.tables import chunk_table, tag_table


class Expired(NamedTuple):
    summary: Summary
    outline: bytes | None


_END = chunk_table.c.end_ms
_TO = bindparam("to_ms", type_=BigInteger)
_CHUNKS = CHUNKS.where(chunk_table.c.tag_id == bindparam("tag"))
_OTHER = chunk_table.alias()
# Chunks never overlap, so none can matter after the first that ends past the range.
_LAST_END = (
    select(func.min(_OTHER.c.end_ms))
    .where(_OTHER.c.tag_id == bindparam("tag"), _OTHER.c.end_ms >= _TO)
    .scalar_subquery()
)
_IN_RANGE = _CHUNKS.where(_END.between(bindparam("from_ms"), func.coalesce(_LAST_END, _TO)))
_PAGE = 1000
_OLDEST = _IN_RANGE.order_by(_END).limit(_PAGE)
_NEWEST = (
    _IN_RANGE.where(bindparam("last_end_ms", type_=BigInteger) >= _END)
    .order_by(_END.desc())
    .limit(bindparam("page"))
)
_TAG = (
    select(tag_table.c.name, tag_table.c.recording, states.c.value)
    .outerjoin_from(
        tag_table, states, (states.c.kind == gaps.HOLD_KIND) & (states.c.name == tag_table.c.name)
    )
    .where(tag_table.c.id == bindparam("tag"))
)


def _every(samples: Samples) -> Mask:
    return np.ones(len(samples), np.bool_)


class Reader:
    """Reads within one transaction. Quickest when tags are asked for in the order of their ids."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._head_key: tuple[int, TimeRange] | None = None
        self._head: dict[int, Samples] = {}
        self._believed: dict[int, Stretch | None] = {}
        self._copied: dict[str, Horizon | None] = {}

    @cached_property
    def horizon(self) -> Horizon:
        return gaps.recording_horizon(self._connection, self.stretches)

    @cached_property
    def stretches(self) -> list[Stretch]:
        return read_stretches(self._connection)

    def note_behind(self) -> None:
        """The caller knows that newer samples wait in the spool, before they are overdue."""
        self.horizon = self.horizon._replace(due_ms=0)

    def gap_rule(self, tag_id: int, present_ms: int) -> GapRule:
        """Whoever takes a value to hold until the next sample must apply this."""
        name, is_recording, hold = self._connection.execute(_TAG, {"tag": tag_id}).one()
        if hold is not None:  # if it is damaged, no record can be taken to hold
            hold = read_state(self._connection, gaps.HOLD_KIND, name) or 0
        device = name.partition(".")[0]
        if not is_recording and device not in self._copied:
            self._copied[device] = gaps.copied_horizon(self._connection, device)
        horizon = self.horizon if is_recording else self._copied[device]
        unknown_from_ms = NEVER
        if horizon and present_ms > horizon.due_ms:
            newest = self.newest_times(tag_id, ALL_TIME._replace(to_ms=present_ms), 1)[-1:].tolist()
            unknown_from_ms = max([horizon.until_ms, *newest]) + 1
        return GapRule(present_ms, NEVER if hold is None else int(hold), unknown_from_ms)

    def expired_until_ms(self, from_ms: int) -> int | None:
        """How far retention has removed samples, if that touches a range which starts here."""
        until_ms = gaps.read_mark(self._connection, gaps.EXPIRED)
        return until_ms if until_ms is not None and from_ms <= until_ms else None

    def head(self, tag_id: int, span: TimeRange) -> Samples:
        """Samples not yet sealed. After a clock step they may be older than some chunks."""
        shard = tag_id // SHARD_SIZE
        key = self._head_key
        if not (key and key[0] == shard and key[1].covers(span)):
            self._head_key, self._head = (shard, span), read_head(self._connection, shard, *span)
        return self._head.get(tag_id, NO_SAMPLES).between(*span)

    def chunks(self, tag_id: int, span: TimeRange) -> Iterator[Chunk]:
        """Those that overlap a range, oldest first."""
        bounds = {"tag": tag_id, **span._asdict()}
        while True:
            rows = self._connection.execute(_OLDEST, bounds).all()
            yield from sorted(self._overlapping(rows, span), key=lambda each: each.summary.start_ms)
            if len(rows) < _PAGE:
                return
            bounds["from_ms"] = rows[-1].end_ms + 1

    def expired(self, tag_id: int, span: TimeRange) -> Iterator[list[Expired]]:
        """Pages of what retention has left in a range, from the last that ends before it."""
        own, end_ms = tables.expired_table.c.tag_id == tag_id, tables.expired_table.c.end_ms
        edges = select(
            select(func.max(end_ms)).where(own, end_ms < span.from_ms).scalar_subquery(),
            select(func.min(end_ms)).where(own, end_ms >= span.to_ms).scalar_subquery(),
        )
        before, after = self._connection.execute(edges).one()
        within = end_ms.between(span.from_ms if before is None else before, after or span.to_ms)
        query = EXPIRED.where(own, within)
        query = query.order_by(end_ms).execution_options(yield_per=_PAGE)
        for rows in self._connection.execute(query).partitions():
            yield [each for row in rows for each in self._remains(row)]

    def decode(self, chunk: Chunk) -> Samples:
        """A damaged chunk gives a gap."""
        if chunk.samples is not None:
            return chunk.samples
        if isinstance(found := chunk.read(self._connection), Damage):
            suspect(self._connection, chunk_table, chunk.columns)
            return found.gaps.get(chunk.tag_id, NO_SAMPLES)
        return found

    def samples(self, tag_id: int, span: TimeRange) -> Samples:
        """All that are stored in a range, at once."""
        sealed = [self.decode(chunk).between(*span) for chunk in self.chunks(tag_id, span)]
        return join([*sealed, self.head(tag_id, span)]).in_time_order()

    def in_force(self, tag_id: int, time_ms: int, gap_rule: GapRule) -> Samples:
        """The last sample at or before a time, or the gap that has ended it."""
        return gap_rule.marked(self.last_stored(tag_id, time_ms), time_ms)[-1:]

    def last_stored(self, tag_id: int, time_ms: int) -> Samples:
        """The last sample at or before a time, if there is one.

        Where the clock showed that time more than once, it is of the pass that is believed.
        """
        if time_ms not in self._believed:
            self._believed[time_ms] = believed_at(self.stretches, time_ms)
        if own := self._believed[time_ms]:
            span = TimeRange(own.from_ms - MARGIN_MS, time_ms)
            if last := self.last_chosen(tag_id, span, own.takes):
                return last
        return self.last_chosen(tag_id, TimeRange(ALL_TIME.from_ms, time_ms), _every)

    def newest_times(
        self, tag_id: int, span: TimeRange, count: int, choose: Callable[[Samples], Mask] = _every
    ) -> Ints:
        """The times, in order, of the newest `count` samples in a range and of some before them."""
        head = self.head(tag_id, span)
        times, sealed = [head.times[choose(head)]], 0
        for samples in self._newest_first(tag_id, span):
            times.append(samples.times[choose(samples)])
            sealed += len(times[-1])
            if sealed >= count:
                break
        return np.sort(np.concatenate(times))

    def last_chosen(
        self, tag_id: int, span: TimeRange, choose: Callable[[Samples], Mask]
    ) -> Samples:
        """The last sample in a range of those that are chosen, if there is one."""
        chosen = (each[choose(each)] for each in self._newest_first(tag_id, span))
        sealed, head = next(filter(None, chosen), NO_SAMPLES), self.head(tag_id, span)
        return join([sealed[-1:], head[choose(head)][-1:]]).in_time_order()[-1:]

    def _newest_first(self, tag_id: int, span: TimeRange) -> Iterator[Samples]:
        bounds = {"tag": tag_id, "page": 1, "last_end_ms": NEVER, **span._asdict()}
        misplaced: list[Samples] = []  # a damaged chunk may be filed under any time
        while rows := self._connection.execute(_NEWEST, bounds).all():
            for chunk in self._overlapping(rows, span):
                samples = self.decode(chunk).between(*span)
                if chunk.samples is not None and not chunk.summary.good_count:
                    misplaced.append(samples)
                else:
                    yield join([samples, *misplaced]).in_time_order() if misplaced else samples
                    misplaced = []
            bounds.update(last_end_ms=int(rows[-1].end_ms) - 1, page=min(_PAGE, 4 * len(rows)))
        if misplaced:
            yield join(misplaced).in_time_order()

    def _overlapping(self, rows: Sequence[AnyRow], span: TimeRange) -> Iterator[Chunk]:
        """By their true summaries, which is why the query cannot choose by `start_ms`."""
        for chunk in map(Chunk.of, rows):
            true = chunk
            if not chunk.has_sound_summary:
                if not (samples := self.decode(chunk)):
                    continue
                true = chunk._replace(summary=summarise(samples), samples=samples)
            if true.summary.start_ms <= span.to_ms and true.summary.end_ms >= span.from_ms:
                yield true

    def _remains(self, row: AnyRow) -> list[Expired]:
        if not (damage := expired_damage(self._connection, row)):
            return [Expired(Summary(*row[-len(Summary._fields) :]), row.outline)]
        suspect(self._connection, tables.expired_table, row._mapping)
        return [Expired(summarise(gap), None) for gap in damage.gaps.values()]


@contextmanager
def read_archive(engine: Engine) -> Iterator[Reader]:
    """Keep it brief: SQLite cannot trim its log past an open reader."""
    with reading(engine) as connection:
        yield Reader(connection)


def read_moment(
    engine: Engine, tags: Mapping[str, int | None], time_ms: int, present_ms: int
) -> dict[str, Samples]:
    """The sample in force of each tag, if it has one. The outlines of expired data do not count."""
    with read_archive(engine) as reader:
        ids = sorted(tag_id for tag_id in tags.values() if tag_id is not None)
        found = {
            tag_id: reader.in_force(tag_id, time_ms, reader.gap_rule(tag_id, present_ms))
            for tag_id in ids
        }
    return {name: NO_SAMPLES if key is None else found[key] for name, key in tags.items()}
