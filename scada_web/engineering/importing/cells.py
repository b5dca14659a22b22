"""What people write in one cell: numbers, factors, units, enumerations and names."""

import json
import re
import unicodedata
from functools import lru_cache

from drivers import msg
from scada_web.project.schema.validation import MAX_NAME_LENGTH

MAX_LABEL = 200
_FACTOR = msg("the factor")
_NUMBER = r"(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
_TIMES = "[x×*х]"
_BLANKS = frozenset({"", "-", "--", "---", "–", "—", "/", "n/a", "na", "none", "null"})
_STATE = re.compile(
    r"(?:^|(?<=[\s;,(/|]))(?P<bit>(?:bit|бит|біт|b) ?)?(?P<code>0x[0-9a-f]{1,8}|-?[0-9]{1,10})"
    r"(?: ?[=:] ?| [-–—] |[-–—] ?(?=[^\W\d]))",
    re.IGNORECASE,
)


class RowProblem(ValueError):
    """One row cannot become a tag."""


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def number(cell: str) -> float | None:
    cell = re.sub(r"(?<=[0-9])[\s'](?=[0-9]{3}\b)", "", cell.replace("−", "-"))
    return float(cell.replace(",", ".")) if re.fullmatch(rf"[-+]?{_NUMBER}", cell) else None


def need_number(cell: str, what: str) -> float:
    if re.fullmatch(r"-?[1-9][0-9]{0,2},000", cell):
        raise RowProblem(
            msg("the comma in {what} {cell!r} may mark decimals or thousands", what, cell)
        )
    value = number(cell)
    if value is None or abs(value) > 1e30:
        raise RowProblem(msg("{what} {cell!r} is not a number", what, cell))
    return value


def need_whole(cell: str, what: str) -> int:
    value = need_number(cell, what)
    if not value.is_integer() or value < 0:
        raise RowProblem(msg("{what} {cell!r} is not a whole number", what, cell))
    return int(value)


@lru_cache(maxsize=1024)
def factor(cell: str) -> tuple[float, bool]:
    """A factor, and whether its spelling (`1/10`, `/10`, `10^-1`) says that it multiplies."""
    if match := re.fullmatch(rf"({_NUMBER})? ?[/÷:] ?({_NUMBER})", cell):
        divisor = need_number(match[2], _FACTOR)
        value = need_number(match[1] or "1", _FACTOR) / divisor if divisor else 0
        explicit = True
    elif match := re.fullmatch(r"10 ?\^ ?\(?(-?[0-9])\)?", cell):
        value, explicit = 10.0 ** int(match[1]), True
    else:
        value, explicit = need_number(cell.strip("xX×*х "), _FACTOR), False
    if value == 0:
        raise RowProblem(msg("a factor of {cell!r} would make every value the same", cell))
    return value, explicit


@lru_cache(maxsize=1024)
def split_unit(cell: str) -> tuple[str, str]:
    """The factor and the unit in `0.1V`, `1/10 °C`, `V/10` or `A x 0.01`."""
    if is_blank(cell):
        return "", ""
    if cell[0] + cell[-1] in ("[]", "()"):
        cell = cell[1:-1].strip()
    leading = (
        rf"(?:{_TIMES} ?)?({_NUMBER}(?:/{_NUMBER}|\^-?[0-9])?) ?(?:\* ?)?((?:[^\W\d]|[%°‰℃]).*)?"
    )
    if match := re.fullmatch(leading, cell):
        return match[1], match[2] or ""
    if match := re.fullmatch(rf"(\D+?[23]?) ?\(?(/ ?10+|{_TIMES} ?{_NUMBER})\)?", cell):
        return match[2], match[1]
    return "", cell


@lru_cache(maxsize=1024)
def enumeration(cell: str) -> tuple[dict[int, str], dict[int, str]]:
    """The states and the bits that free text such as `0=Off 1=On` names."""
    states: dict[int, str] = {}
    bits: dict[int, str] = {}
    if cell.startswith("{"):
        for key, label in _json_object(cell).items():
            if match := re.fullmatch(r"(b?)(-?[0-9]{1,20})", key):
                (bits if match[1] else states)[int(match[2])] = str(label)[:MAX_LABEL]
        return states, bits
    marks = list(_STATE.finditer(cell))
    if len(marks) < 2:
        return states, bits
    for mark, end in zip(marks, [*(mark.start() for mark in marks[1:]), None], strict=True):
        label = " ".join(cell[mark.end() : end].split()).strip(" ;,/|")
        code = int(mark["code"], 16 if "x" in mark["code"].lower() else 10)
        found = bits if mark["bit"] else states
        if not label or code in found:
            return {}, {}
        found[code] = (label if "(" in label else label.rstrip(")"))[:MAX_LABEL]
    # `0 - 0.0V; 4095 - 10.0V` gives the ends of a range.
    if len(states) == 2 and max(states) > 15 and all(s[0].isdigit() for s in states.values()):
        return {}, {}
    return states, bits


def _json_object(cell: str) -> dict[str, object]:
    try:
        return dict(json.loads(cell))
    except (ValueError, RecursionError):
        return {}


def valid_name(written: str) -> str:
    """Letters of any script are kept; a run of anything else becomes one `_`."""
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]*", written):
        kept = (
            char if char in "_-" or unicodedata.category(char)[0] in "LMN" else " "
            for char in unicodedata.normalize("NFC", written[:MAX_LABEL])
        )
        written = "_".join(word for word in "".join(kept).split() if word != "-").lstrip("-")
    return written[:MAX_NAME_LENGTH]


def with_suffix(name: str, suffix: str) -> str:
    return name[: MAX_NAME_LENGTH - len(suffix)] + suffix
