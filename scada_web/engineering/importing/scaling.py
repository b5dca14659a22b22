"""A row's scale, offset and unit, from wherever the list keeps them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from drivers import msg
from scada_web.engineering.importing.cells import (
    RowProblem,
    enumeration,
    factor,
    need_number,
    need_whole,
    split_unit,
)
from scada_web.engineering.importing.entries import Entry
from scada_web.engineering.importing.model import ROLE_NAMES, Factors, Guess, Role

_RANGE_ENDS: tuple[Role, ...] = ("raw_low", "raw_high", "scaled_low", "scaled_high")
_MAX_UNIT = 24


class ScaleResolver:
    def __init__(self, entries: Sequence[Entry], chosen: Factors | None) -> None:
        self._chosen = chosen
        values = []
        for cell in filter(None, (entry.get("scale") for entry in entries)):
            with suppress(RowProblem):
                values.append(factor(cell)[0])
        # Registers mostly hold tenths and hundredths, so a column that divides is mostly above 1.
        below, above = sum(0 < value < 1 for value in values), sum(value > 1 for value in values)
        self._mostly_fractions = below >= max(1, above)
        self.guesses: list[Guess] = []
        if chosen is None and any(entry.get("divisor") for entry in entries):
            self.guesses.append(Guess("factors", msg("divide"), msg("a gain or divisor divides")))
        elif chosen is None and self._mostly_fractions:
            self.guesses.append(Guess("factors", msg("multiply"), msg("most factors are below 1")))
        elif chosen is None and below + above and entries[0].factors:
            self.guesses.append(
                Guess("factors", msg("multiply"), msg("a scale or multiplier multiplies"))
            )

    def read(self, entry: Entry, type_scale: float) -> tuple[float, float, str]:
        if entry.get("formula"):
            raise RowProblem(msg("its formula cannot be imported: use a computed tag"))
        in_unit, unit = self._unit(entry)
        offset = need_number(entry.get("offset") or "0", ROLE_NAMES["offset"])
        scales = [type_scale, in_unit, self._column(entry, "divisor", "divide")]
        scales.append(self._column(entry, "scale", entry.factors))
        if decimals := entry.get("decimals"):
            scales.append(10.0 ** -min(need_whole(decimals, ROLE_NAMES["decimals"]), 30))
        if _is_ranged(entry):
            slope, offset = _from_ranges(entry)
            scales.append(slope)
        scale, *others = [scale for scale in scales if scale != 1] or [1]
        for other in others:
            if not math.isclose(scale, other):
                raise RowProblem(msg("it gives two scales, {scale:g} and {other:g}", scale, other))
        if not 1e-30 <= abs(scale) <= 1e30 or abs(offset) > 1e30:
            raise RowProblem(msg("its scale or offset is out of range"))
        return scale, offset, unit

    def _unit(self, entry: Entry) -> tuple[float, str]:
        cell = entry.get("unit")
        if any(enumeration(cell)):
            if factor(entry.get("scale") or "1")[0] != 1:
                raise RowProblem(
                    msg("it has states and a factor: the cells may have slipped sideways")
                )
            entry.cells["states"] = cell
            return 1, ""
        if len(cell) > _MAX_UNIT:
            entry.cells["description"] = f"{entry.get('description')}. {cell}".removeprefix(". ")
            entry.notes.append(msg("the text in its unit cell was added to the description"))
            return 1, ""
        written, unit = split_unit(cell or entry.get("scale")[:_MAX_UNIT])
        if not cell or not written:
            return 1, unit if cell or written else ""
        value, explicit = factor(written)
        if not unit and entry.get("scale") and factor(entry.get("scale"))[0] != value:
            raise RowProblem(
                msg("its unit is the number {cell}: the cells may have slipped sideways", cell)
            )
        if written[0].isdigit() or explicit or value <= 1:
            return value, unit
        return self._directed(value, self._chosen, cell), unit

    def _column(self, entry: Entry, role: Role, by_heading: Factors | None) -> float:
        cell = entry.get(role)
        if not cell:
            return 1
        value, explicit = (
            factor(split_unit(cell)[0] or cell) if cell[-1].isalpha() else factor(cell)
        )
        if explicit or value == 1:
            return value
        shown: Factors | None = "multiply" if self._mostly_fractions else None
        return self._directed(value, self._chosen or by_heading or shown, cell)

    @staticmethod
    def _directed(value: float, way: Factors | None, cell: str) -> float:
        if way is None:
            reason = msg(
                "the factor {cell!r} may multiply or divide: say which (a raw 2304 is "
                "{product:g} or {quotient:g})",
                cell,
                2304 * value,
                2304 / value,
            )
            raise RowProblem(reason)
        return value if way == "multiply" else 1 / value


def _is_ranged(entry: Entry) -> bool:
    kind = entry.get("scaling").lower()
    if kind not in ("", "linear"):
        raise RowProblem(
            msg("{kind} scaling is not a scale and an offset: use a computed tag", kind)
        )
    return bool(kind) or all(map(entry.get, _RANGE_ENDS))


def _from_ranges(entry: Entry) -> tuple[float, float]:
    for cell in (entry.get("raw_low"), entry.get("raw_high")):
        if re.fullmatch(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}", cell):
            raise RowProblem(msg("the raw value {cell!r} may hold decimals or thousands", cell))
    raw_low, raw_high, low, high = (
        need_number(entry.get(role), ROLE_NAMES[role]) for role in _RANGE_ENDS
    )
    if raw_low == raw_high or low == high:
        raise RowProblem(msg("its raw or scaled range is empty"))
    slope = (high - low) / (raw_high - raw_low)
    sign = -1 if entry.get("negate").lower() in ("1", "true", "yes") else 1
    return float(f"{sign * slope:.15g}"), float(f"{sign * (low - slope * raw_low):.15g}") + 0.0
