"""Files of other programs that are not one table: modpoll's, and properties files."""

import re
from collections.abc import Sequence

from drivers import msg
from scada_web.engineering.importing.addresses import parse_address, parse_table
from scada_web.engineering.importing.entries import Draft, Entry
from scada_web.engineering.importing.model import Role
from scada_web.engineering.importing.text import Row

_PROPERTY = re.compile(r"([^=]{1,300})=[\s\"']*(\w{1,20})\s*:\s*([\w.]{1,20})[\s\"']*(?:[#;].*)?")
_ALL_BITS = " ".join(f"b{bit}=Bit_{bit}" for bit in range(16)).replace("_", "\xa0")
_PROPERTY_KINDS: dict[str, dict[Role, str]] = {
    "val": {"type": "uint16"},
    "word": {"type": "uint16", "states": _ALL_BITS},
}
_REF_CELLS: tuple[Role, ...] = ("name", "address", "type", "access", "unit", "scale")


def read_properties(text: str) -> Draft | None:
    rows = [Row(n, [line.strip()]) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    stated = [row.cells[0] for row in rows if row.cells[0][0] not in "#!;["][:100]
    mostly_pairs = 2 * sum("=" in line for line in stated) >= len(stated)
    if not mostly_pairs or not any(map(_PROPERTY.fullmatch, stated)):
        return None
    draft = Draft("properties", fixed="wire")
    for row in rows:
        match = _PROPERTY.fullmatch(row.cells[0])
        if row.cells[0][0] in "#!;[":
            draft.skip(row, msg("a comment or section"))
        elif match and (address := parse_address(match[3])):
            name = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), match[1])
            kind = _PROPERTY_KINDS.get(match[2].lower(), {"type": match[2]})
            cells: dict[Role, str] = {"name": name.strip(), "address": match[3], "table": "holding"}
            draft.entries.append(Entry(row, address, cells | kind))
        else:
            draft.refuse(row, msg("expected a line such as `Motor_torque = val:3205`"))
    return draft


def read_modpoll(rows: Sequence[Row]) -> Draft | None:
    if not {"poll", "ref"} <= {row.cells[0].lower() for row in rows}:
        return None
    draft = Draft("modpoll", fixed="wire")
    device = table = order = ""
    for row in rows:
        keyword, *rest = (*row.cells, *[""] * len(_REF_CELLS))
        match keyword.lower():
            case "device":
                device, table = rest[0], ""
                draft.skip(row, msg("starts a device"))
            case "poll":
                table, order = rest[0], rest[3]
                draft.skip(row, msg("gives the table and byte order of the rows below"))
            case "ref" if not parse_table(table):
                draft.refuse(row, msg("no `poll` row above it names a known table"))
            case "ref" if address := parse_address(rest[1]):
                cells = dict(zip(_REF_CELLS, rest, strict=False))
                cells |= {"table": table, "order": order, "device": device}
                if re.fullmatch(r"bool(8|16)", cells["type"]) and "register" in table.lower():
                    cells |= {"type": cells["type"].replace("bool", "uint")}
                draft.entries.append(Entry(row, address, cells))
            case "ref":
                draft.refuse(row, msg("{cell!r} is not an address", rest[1]))
            case comment if comment.startswith("#"):
                draft.skip(row, msg("a comment"))
            case _:
                draft.refuse(row, msg("expected a `device`, `poll` or `ref` row"))
    return draft
