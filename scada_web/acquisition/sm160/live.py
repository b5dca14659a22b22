"""A meter tag's live reading: its newest record, for as long as that can be believed."""

from collections.abc import Mapping
from itertools import pairwise
from statistics import median_low

from drivers.readings import Quality
from scada_web.acquisition.sm160.messages import failure
from scada_web.acquisition.sm160.progress import Newest
from scada_web.acquisition.sm160.quantities import describe
from scada_web.acquisition.sm160.records import RESULT
from scada_web.core.readings import Reading

_MINUTE_MS = 60_000
_GRACE_MS = 15 * _MINUTE_MS  # for the SM160 to ask the meter, and for clocks that differ
_HOUR_MS, _DAY_MS = 60 * _MINUTE_MS, 1440 * _MINUTE_MS


def reading_of(
    found: Mapping[str, Newest], param: str, now_ms: int, trouble: str | None
) -> Reading:
    """`found` is of one meter. `trouble` makes any reading stale."""
    newest, result = found.get(param), found.get(RESULT)
    if trouble is None and result and result.value:
        trouble = failure(result.value)
    if newest is None:
        return Reading(None, Quality.STALE, None, trouble or "the SM160 has no record of it")
    if trouble is None and newest.time_ms > now_ms + _GRACE_MS:
        trouble = "its newest record is in the future: check the SM160's clock and `timezone`"
    limit_ms = hold_ms(param, newest)
    if trouble is None and now_ms - newest.time_ms > limit_ms:
        trouble = f"no new record for over {limit_ms // _MINUTE_MS} min"
    if trouble:
        return Reading(
            None if newest.status else newest.value, Quality.STALE, newest.time_ms, trouble
        )
    if newest.status:
        return Reading(None, Quality.BAD, newest.time_ms, status_reason(newest.status))
    return Reading(newest.value, Quality.GOOD, newest.time_ms)


def hold_ms(param: str, newest: Newest) -> int:
    """For how long a record is believed, live and in history."""
    return 2 * _interval_ms(param, newest) + _GRACE_MS


def status_reason(status: int) -> str:
    return f"the record has the status {status}"


def _interval_ms(param: str, newest: Newest) -> int:
    """How often it is recorded. Nothing but the records themselves tells the SM160's schedule."""
    quantity = describe(param)
    if quantity.period_ms:
        return quantity.period_ms
    gaps_ms = [later - earlier for earlier, later in pairwise(newest.times_ms)]
    if quantity.measure == "fix":
        return median_low(gaps_ms or [_DAY_MS])
    return min(median_low(gaps_ms or [_HOUR_MS]), _DAY_MS)
