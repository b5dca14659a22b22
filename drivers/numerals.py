"""What counts as a number, wherever a person writes one.

Python and pydantic take much that nobody means as a number: `0-3600` is -3600 to one, and `1_0` is
10 to both. So text must fit this grammar before either converts it.
"""

import math
import re

from drivers.messages import msg

_DIGITS = r"(?:[0-9]+|[1-9][0-9]{0,2}(?:_[0-9]{3})+)"
_NUMBER = re.compile(rf"[-+]?({_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_HEXADECIMAL = re.compile(r"0[xX][0-9A-Fa-f]+")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+")


def is_number(text: str) -> bool:
    """Whether it is a decimal number that can be read in one way only, and that a float holds."""
    if not (match := _NUMBER.fullmatch(text.strip())):
        return False
    number = float(text)
    return math.isfinite(number) and (number != 0 or float(match[1]) == 0)


def is_hexadecimal(text: str) -> bool:
    return bool(_HEXADECIMAL.fullmatch(text.strip()))


def may_be_thousands(text: str) -> bool:
    """Whether it is like 1,000, which is one in Kyiv and a thousand in London."""
    return bool(_MAYBE_THOUSANDS.fullmatch(text.strip()))


def how_to_write(text: str) -> str:
    """Advice on text that was meant as a number, to follow an error. Empty if there is none."""
    text = text.strip()
    if may_be_thousands(text):
        return msg("; write thousands with no comma, and decimals with a point")
    if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text):
        return msg("; write decimals with a point")
    if re.fullmatch(r"-?[0-9.]+ ?(?:-|\u2013|\.\.) ?[0-9.]+", text):
        return msg("; write one number, not a range")
    if is_number(text) or not any(map(str.isnumeric, text)):
        return ""
    return msg("; write only the digits 0 to 9, with a minus in front if need be")
