"""Which column holds what, by its heading and by its cells."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from drivers import msg
from scada_web.engineering.importing import cells
from scada_web.engineering.importing.addresses import (
    PROCESS_IMAGE,
    WrittenAddress,
    parse_address,
    parse_table,
)
from scada_web.engineering.importing.datatypes import parse_order, parse_type
from scada_web.engineering.importing.model import (
    MAX_COLUMNS,
    ROLE_NAMES,
    Column,
    Convention,
    Role,
    UnreadableList,
)
from scada_web.engineering.importing.text import Row

# The first that fits wins, so the narrow ones come first.
_HEADINGS: tuple[tuple[Role, str], ...] = (
    ("ignore", r"^(no|nr|n|index|pos|lfd nr|п п|з п|item|step size|scan rate|is scale)$|default"
     r"|^(respect|scaled) data|^clamp|^max|^макс|умолчан|замовчув"),
    ("raw_low", r"^raw (low|min)"), ("raw_high", r"^raw (high|max)"),
    ("scaled_low", r"^(scaled|eng|eu) (low|min)"), ("scaled_high", r"^(scaled|eng|eu) (high|max)"),
    ("negate", r"^negate"), ("formula", r"^(formula|formel|формула)$"),
    ("device", r"^(device|slave|unit|server) ?(id|address)$|^slave$|адреса? (устройства|пристрою)"),
    ("order", r"(byte|word) ?order|^order$|endian|reihenfolge|порядок (байт|сл)"),
    ("bits", r"^bits$"), ("byte", r"^byte$"),
    ("bit", r"^(bit|бит|біт)( (no|nr|number|index|offset|position))?$|номер (бита|біта)"),
    ("decimals", r"decimals|decimal (places|point)|kommastellen|знаков после|знаків після"),
    ("length", r"\b(len|length|size|count|quantity|qty|words|bytes)\b|^registers$|(number|no) of"
     r"|länge|anzahl|größe|длина|довжина|количество|кількість|кол во|размер\b|розмір\b"),
    ("table", r"\b(table|fc|area)\b|func|(register|reg|object|modbus) ?typ|funktion|registerart"
     r"|tabelle|функци|функці|таблиц|област|тип (регистр|регістр)"),
    ("divisor", r"\bgain\b|divis|divide|teiler|делитель|дільник"),
    ("scale", r"scal|fa[ck]tor|multipl|resolution|coeff|\bratio\b|skalier|auflösung|precision"
     r"|множ|коэф|коеф|масштаб|дискретн[оі]сть"),
    ("unit", r"\b(units?|uom)\b|einheit|^(ед|од)\b|единиц|одиниц|размерность|розмірність"),
    ("type", r"typ|(?<!in)format|тип|(?<![иі]н)формат"),
    ("access", r"access|writ|\br ?w\b|zugriff|доступ"),
    ("minimum", r"^(min|minimum|мин|мін|минимум|мінімум)\b|range|bereich|диапазон|діапазон"),
    ("name", r"name|назв|наименов|наймен|\bимя\b|\bім я\b|bezeichnung|designation"),
    ("description", r"descr|beschreib|опис|meaning|bedeutung"),
    ("address", r"addr|adres|\badr\b|адрес|regist|\breg\b|регистр|регістр|^(hex|dec|dez|ref)"),
    ("offset", r"offset|смещение|зміщення|зсув|versatz"),
    ("name", r"\b(tag|symbol|label|signal|point|variable|parameter)\b|тег|параметр|сигнал"
     r"|переменн|змінн|datenpunkt|messgröße"),
    ("states", r"values|states|enum|coding|information|werte|значения|значення|стани|состояния"),
    ("description", r"comment|note|remark|kommentar|bemerk|примеч|приміт|коммент|комент"),
)  # fmt: skip
_ACCESS = re.compile(r"r|ro|rw|w|wo|r ?/ ?[w-]|read[ /-]?(only|write)?|чтение|читання", re.I)
_UNITS = re.compile(
    r"[kmM]?(v|a|w|wh|va|var|varh|vah|hz|pa|bar|ah)|°[cfс]?|%|k|s|ms|min|h|rpm|ppm|m[3³](/h)?|l/\w+"
    r"|[км]?(в|а|вт|гц|па|бар)|квт.?(ч|год)",
    re.IGNORECASE,
)
_SAMPLE_ROWS = 400
_SEVERAL: tuple[Role, ...] = ("ignore", "states", "description")


@lru_cache(maxsize=1024)
def words_of(heading: str) -> str:
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading[:80])
    return " ".join(re.findall(r"[^\W_]+", parted.lower()))


@lru_cache(maxsize=1024)
def heading_role(heading: str) -> Role | None:
    words = words_of(heading)
    if heading in ("#", "№"):
        return "ignore"
    return next((role for role, pattern in _HEADINGS if re.search(pattern, words)), None)


@dataclass
class _Candidate:
    index: int
    heading: str
    filled: list[str]
    role: Role | None = None
    reason: str = msg("not recognised")

    def share(self, fits: Callable[[str], object]) -> float:
        return sum(bool(fits(cell)) for cell in self.filled) / max(1, len(self.filled))

    def take(self, role: Role | None, reason: str) -> None:
        self.role, self.reason = role, reason

    @property
    def variety(self) -> int:
        return len(set(self.filled))

    @property
    def bare_hex(self) -> bool:
        words = words_of(self.heading)
        if "hex" in words and "de" not in words.replace("code", ""):
            return True
        starts = (re.split(r"[,~./-]", cell)[0] for cell in self.filled)
        digits = [start for start in starts if re.fullmatch(r"[0-9A-Fa-f]{1,4}", start)]
        lettered = [cell for cell in digits if cell[0].isdigit() and not cell.isdigit()]
        return 2 * len(digits) > len(self.filled) and 10 * len(lettered) > len(digits)

    def addresses(self) -> list[WrittenAddress]:
        bare_hex = self.bare_hex
        return [found for cell in self.filled if (found := parse_address(cell, bare_hex))]

    @property
    def address_share(self) -> float:
        return len(self.addresses()) / max(1, len(self.filled))


@dataclass
class Layout:
    columns: tuple[Column, ...]
    bare_hex: bool = False
    # What the headings say of plain numbers.
    stated: Convention | None = None
    # A second address column: its index, whether it is bare hex, and by how much it is ahead.
    second: tuple[int, bool, int] | None = None
    last_address: int | None = None
    places: dict[Role, int] = field(init=False)

    def __post_init__(self) -> None:
        used = [column for column in self.columns if column.role != "ignore"]
        self.places = {column.role: column.index for column in reversed(used)}

    def heading(self, role: Role) -> str:
        return self.columns[self.places[role]].heading if role in self.places else ""


def find_layout(headings: Sequence[str], rows: Sequence[Row], chosen: Mapping[int, Role]) -> Layout:
    spread = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
    sample = [row.cells for row in spread if sum(map(bool, row.cells)) > 1]
    sample = sample or [row.cells for row in spread]
    used = [n for row in (headings, *sample) for n, cell in enumerate(row[:MAX_COLUMNS]) if cell]
    found = [
        _Candidate(
            index,
            headings[index] if index < len(headings) else "",
            [row[index] for row in sample if len(row) > index and not cells.is_blank(row[index])],
        )
        for index in range(max(used, default=-1) + 1)
    ]
    for index, role in chosen.items():
        if not 0 <= index < len(found):
            raise UnreadableList(
                msg("there is no column {number}: the list has {count}", index + 1, len(found))
            )
        found[index].take(role, msg("your choice"))
    free = [column for column in found if column.index not in chosen]
    for column in free:
        _assign_role(column)
    _fill_gaps(found, len(sample))
    for column in free:
        if column.role in chosen.values() and column.role not in _SEVERAL:
            column.take("ignore", msg("you chose another column"))
    last = _find_last_address(free)
    address, second = _choose_address_column(
        [column for column in found if column.role == "address"], rows
    )
    _keep_best_of_each_role(found)
    columns = tuple(
        Column(c.index, c.heading, c.role or "ignore", c.reason, tuple(c.filled[:3])) for c in found
    )
    if address is None:
        return Layout(columns)
    stated = "wire" if second else _stated(address.heading)
    return Layout(columns, address.bare_hex, stated, second, last)


def _find_last_address(found: list[_Candidate]) -> int | None:
    for column in found:
        ends = re.search(r"^(end|last|stop|конеч|кінц)", words_of(column.heading))
        if ends and column.role in (None, "address") and column.address_share > 0.5:
            column.take("ignore", msg("it ends each row's range, and so gives the length"))
            return column.index
    return None


def _stated(heading: str) -> Convention | None:
    words = words_of(heading)
    if re.search(r"wire|pdu|offset|(0|zero) bas|base 0|protocol|\b(с|з|ab|from) 0", words):
        return "wire"
    return "one-based" if re.search(r"(1|one) bas|base 1|\b(с|з|ab|from) 1", words) else None


def _assign_role(column: _Candidate) -> None:
    """Believe the heading, unless the cells plainly say something else."""
    if role := heading_role(column.heading):
        column.take(role, msg("its heading"))
    if not column.filled:
        return
    may_mislead = role in (None, "address", "table", "type")
    if may_mislead and column.share(parse_type) >= 0.6:
        column.take("type", msg("its cells are types"))
    elif may_mislead and column.share(_names_table) >= 0.8:
        column.take("table", msg("its cells name tables"))
    elif may_mislead and column.share(_ACCESS.fullmatch) >= 0.8:
        column.take("access", msg("its cells are access rights"))
    elif role == "address" and column.address_share < 0.3 and not column.share(PROCESS_IMAGE.match):
        column.take(None, msg("its cells are not addresses"))
    elif role == "table" and column.share(parse_table) < 0.3:
        column.take(None, msg("its cells are not tables"))
    elif role == "offset" and column.variety == len(column.filled) > 2 and _ascends(column):
        column.take("address", msg("its cells rise like addresses"))
    elif role == "bits" and column.share(str.isdigit) > 0.5:
        is_width = set(column.filled) <= {"1", "8", "16", "32", "64"}
        column.take("length" if is_width else "bit", msg("its cells"))
    elif role == "scale" and column.share(lambda cell: cell.lower() in ("linear", "square root")):
        column.take("scaling", msg("its cells are kinds of scaling"))


def _names_table(cell: str) -> bool:
    return (
        len(cell) < 30 and not re.match(r"[0-9]+(?!x+$)", cell.lower()) and bool(parse_table(cell))
    )


def _ascends(column: _Candidate) -> bool:
    numbers = [address.number for address in column.addresses()]
    return sum(a < b for a, b in pairwise(numbers)) >= 0.8 * (len(column.filled) - 1)


def _is_text(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not parse_address(cell)


def _as_scale(column: _Candidate) -> float:
    steps = column.share(lambda cell: re.fullmatch(r"0[.,]0*[125]|1/10+", cell))
    return steps if column.share(lambda cell: cell[0].isdigit()) == 1 and steps > 0.1 else 0


def _as_unit(column: _Candidate) -> float:
    return column.share(lambda cell: _UNITS.fullmatch(cells.split_unit(cell[:40])[1])) - 0.45


def _fill_gaps(found: list[_Candidate], row_count: int) -> None:
    """Give the roles that no heading claimed to the columns whose cells fit best."""

    def offer(role: Role, reason: str, score: Callable[[_Candidate], float]) -> None:
        if all(column.role != role or not column.filled for column in found):
            scores = [(score(c), -c.index) for c in found if c.role is None and c.filled]
            if scores and max(scores)[0] > 0:
                found[-max(scores)[1]].take(role, reason)

    def as_address(column: _Candidate) -> float:
        counts_rows = column.filled == [str(n + 1) for n in range(len(column.filled))]
        if column.address_share < 0.5 or 2 * len(column.filled) < row_count:
            return 0
        size = max(address.number for address in column.addresses())
        return 0.1 if counts_rows else column.variety + size / 1e6

    def as_table(column: _Candidate) -> float:
        codes = column.share(lambda cell: re.fullmatch(r"(0|0x0?)[1-4]|[34]", cell))
        return codes >= 0.9 and len(column.filled) >= 0.9 * row_count and not column.heading

    def as_name(column: _Candidate) -> float:
        return column.share(_is_text) > 0.6 and 2 * column.variety > row_count

    offer("address", msg("its cells are addresses"), as_address)
    if all(column.role != "address" for column in found):
        for column in found:
            if column.role == "offset" and column.reason == "its heading":
                column.take("address", msg("no other column holds addresses"))
    offer("table", msg("its cells are function codes"), as_table)
    offer("order", msg("its cells are byte orders"), lambda column: column.share(parse_order) - 0.8)
    offer("unit", msg("its cells are units"), _as_unit)
    offer("scale", msg("its cells are factors"), _as_scale)
    offer("name", msg("its cells are texts that differ"), as_name)
    offer("description", msg("its cells are texts"), lambda c: as_name(c) and not c.heading)


def _choose_address_column(
    rivals: list[_Candidate], rows: Sequence[Row]
) -> tuple[_Candidate | None, tuple[int, bool, int] | None]:
    """Keep the column that says most. One that repeats it serves to check each row."""

    def score(column: _Candidate) -> tuple[bool, bool, bool, bool]:
        found = column.addresses()
        return (
            2 * column.variety > max(rival.variety for rival in rivals) and bool(found),
            2 * sum(bool(one.reference or one.table) for one in found) > len(found),
            any(one.form == "hex" for one in found),
            _stated(column.heading) == "wire",
        )

    if not rivals:
        return None, None
    best, *others = sorted(rivals, key=score, reverse=True)
    second = None
    for other in others[:3]:
        lead = _lead(best, other, rows[:_SAMPLE_ROWS])
        if second is None and lead in (-1, 0, 1):
            if lead == -1 or (lead == 0 and score(other)[2]):
                best, other = other, best
            if lead or score(best)[2]:
                second = (other.index, other.bare_hex, abs(lead))
    for rival in rivals:
        if rival is not best:
            rival.take("ignore", _given_by(best, "address"))
    return best, second


def _given_by(column: _Candidate, role: Role) -> str:
    return msg("column {number} gives {role}", column.index + 1, ROLE_NAMES[role])


def _lead(one: _Candidate, other: _Candidate, rows: Sequence[Row]) -> int | None:
    """By how much `other` is ahead of `one` in most rows."""
    leads: Counter[int] = Counter()
    one_hex, other_hex = one.bare_hex, other.bare_hex
    for row in rows:
        if len(row.cells) > max(one.index, other.index):
            a = parse_address(row.cells[one.index], one_hex)
            b = parse_address(row.cells[other.index], other_hex)
            if a and b:
                leads[b.number - a.number] += 1
    return next((lead for lead, count in leads.items() if 2 * count > leads.total()), None)


def _keep_best_of_each_role(found: list[_Candidate]) -> None:
    def score(column: _Candidate) -> float:
        if column.role == "type":
            return column.share(parse_type)
        return column.variety if column.role == "name" else len(column.filled)

    lacks_description = all(column.role != "description" for column in found)
    for role in {column.role for column in found if column.role} - {*_SEVERAL}:
        rivals = [column for column in found if column.role == role]
        top = max(map(score, rivals))
        best = next(column for column in rivals if score(column) >= 0.8 * top)
        for column in rivals:
            if column is not best:
                spare: Role = "description" if role == "name" and lacks_description else "ignore"
                column.take(spare, _given_by(best, role))
