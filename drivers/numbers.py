"""Raw numbers to engineering units and back, without the noise of binary fractions."""

import math
import struct
from collections.abc import Callable
from fractions import Fraction

from drivers.readings import Flaw, Value, bad
from drivers.settings import Point

Scaler = Callable[[int | float], int | float | Flaw]

_FLOAT32 = struct.Struct(">f")
_WIDEST_INTEGERS = range(-(1 << 63), 1 << 64)


def float32(data: bytes) -> float | Flaw:
    """The shortest decimal that has these 32 bits: 230.2, not 230.1999969482422."""
    exact: float = _FLOAT32.unpack(data)[0]
    if not math.isfinite(exact):
        return finite(exact)
    for digits in (".6g", ".7g", ".8g"):
        short = float(format(exact, digits))
        if _FLOAT32.pack(short) == data:
            return short
    return float(format(exact, ".9g"))


def finite(number: float) -> float | Flaw:
    if math.isfinite(number):
        return number
    return bad("the value is not a number (NaN)" if math.isnan(number) else "the value is infinite")


def from_bcd(digits: str) -> int | Flaw:
    """Takes the nibbles as hex digits."""
    return int(digits) if digits.isdecimal() else bad(f"0x{digits.upper()} is not a BCD number")


def scaler(point: Point) -> Scaler:
    """Compile the point's scale and offset, so that 3 x 0.1 is 0.3."""
    if not point.is_scaled:
        return lambda raw: raw
    if point.raw_kind == "float":
        return lambda raw: finite(float(format(raw * point.scale + point.offset, ".15g")))
    scale, offset = Fraction(repr(point.scale)), Fraction(repr(point.offset))
    divisor = math.lcm(scale.denominator, offset.denominator)
    factor, addend = int(scale * divisor), int(offset * divisor)
    if divisor == 1:
        return lambda raw: _within_64_bits(int(raw) * factor + addend)
    return lambda raw: (raw * factor + addend) / divisor


def _within_64_bits(number: int) -> int | Flaw:
    return number if number in _WIDEST_INTEGERS else bad("the scaled value exceeds 64 bits")


def unscale(point: Point, value: Value) -> Fraction:
    """The raw number that a value in engineering units stands for."""
    if isinstance(value, str) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(f"{value!r} is not a number")
    exact = Fraction(repr(value)) if isinstance(value, float) else Fraction(value)
    return (exact - Fraction(repr(point.offset))) / Fraction(repr(point.scale))


def pack_integer(raw: Fraction, size: int, *, signed: bool) -> bytes:
    try:
        return round(raw).to_bytes(size, signed=signed)
    except OverflowError:
        kind = f"{'' if signed else 'u'}int{8 * size}"
        raise ValueError(f"the raw value {round(raw)} does not fit in {kind}") from None


def pack_float(raw: Fraction, size: int) -> bytes:
    try:
        return struct.pack(">d" if size == 8 else ">f", float(raw))
    except OverflowError:
        raise ValueError(f"the value does not fit in float{8 * size}") from None


def pack_bcd(number: int, size: int) -> bytes:
    if not 0 <= number < 100**size:
        raise ValueError(f"the raw value {number} does not fit in {2 * size} BCD digits")
    return bytes.fromhex(f"{number:0{2 * size}d}")


def as_bit(value: Value) -> bool:
    if value not in (0, 1):
        raise ValueError(f"a bit is true, false, 1 or 0, not {value!r}")
    return bool(value)
