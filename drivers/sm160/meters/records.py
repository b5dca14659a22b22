"""The SM160's files: XML elements, one to a line, with no root. Bytes in, meaning out."""

import codecs
import html
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from drivers import msg

RESULT, EVENT = "EV", "EVD"
MAX_LINE = 4096

_ELEMENT = re.compile(r"""<r((?:\s+\w+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*)\s*(?:/>|>\s*</r>)""")
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_ENTITY = re.compile(r"&#?\w{1,8};")
_WRAPPING = re.compile(r"<\?xml[^<>]*>|<!--[^<]*-->|</?(?!r\b)\w+(?:\s[^<>]*)?(?<!/)>")
_STAMP = re.compile(r"([0-9]{4})" + 5 * "([0-9]{2})" + "([0-9]{6})?")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_EPOCH, _MS = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
_PADDING = " \t\r\0\x1a\ufeff"


class Record(NamedTuple):
    offset: int  # of its line in the file
    time_ms: int
    prefix: str
    param: str
    value: float
    code: int = 0
    status: int = 0

    @property
    def name(self) -> str:
        return f"{self.prefix}\\{self.param}"


class BadLine(NamedTuple):
    offset: int
    number: int
    cause: str


class Position(NamedTuple):
    """How far a file has been read, with all that is needed to go on from there."""

    offset: int = 0
    line: int = 1
    # Within the hour that the end of daylight saving repeats: each parameter's last time.
    repeated_hour: Mapping[str, int] = {}


@dataclass
class Parsed:
    end: Position
    records: list[Record] = field(default_factory=list)
    bad_lines: list[BadLine] = field(default_factory=list)


def whole_length(data: bytes) -> int:
    """How much is left without a last line that is still being written."""
    return max(data.rfind(end) + len(end) if end in data else 0 for end in (b"\n", b"/>"))


def parse_list(data: bytes) -> tuple[dict[str, str | None], list[BadLine]]:
    """serial.xml: the meters as KIND-SERIAL by prefix, or None for a prefix that two share."""
    meters: dict[str, str | None] = {}
    bad_lines: list[BadLine] = []
    for offset, number, keys in _elements(data, Position(), bad_lines):
        prefix, kind, serial = (keys.get(key, "") for key in "DKS")
        if not (prefix and re.fullmatch(r"[0-9]{1,9}-[\w-]{1,40}", f"{kind}-{serial}")):
            cause = msg("it lacks a prefix, kind or serial number")
            bad_lines.append(BadLine(offset, number, cause))
        elif meters.setdefault(prefix, meter := f"{int(kind)}-{serial}") != meter:
            meters[prefix] = None
            cause = msg("another meter also has the prefix {prefix}", prefix)
            bad_lines.append(BadLine(offset, number, cause))
    return meters, bad_lines


def parse_archive(data: bytes, start: Position, zone: tzinfo, latest_ms: int) -> Parsed:
    """`data` are whole lines that follow `start`. A record after `latest_ms` is a bad line."""
    repeated = dict(start.repeated_hour)
    parsed = Parsed(Position(start.offset + len(data), start.line + data.count(b"\n"), repeated))
    for offset, number, keys in _elements(data, start, parsed.bad_lines):
        try:
            parsed.records.append(_record(offset, keys, zone, repeated, latest_ms))
        except ValueError as error:
            parsed.bad_lines.append(BadLine(offset, number, str(error)))
    return parsed


def _elements(
    data: bytes, start: Position, bad_lines: list[BadLine]
) -> Iterator[tuple[int, int, dict[str, str]]]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        cause = msg("the file is UTF-16, not Windows-1251")
        bad_lines.append(BadLine(start.offset, start.line, cause))
        return
    offset = start.offset
    for number, raw in enumerate(data.split(b"\n"), start.line):
        for part in raw.split(b"\r"):
            if len(part) > MAX_LINE:
                cause = msg("it is over {count} bytes long", MAX_LINE)
                bad_lines.append(BadLine(offset, number, cause))
            elif line := _decode(part).strip(_PADDING):
                # After a power cut, a whole record may follow half of one on the same line.
                for element in _ELEMENT.findall(line):
                    pairs = _ATTRIBUTE.findall(element)
                    yield offset, number, {key: _text(one or other) for key, one, other in pairs}
                if rest := _WRAPPING.sub("", _ELEMENT.sub("", line)).strip(_PADDING):
                    cause = msg("{text!r} is not a record", rest[:60])
                    bad_lines.append(BadLine(offset, number, cause))
            offset += len(part) + 1


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1251", "replace")


def _text(written: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), written).strip()


def _record(
    offset: int, keys: Mapping[str, str], zone: tzinfo, repeated: dict[str, int], latest_ms: int
) -> Record:
    name = keys.get("N", "")
    prefix, _, param = name.partition("\\")
    if not (prefix and param and len(name) <= 200 and name.isprintable()):
        raise ValueError(msg("N={name!r} is not a prefix and a parameter", name[:60]))
    value = _number(keys, "V", "0" if param == EVENT else "")
    code, status = (int(_number(keys, key, "0")) for key in "CT")
    time_ms, second_ms = _times(keys.get("S", ""), zone)
    if time_ms > latest_ms:
        raise ValueError(msg("S={time!r} is in the future: check the SM160's clock", keys["S"]))
    if second_ms > time_ms:
        # Only the order of the lines tells the two passes apart. Events are too rare to show it
        # by themselves, so they follow the measurements.
        last_ms = repeated.get(name, 0)
        if param in (RESULT, EVENT):
            is_second = max(repeated.values(), default=0) - time_ms > (second_ms - time_ms) // 2
        else:
            is_second = time_ms <= last_ms
        repeated[name] = time_ms = second_ms if is_second else time_ms
    return Record(offset, time_ms, prefix, param, value, code, status)


def _number(keys: Mapping[str, str], key: str, default: str) -> float:
    written = keys.get(key) or default
    if not (_NUMBER.fullmatch(written) and math.fabs(float(written)) < 1e18):
        raise ValueError(
            msg("{key}={text!r} is not a number with a decimal point", key, written[:30])
        )
    return float(written)


def _times(stamp: str, zone: tzinfo) -> tuple[int, int]:
    """The same time twice, unless the local clock shows it twice."""
    mistake = ValueError(msg("S={time!r} is not a time such as 20260131235900000000", stamp[:30]))
    if not (match := _STAMP.fullmatch(stamp)):
        raise mistake
    year, month, day, hour, minute, second, micro = (int(part) for part in match.groups("0"))
    if hour > 24 or not 1970 < year < 9999:
        raise mistake
    try:
        local = datetime(year, month, day, 0, minute, second, micro, zone) + timedelta(hours=hour)
    except ValueError:
        raise mistake from None
    return (local - _EPOCH) // _MS, (local.replace(fold=1) - _EPOCH) // _MS
