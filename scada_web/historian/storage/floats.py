"""Floats stored as the small integers that they came from.

A model turns integers into floats. Beside the integers goes the difference, in bits, between each
real value and what the model restores. That is nearly always all zeros, which take no room, and it
makes every model lossless. Restoring uses only operations that IEEE 754 defines exactly, so it
gives the same bits on every machine.
"""

import struct
from typing import NamedTuple

import numpy as np

from scada_web.historian.storage.columns import ColumnReader, ColumnWriter
from scada_web.historian.storage.samples import Floats, Ints

# These numbers are on disk.
_BITS = 0  # the double itself
_DECIMAL = 1  # integer / scale: a register scaled by 0.1
_LINEAR = 2  # integer * scale + offset: a register scaled by 100/27648
_SINGLE = 3  # a float32
_SHORT_SINGLE = 4  # the shortest decimal that names a float32: 230.2 for 230.1999969

_MODEL = struct.Struct("<Bdd")
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_DECADES = np.array([float(f"1e{power}") for power in range(-46, 40)])
_REGISTER_RANGE = 2**16


class _Fit(NamedTuple):
    model: int
    integers: Ints
    scale: float = 0.0
    offset: float = 0.0


def write_floats(writer: ColumnWriter, values: Floats) -> None:
    with np.errstate(all="ignore"):
        fit = _best_fit(values)
        errors = _errors(fit, values)
    writer.fields(_MODEL, fit.model, fit.scale, fit.offset)
    writer.integers(fit.integers)
    writer.integers(errors)


def read_floats(reader: ColumnReader, count: int) -> Floats:
    model, scale, offset = reader.fields(_MODEL)
    with np.errstate(all="ignore"):
        restored = _restore(_Fit(int(model), reader.integers(count), scale, offset))
    return (restored.view(np.int64) + reader.integers(count)).view(np.float64)


def _restore(fit: _Fit) -> Floats:
    if fit.model == _BITS:
        return fit.integers.view(np.float64)
    if fit.model == _DECIMAL:
        return fit.integers / fit.scale
    if fit.model == _LINEAR:
        return fit.integers * fit.scale + fit.offset
    bits = fit.integers.astype(np.uint32)
    singles = (bits >> 1 | bits << 31).view(np.float32).astype(np.float64)
    return singles if fit.model == _SINGLE else _shortest_decimals(singles)


def _errors(fit: _Fit, values: Floats) -> Ints:
    return values.view(np.int64) - _restore(fit).view(np.int64)


def _best_fit(values: Floats) -> _Fit:
    plain = _Fit(_BITS, values.view(np.int64))
    if not (np.abs(values) < 1e38).all():  # machines differ in what arithmetic does to a NaN
        return plain
    decimal = _fit_decimal(values)
    if decimal and np.ptp(decimal.integers) < _REGISTER_RANGE:
        return decimal
    return _fit_single(values) or decimal or _fit_linear(values) or plain


def _fit_decimal(values: Floats) -> _Fit | None:
    # A few values rule out most scales cheaply.
    probe = values[:: len(values) // 8 + 1, np.newaxis]
    scales = _EXACT_POWERS[:10]
    for scale in scales[(np.rint(probe * scales) / scales == probe).all(axis=0)]:
        scaled = np.rint(values * scale)
        if np.abs(scaled).max() >= 2**48:  # past this, any double passes for a decimal
            break
        if (scaled / scale == values).all():
            return _Fit(_DECIMAL, scaled.astype(np.int64), float(scale))
    return None


def _fit_single(values: Floats) -> _Fit | None:
    bits = values.astype(np.float32).view(np.uint32)
    # With the sign last, the exponent has a byte to itself and noise about zero stays compact.
    integers = (bits << 1 | bits >> 31).astype(np.int64)
    for model in (_SINGLE, _SHORT_SINGLE):
        fit = _Fit(model, integers)
        if np.count_nonzero(_errors(fit, values)) <= len(values) // 50:
            return fit
    return None


def _fit_linear(values: Floats) -> _Fit | None:
    levels = np.unique(values)
    if len(levels) < 2:
        return None
    span = levels[-1] - levels[0]
    steps = np.rint(span / np.diff(levels).min())
    if steps >= 2**24:
        return None
    scale, offset = float(span / steps), float(levels[0])
    fit = _Fit(_LINEAR, np.rint((values - offset) / scale).astype(np.int64), scale, offset)
    return fit if np.median(np.abs(_errors(fit, values))) < 128 else None


def _shortest_decimals(singles: Floats) -> Floats:
    """Six digits also cover every shorter decimal, and nine always name a float32."""
    exponents = _DECADES.searchsorted(np.abs(singles), "right") - 47
    shortest = singles
    for digits in (9, 8, 7, 6):
        places = digits - 1 - exponents
        up, down = _EXACT_POWERS.take(places, mode="clip"), _EXACT_POWERS.take(-places, mode="clip")
        rounded = np.rint(singles * up / down) * down / up
        shortest = np.where(rounded.astype(np.float32) == singles, rounded, shortest)
    return shortest
