"""The head's rows in the database, with the checksums that show damage."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from sqlalchemy import Connection, bindparam, func, insert, select

from drivers import msg
from scada_web.core.database.checksums import checksum, suspect
from scada_web.core.database.schema import AnyRow
from scada_web.historian.storage.damage import Damage, Damaged, gap_marks
from scada_web.historian.storage.head import (
    SHARD_SIZE,
    HeadRow,
    slot_bits,
    slots_and_times,
    unpack_head,
)
from scada_web.historian.storage.samples import NO_SAMPLES, Samples, grouped, join
from scada_web.historian.storage.tables import head_table, tag_table

HEAD_ROWS = (
    select(head_table).where(head_table.c.shard == bindparam("shard")).order_by(head_table.c.id)
)
_CAUSE = msg("A row of recent samples is damaged")


def insert_head(connection: Connection, rows: Sequence[HeadRow]) -> None:
    stored = []
    for row in rows:
        bits, of_data = slot_bits(row["data"]), checksum(row["data"])
        own = checksum(bits, row["shard"], row["start_ms"], row["end_ms"], row["count"], of_data)
        stored.append({**row, "slots": bits, "data_checksum": of_data, "checksum": own})
    if stored:
        connection.execute(insert(head_table), stored)


def head_damage(connection: Connection, row: AnyRow) -> Damage | None:
    """For a row with all its columns. The part of it that is still sound says what is lost."""
    _, shard, start_ms, end_ms, count, data, bits, of_data, own = row

    def columns_fit(shard: int) -> bool:
        return bool(own == checksum(bits, shard, start_ms, end_ms, count, of_data))

    if columns_fit(shard):
        if checksum(data) == of_data:
            return None
        return _by_columns(_ids(shard, _slots(bits)), start_ms, end_ms, count)
    contents = None
    with suppress(Damaged):
        contents = slots, times = slots_and_times(data)
        is_from_release_1 = (bits, of_data, own) == (None, None, None)
        if is_from_release_1 and (times.min(), times.max(), len(times)) == (
            start_ms,
            end_ms,
            count,
        ):
            return None
    last_id = connection.scalar(select(func.max(tag_table.c.id))) or 0
    shard = next(filter(columns_fit, range(last_id // SHARD_SIZE + 1)), shard)
    if contents:
        gaps = {
            tag_id: gap_marks(int(times[own].min()), int(times[own].max()))
            for slot, own in grouped(slots)
            for tag_id in _ids(shard, [slot])
        }
        return Damage(_CAUSE, gaps, len(times))
    ids = [tag_id for tag_id in _ids(shard, _slots(bits)) if tag_id <= last_id]
    return _by_columns(ids, start_ms, end_ms, count)


def read_head(connection: Connection, shard: int, from_ms: int, to_ms: int) -> dict[int, Samples]:
    """By tag id, at least those in a range, with gaps in place of damaged rows."""
    whole, gaps = [], defaultdict(list)
    # Rows outside the range are looked at too, since it may be their times that are damaged.
    with connection.execute(HEAD_ROWS, {"shard": shard}) as rows:
        for row in rows:
            if damage := head_damage(connection, row):
                suspect(connection, head_table, row._mapping)
                for tag_id, marks in damage.gaps.items():
                    gaps[tag_id].append(marks)
            elif row.end_ms >= from_ms and row.start_ms <= to_ms:
                whole.append(row.data)
    found = unpack_head(shard, whole)
    for tag_id, own in gaps.items():
        found[tag_id] = join([found.get(tag_id, NO_SAMPLES), *own]).in_time_order()
    return found


def unwritten_damage(cause: str, row: HeadRow) -> Damage:
    """What it costs if this row is never written."""
    slots = _slots(slot_bits(row["data"]))
    lost = _by_columns(_ids(row["shard"], slots), row["start_ms"], row["end_ms"], row["count"])
    return lost._replace(cause=cause)


def _by_columns(ids: list[int], start_ms: object, end_ms: object, count: object) -> Damage:
    gaps = dict.fromkeys(ids, marks) if (marks := gap_marks(start_ms, end_ms)) else {}
    return Damage(_CAUSE, gaps, count if isinstance(count, int) else None)


def _slots(bits: object) -> list[int]:
    """Where it is not known which tags a row held, any may have changed."""
    if not (isinstance(bits, bytes) and len(bits) * 8 == SHARD_SIZE):
        return list(range(SHARD_SIZE))
    slots: list[int] = np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8))).tolist()
    return slots


def _ids(shard: object, slots: Iterable[int]) -> list[int]:
    return [shard * SHARD_SIZE + slot for slot in slots] if isinstance(shard, int) else []
