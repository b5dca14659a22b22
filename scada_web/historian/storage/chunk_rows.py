"""The rows of chunks and of what retention leaves, with the checksums that show damage."""

import math
from contextlib import suppress
from typing import NamedTuple, Self

from sqlalchemy import Connection, bindparam, select

from drivers import msg
from scada_web.core.database.checksums import checksum, suspect
from scada_web.core.database.schema import AnyRow
from scada_web.historian.storage.codec import decode_chunk
from scada_web.historian.storage.damage import Damage, Damaged, gap_marks
from scada_web.historian.storage.samples import NO_SAMPLES, Samples
from scada_web.historian.storage.summary import COLUMN_NAMES, SUMMARY_COLUMNS, Summary, summarise
from scada_web.historian.storage.tables import (
    chunk_data_table,
    chunk_table,
    expired_table,
    tag_table,
)

CHUNKS = select(*chunk_table.c["tag_id", "data_id", "data_checksum", "checksum"], *SUMMARY_COLUMNS)
EXPIRED = select(*expired_table.c["tag_id", "data_id", "outline", "checksum", *COLUMN_NAMES])
_DATA = select(chunk_data_table.c.data).where(chunk_data_table.c.id == bindparam("data_id"))
_ROUNDING = 1e-14  # some databases hand back only 15 digits of a float
_CAUSE = msg("A chunk of samples is damaged")


class Chunk(NamedTuple):
    tag_id: int
    data_id: int
    data_checksum: int | None
    checksum: int | None
    summary: Summary
    samples: Samples | None = None  # set where it had to be decoded to learn its summary

    @classmethod
    def of(cls, row: AnyRow) -> Self:
        """From a row of CHUNKS."""
        return cls(row[0], row[1], row[2], row[3], Summary(*row[4:]))

    @classmethod
    def new(cls, tag_id: int, data_id: int, summary: Summary, data: bytes) -> Self:
        chunk = cls(tag_id, data_id, checksum(data), None, summary)
        return chunk._replace(checksum=chunk._checksum(tag_id, summary))

    @property
    def columns(self) -> dict[str, object]:
        names = ["tag_id", "data_id", "data_checksum", "checksum", *COLUMN_NAMES]
        return dict(zip(names, [*self[:4], *self.summary], strict=True))

    @property
    def has_sound_summary(self) -> bool:
        """As far as can be told without its data."""
        if self._is_from_release_1:
            return _is_possible(self.summary)
        return self.checksum == self._checksum(self.tag_id, self.summary)

    def stored_data(self, connection: Connection) -> bytes | None:
        is_key = isinstance(self.data_id, int)
        return connection.scalar(_DATA, {"data_id": self.data_id}) if is_key else None

    def holds(self, data: bytes | None) -> bool:
        return data is not None and checksum(data) == self.data_checksum

    def read(self, connection: Connection) -> Samples | Damage:
        """If it is damaged, the part that is still sound says what is lost."""
        data, samples = self.stored_data(connection), NO_SAMPLES
        if data and (self._is_from_release_1 or self.holds(data)):
            with suppress(Damaged):
                samples = decode_chunk(data)
        stored, tag_id = self.summary, self.tag_id
        if samples and not self._is_from_release_1 and self.has_sound_summary:
            return samples
        if samples:
            found = summarise(samples)
            is_own = self._is_from_release_1 or self.checksum == self._checksum(tag_id, found)
            if is_own and _agree(stored, found):
                return samples
            if not is_own:
                ids = connection.scalars(select(tag_table.c.id)).all()
                tag_id = next((n for n in ids if self.checksum == self._checksum(n, found)), tag_id)
            if (
                self.holds(data)
                or stored.start_ms == found.start_ms
                or stored.end_ms == found.end_ms
            ):
                stored = found
        return _damage(_CAUSE, tag_id, stored)

    def require(self, connection: Connection) -> Samples:
        """For the writer, which must set a damaged chunk aside before it goes on."""
        if isinstance(samples := self.read(connection), Damage):
            suspect(connection, chunk_table, self.columns)
            raise Damaged(samples.cause)
        return samples

    @property
    def _is_from_release_1(self) -> bool:
        return self.checksum is None and self.data_checksum is None

    def _checksum(self, tag_id: int, summary: Summary) -> int:
        start_ms, end_ms, kind, *figures = summary
        return checksum(kind, tag_id, self.data_id, self.data_checksum, start_ms, end_ms, *figures)


def sound_chunk(connection: Connection, row: AnyRow) -> Chunk:
    """For the writer: from a row of CHUNKS, with a summary that can be relied on."""
    if not (chunk := Chunk.of(row)).has_sound_summary:
        chunk.require(connection)
    return chunk


def chunk_damage(connection: Connection, row: AnyRow) -> Damage | None:
    """For a row of CHUNKS."""
    chunk = Chunk.of(row)
    if chunk.has_sound_summary and chunk.holds(chunk.stored_data(connection)):
        return None
    return found if isinstance(found := chunk.read(connection), Damage) else None


def expired_columns(chunk: Chunk, outline: bytes | None) -> dict[str, object]:
    own = _expired_checksum(chunk.tag_id, chunk.summary, outline)
    columns = {**chunk.columns, "outline": outline, "checksum": own}
    del columns["data_checksum"]
    return columns


def expired_damage(_connection: Connection, row: AnyRow) -> Damage | None:
    """For a row of EXPIRED."""
    tag_id, _, outline, own, *figures = row
    summary = Summary(*figures)
    with suppress(Damaged):
        if _is_possible(summary) and own in (None, _expired_checksum(tag_id, summary, outline)):
            if own is None and outline is not None:
                decode_chunk(outline)
            return None
    cause = msg("A summary of samples that are past their retention is damaged")
    return _damage(cause, tag_id, summary)


def _expired_checksum(tag_id: int, summary: Summary, outline: bytes | None) -> int:
    """No samples are left to settle a doubt, so it covers only digits that every database keeps."""
    text = " ".join(
        f"{each + 0.0:.15g}" if isinstance(each, float) else str(each) for each in summary
    )
    return checksum(text, tag_id, checksum(outline or b""))


def _damage(cause: str, tag_id: int, summary: Summary) -> Damage:
    marks, count = gap_marks(summary.start_ms, summary.end_ms), summary.sample_count
    return Damage(
        cause, {tag_id: marks} if marks else {}, count if isinstance(count, int) else None
    )


def _is_possible(summary: Summary) -> bool:
    start_ms, end_ms, low, high = summary.start_ms, summary.end_ms, summary.min, summary.max
    try:
        return (
            0 <= summary.good_count <= summary.sample_count
            and 0 <= summary.good_ms <= end_ms - start_ms
            and all(
                ms is None or start_ms <= ms <= end_ms for ms in (summary.min_ms, summary.max_ms)
            )
            and all(
                value is None or (low is not None and high is not None and low <= value <= high)
                for value in (summary.first, summary.last, summary.mean)
            )
        )
    except TypeError:
        return False


def _agree(stored: Summary, found: Summary) -> bool:
    # The last digits of a mean also depend on the order in which the machine adds.
    margin = _ROUNDING * max(abs(found.min or 0), abs(found.max or 0))
    return all(
        math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=margin if name == "mean" else 0)
        if isinstance(one, float) and isinstance(other, float)
        else one == other
        for name, one, other in zip(Summary._fields, stored, found, strict=True)
    )
