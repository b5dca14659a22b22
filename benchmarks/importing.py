"""How the time to read a register list grows with its rows. Linear growth gives a ratio of 1."""

import argparse
import io
import time
from collections.abc import Callable, Iterator

import xlsxwriter  # type: ignore[import-untyped]

from scada_web.engineering.importing.read import read_list

HEADINGS = ("Name", "Table", "Address", "Type", "Scale", "Unit", "Description")
FEW, MANY = 10_000, 100_000


def rows(count: int) -> Iterator[tuple[str | float, ...]]:
    yield HEADINGS
    for n in range(count):
        # Every name repeats, which is the slow case.
        table = "Holding" if n % 2 else "Input"
        yield "Phase voltage", table, n // 2, "int16", 0.1, "V", f"Measured at point {n}"


def as_csv(count: int) -> bytes:
    return "\n".join(",".join(map(str, row)) for row in rows(count)).encode()


def as_xlsx(count: int) -> bytes:
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows(count)):
            sheet.write_row(line, 0, row)
    return saved.getvalue()


def cpu_s(make: Callable[[int], bytes], count: int) -> float:
    content = make(count)
    began = time.process_time()
    found = read_list(content)
    assert len(found.tags) == count
    return time.process_time() - began


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for kind, make in (("CSV", as_csv), ("XLSX", as_xlsx)):
        few_s, many_s = cpu_s(make, FEW), cpu_s(make, MANY)
        ratio = (many_s / MANY) / (few_s / FEW)
        print(f"{kind}: {FEW:,} rows {few_s:.2f} s; {MANY:,} {many_s:.2f} s; per row {ratio:.2f}")


if __name__ == "__main__":
    main()
