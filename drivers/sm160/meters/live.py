"""A meter tag's live reading: its newest record, for as long as that can be believed."""

from itertools import pairwise
from statistics import median_low

from drivers import Sample, bad, msg, stale
from drivers.sm160.meters.events import failure
from drivers.sm160.meters.progress import Newest, Progress
from drivers.sm160.meters.quantities import describe
from drivers.sm160.meters.records import RESULT

NOT_READ = msg("the SM160's archives have not been read yet")

_MINUTE_MS = 60_000
_GRACE_MS = 15 * _MINUTE_MS  # for the SM160 to ask the meter, and for clocks that differ
_HOUR_MS, _DAY_MS = 60 * _MINUTE_MS, 1440 * _MINUTE_MS


def meter_sample(
    progress: Progress, meter: str, param: str, now_ms: int, trouble: str | None
) -> Sample:
    """`trouble` makes any reading stale."""
    found = progress.newest.get(meter, {})
    newest, result = found.get(param), found.get(RESULT)
    if trouble is None and meter not in progress.listed.values():
        trouble = msg("the meter is not on the SM160's list")
    if trouble is None and result and result.value:
        trouble = failure(result.value)
    if newest is None:
        return Sample(None, None, stale(trouble or msg("the SM160 has no record of it")))
    if trouble is None and newest.time_ms > now_ms + _GRACE_MS:
        trouble = msg("its newest record is in the future: check the SM160's clock and `timezone`")
    limit_ms = hold_ms(param, newest)
    if trouble is None and now_ms - newest.time_ms > limit_ms:
        trouble = msg("no new record for over {minutes} min", limit_ms // _MINUTE_MS)
    sample = record_sample(newest.value, newest.time_ms, newest.status)
    return sample._replace(flaw=stale(trouble)) if trouble else sample


def record_sample(value: float, time_ms: int, status: int) -> Sample:
    if status:
        return Sample(None, time_ms, bad(msg("the record has the status {status}", status)))
    return Sample(value, time_ms)


def hold_ms(param: str, newest: Newest) -> int:
    """For how long a record is believed, live and in history."""
    return 2 * _interval_ms(param, newest) + _GRACE_MS


def _interval_ms(param: str, newest: Newest) -> int:
    """How often it is recorded. Nothing but the records themselves tells the SM160's schedule."""
    quantity = describe(param)
    if quantity.period_ms:
        return quantity.period_ms
    gaps_ms = [later - earlier for earlier, later in pairwise(newest.times_ms)]
    if quantity.measure == "fix":
        return median_low(gaps_ms or [_DAY_MS])
    return min(median_low(gaps_ms or [_HOUR_MS]), _DAY_MS)
