"""What a damaged row costs.

Readers show it as a gap at once, and never write. The one writer later moves the row to the table
`set_aside`, and stores the same gap in its place (ingest/repair.py).
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from drivers import msg
from scada_web.core.database import DatabaseError
from scada_web.historian.storage.samples import Samples

_MAX_TIME_MS = 2**53


class Damaged(DatabaseError):
    """Stored bytes are not as they were written."""


class Damage(NamedTuple):
    cause: str
    gaps: Mapping[int, Samples] = {}  # by tag id: a mark at its first lost sample, and at its last
    sample_count: int | None = None


@contextmanager
def decoding() -> Iterator[None]:
    """Damaged bytes can make a decoder raise almost anything."""
    try:
        yield
    except (Damaged, MemoryError):
        raise
    except Exception as error:
        raise Damaged(msg("it is damaged ({reason})", error)) from None


def gap_marks(*times: object) -> Samples:
    """At those that can be times at all."""
    usable = {time for time in times if isinstance(time, int) and abs(time) < _MAX_TIME_MS}
    return Samples.gaps(np.array(sorted(usable), np.int64))
