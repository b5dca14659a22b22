"""Durations and sizes as people write them, wherever they are written."""

import re

from drivers.messages import msg
from drivers.numerals import how_to_write, may_be_thousands

_SECONDS_PER_UNIT = {
    unit: seconds
    for seconds, units in (
        (0.001, "ms msec millisecond milliseconds мс"),
        (1, "s sec secs second seconds с сек секунда секунду секунди секунд"),
        (60, "m min mins minute minutes хв хвилина хвилину хвилини хвилин"),
        (3600, "h hr hrs hour hours год година годину години годин"),
        (86_400, "d day days д дн день дні днів доба доби діб"),
        (604_800, "w week weeks тиж тиждень тижні тижнів"),
    )
    for unit in units.split()
}
_BYTES_PER_UNIT = {"b": 1, "kb": 10**3, "mb": 10**6, "gb": 10**9}
_NUMBER = "[0-9]{1,12}(?:[.,][0-9]{1,6})?"
_UNIT = "|".join(sorted(_SECONDS_PER_UNIT, key=len, reverse=True))
_AMOUNT = re.compile(rf"({_NUMBER})\s*({_UNIT})")
_SIZE = re.compile(rf"({_NUMBER})\s*([kmg]?b)")

# Of lower-case text. Python and JavaScript read it alike, so the schemas for editors use it too.
DURATION_PATTERN = rf"(?:{_NUMBER}\s*(?:{_UNIT})\s*){{1,6}}"


def parse_seconds(written: object) -> float:
    """Read a duration: 500ms, 1h30m or 90 days. A bare number is refused: it could be ms or s."""
    if written in (0, "0") and written is not False:
        return 0.0
    text = written.strip().lower() if isinstance(written, str) else ""
    if not re.fullmatch(DURATION_PATTERN, text):
        raise ValueError(
            msg(
                "{written!r} is not a duration: give a unit from milliseconds to weeks, "
                "as in 500ms, 2s, 5min or 90 days",
                written,
            )
        )
    amounts = _AMOUNT.findall(text)
    return round(sum(_number(count) * _SECONDS_PER_UNIT[unit] for count, unit in amounts), 6)


def size_bytes(written: object) -> int:
    """Read a size such as 500kB or 1.5 GB, or a whole number of bytes. Anything else gives 0."""
    text = str(written).strip().lower()
    match = _SIZE.fullmatch(f"{text}b" if text.isdigit() else text)
    return round(_number(match[1]) * _BYTES_PER_UNIT[match[2]]) if match else 0


def _number(written: str) -> float:
    if may_be_thousands(written):
        raise ValueError(msg("{value} is unclear{hint}", written, how_to_write(written)))
    return float(written.replace(",", "."))
