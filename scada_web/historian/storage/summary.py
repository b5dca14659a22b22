"""What is known of a chunk without decoding it."""

from typing import NamedTuple

import numpy as np

from scada_web.historian.storage.samples import BOOL, Samples
from scada_web.historian.storage.tables import chunk_table

_KINDS = ("stale", "bad", "bool", "int", "int", "float", "text")  # by the code of a sample


class Summary(NamedTuple):
    start_ms: int
    end_ms: int
    kind: str
    sample_count: int
    good_count: int
    good_ms: int = 0
    min: float | None = None
    min_ms: int | None = None
    max: float | None = None
    max_ms: int | None = None
    mean: float | None = None
    first: float | None = None
    last: float | None = None


COLUMN_NAMES = ["count" if name == "sample_count" else name for name in Summary._fields]
SUMMARY_COLUMNS = [chunk_table.c[name] for name in COLUMN_NAMES]


def summarise(samples: Samples) -> Summary:
    times, numbers = samples.times, samples.numbers()
    counts = np.bincount(samples.codes).tolist()
    present = [code for code, count in enumerate(counts) if count]
    kinds = {_KINDS[code] for code in [code for code in present if code >= BOOL] or present}
    good_count = sum(counts[BOOL:])
    finite = np.isfinite(numbers)  # not every database can hold NaN and infinity
    at = np.flatnonzero(finite)
    if len(kinds) > 1 or (kinds == {"float"} and len(at) < good_count):
        kinds = {"mixed"}
    outline = Summary(int(times[0]), int(times[-1]), kinds.pop(), len(samples), good_count)
    if not len(at):
        return outline

    good = numbers[at]
    held_ms = (times.take(at + 1, mode="clip") - times[at]).astype(np.float64)
    good_ms = held_ms.sum()
    lowest, highest = at[good.argmin()], at[good.argmax()]
    with np.errstate(over="ignore"):
        mean = (held_ms / good_ms * good).sum() if good_ms else good[-1]
    return outline._replace(
        good_ms=int(good_ms),
        min=float(numbers[lowest]),
        min_ms=int(times[lowest]),
        max=float(numbers[highest]),
        max_ms=int(times[highest]),
        mean=float(min(max(mean, numbers[lowest]), numbers[highest])),  # despite rounding
        first=float(numbers[0]) if finite[0] else None,
        last=float(numbers[-1]) if finite[-1] else None,
    )
