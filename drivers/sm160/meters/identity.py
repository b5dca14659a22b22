"""Whose records are these? A record names only a prefix, and the SM160 may reassign prefixes."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from drivers import msg
from drivers.sm160.meters.quantities import describe
from drivers.sm160.meters.records import Record

# A meter, as KIND-SERIAL, by its prefix. None is a prefix that may stand for more than one.
Owners = Mapping[str, str | None]

SELF = "self"  # the prefix of the SM160, which never changes
_KINDS = {
    "24": "Mercury 230",
    "101": "Mercury 203",
    "126": "Mercury 200",
    "127": "Mercury 233",
    "128": "SM160",
}
_HOUR_MS = 3_600_000
_PLAUSIBLE_KW = 100.0  # above what a meter without transformers can carry
_PLAUSIBLE_SURGE = 10
_LEAP_SHARE = 0.1
_ROUNDING_KWH = 0.1


def meter_title(meter: str) -> str:
    kind, _, serial = meter.partition("-")
    model = _KINDS.get(kind) or msg("Meter of kind {kind}", kind)
    return msg("{model} no. {serial}", model, serial)


def agreed(*lists: Owners) -> dict[str, str | None]:
    """What holds for a record that was written under any one of these lists."""
    owners: dict[str, str | None] = {}
    for each in lists:
        for prefix, meter in each.items():
            owners[prefix] = meter if owners.get(prefix, meter) == meter else None
    return owners


class CounterTrace(NamedTuple):
    """The oldest value seen of an energy counter, and the fastest that it rose since."""

    time_ms: int
    kwh: float
    top_kw: float | None = None


def find_break(counters: dict[str, CounterTrace], records: Iterable[Record]) -> int | None:
    """Follow `counters` back through older records, and give the time after their newest break.

    A counter that falls or leaps shows that its prefix went to another meter. It is the only
    evidence there is for the time before the list of meters was first read.
    """
    for record in sorted(records, key=lambda record: -record.time_ms):
        if record.status or not describe(record.param).is_counter:
            continue
        later = counters.get(record.name)
        if later is None:
            counters[record.name] = CounterTrace(record.time_ms, record.value)
        elif record.time_ms < later.time_ms:
            rise_kwh = later.kwh - record.value
            rate_kw = rise_kwh * _HOUR_MS / (later.time_ms - record.time_ms)
            top_kw = rate_kw if later.top_kw is None else later.top_kw
            # A surge alone may be a working day before a holiday.
            is_leap = rate_kw > _PLAUSIBLE_KW and rise_kwh > _LEAP_SHARE * later.kwh
            if rise_kwh < -_ROUNDING_KWH or (
                is_leap and rate_kw > _PLAUSIBLE_SURGE * max(top_kw, _top_kw(counters, record))
            ):
                return later.time_ms
            counters[record.name] = CounterTrace(record.time_ms, record.value, max(top_kw, rate_kw))
    return None


def _top_kw(counters: Mapping[str, CounterTrace], record: Record) -> float:
    """Over all of a meter's counters, since each tariff's stands still outside its own hours."""
    meter = record.name.removesuffix(record.param)
    return max(each.top_kw or 0.0 for name, each in counters.items() if name.startswith(meter))
