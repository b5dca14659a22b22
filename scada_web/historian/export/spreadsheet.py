"""What a spreadsheet can hold, and how to give it values that it will neither run nor round."""

import math
import re
from datetime import datetime, timedelta
from typing import IO, Any
from zoneinfo import ZoneInfo

from drivers import Value
from scada_web.core.times import to_datetime

XLSX_MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384

_ROUNDED_FROM = 10**15  # Excel keeps 15 digits
_DAY_ZERO = datetime.fromisoformat("1899-12-30")
# A spreadsheet set to another separator starts a cell after that, a tab or a line break.
_FORMULA_START = re.compile(r"^(?=[\t\r#])|(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")
_FORMULA_AFTER_COMMA = re.compile(r"(?<=,)(?=[\s\"]*[=+\-@＝＋－＠])")
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')
_UNWRITABLE = re.compile("[\0\ud800-\udfff]")


def csv_text(text: str, separator: str = ",") -> str:
    """A CSV cell that no spreadsheet takes for a formula."""
    text = _FORMULA_START.sub("'", _UNWRITABLE.sub("\ufffd", text))
    if separator != ",":
        text = _FORMULA_AFTER_COMMA.sub("'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def excel_value(value: Value) -> int | float | str:
    """Bits as 1 and 0, and as text whatever Excel could not hold exactly as a number."""
    if isinstance(value, str):
        return _UNWRITABLE.sub("\ufffd", value)
    if isinstance(value, float):
        return value if math.isfinite(value) else repr(value)
    return int(value) if abs(value) < _ROUNDED_FROM else str(value)


def excel_time(time_ms: int, zone: ZoneInfo) -> float:
    """The local time as Excel counts it. It knows no zones, so show the offset beside it."""
    local = to_datetime(time_ms).astimezone(zone).replace(tzinfo=None)
    return (local - _DAY_ZERO) / timedelta(days=1)


def open_workbook(file: IO[bytes]) -> Any:
    """An xlsxwriter Workbook whose `write` leaves text as text. Pass it `excel_value`s."""
    import xlsxwriter  # type: ignore[import-untyped,unused-ignore]

    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    return xlsxwriter.Workbook(file, options)
