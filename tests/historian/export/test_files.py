"""Resampling, the Excel presets, XLSX, and saving."""

import io
import os
import sys
from datetime import datetime
from itertools import pairwise
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile
from zoneinfo import ZoneInfo

import pytest

from drivers.readings import bad, stale
from scada_web.cli._saving import save
from scada_web.historian.export import rows as export_rows
from scada_web.historian.export import xlsx
from scada_web.historian.export.files import Export, Layout, Selection, export_samples
from scada_web.historian.export.styles import INCOMPLETE, ExcelCommaCsv, ExcelCsv, PlainCsv
from scada_web.historian.export.xlsx import Xlsx
from scada_web.historian.query.request import QueryError, TimeRange, choose_tags, parse_range
from scada_web.historian.query.resample import Statistic, interval_edges, parse_step_ms
from tests.support.archive import T0, UTC, batch, csv_rows, on_sqlite
from tests.support.workbooks import xlsx_rows

pytestmark = on_sqlite
KYIV = ZoneInfo("Europe/Kyiv")
CLOCKS_GO_BACK = 1_761_440_400_000 - T0  # 2025-10-26T01:00Z


def prepared(bench, style, **options):
    wanted = Selection(choose_tags(bench.engine, None, []), **options)
    return export_samples(bench.engine, wanted, style, lambda: T0 + 10**10)


def content(bench, style, **options):
    return b"".join(prepared(bench, style, **options))


@pytest.mark.parametrize(
    ("statistic", "values"),
    [
        (None, ["19.0", "100.0", "#no-data", "-4.0"]),
        (Statistic.MIN, ["10.0", "100.0", "#no-data", "-4.0"]),
        (Statistic.MAX, ["100.0", "100.0", "#no-data", "-4.0"]),
        (Statistic.LAST, ["100", "100", "#no-data", "-4"]),
    ],
)
def test_intervals_weigh_by_time_and_say_how_much_was_good(bench, monkeypatch, statistic, values):
    monkeypatch.setattr(export_rows, "_INTERVALS_AT_ONCE", 3)
    bench.write("a.x", [(0, 10), (9000, 100), (12_500, bad("break"))])
    bench.seal()
    bench.write("a.x", [(30_000, -4), (39_999, stale("lost"))])
    options = {"step_ms": 10_000, "statistic": statistic}
    heading, *rows = csv_rows(content(bench, PlainCsv(UTC), **options).decode())
    assert heading == ["time", f"a.x {statistic or 'mean'}", "a.x good_percent"]
    times, percents = (
        [f"2026-01-01T00:00:{n}0.000Z" for n in range(4)],
        ["100", "25.0", "0", "99.99"],
    )
    assert rows == list(map(list, zip(times, values, percents, strict=True)))
    rows = csv_rows(content(bench, PlainCsv(UTC), layout=Layout.LONG, **options).decode())
    assert [row[3] for row in rows] == ["quality", "good", "partial", "no-data", "partial"]


def test_the_last_value_of_an_interval_is_exact_and_may_be_text(bench):
    bench.commit(*(batch(at, {"a.count": 2**64 - 1, "a.recipe": "rye"}) for at in (0, 2000)))
    options = {"span": TimeRange(T0, T0 + 2000), "step_ms": 1000, "statistic": Statistic.LAST}
    rows = csv_rows(content(bench, PlainCsv(UTC), **options).decode())
    assert [row[1:] for row in rows[1:]] == [[str(2**64 - 1), "100", "rye", "100"]] * 2


@pytest.mark.usefixtures("url")
@pytest.mark.parametrize(
    ("start", "end", "every", "hours"),
    [
        ("2025-10-26", "2025-10-27", "1h", [1] * 25),
        ("2025-10-26", "2025-10-27", "8h", [9, 8, 8]),
        ("2025-03-29 12:00", "2025-03-30 12:00", "1d", [24, 23]),
        ("2025-03-30", "2025-03-30 06:00", "90min", [1.5, 1.5, 0.5, 1.5]),
    ],
)
def test_intervals_follow_the_local_clock(start, end, every, hours):
    edges = interval_edges(parse_range(start, end, KYIV), parse_step_ms(every), KYIV)
    assert [(end - start) / 3_600_000 for start, end in pairwise(edges)] == hours


def test_excel_presets_tell_the_repeated_hour_apart(bench):
    values = {"=піч.t": -1.5, "a.count": 2**64 - 1, "a.text": "1-2", "a.note": "x,=1"}
    bench.commit(batch(CLOCKS_GO_BACK - 1_799_880, values))
    bench.write("=піч.t", [(CLOCKS_GO_BACK + 1_800_000, bad("break"))])
    assert content(bench, ExcelCommaCsv(KYIV)).decode().splitlines() == [
        "\ufefftime;ms;utc_offset;'=піч.t;a.count;a.text;a.note",
        "2025-10-26 03:30:00;120;UTC+03:00;-1,5;'18446744073709551615;'1-2;\"x,'=1\"",
        "2025-10-26 03:30:00;0;UTC+02:00;#bad;'18446744073709551615;'1-2;\"x,'=1\"",
    ]
    assert b"\r\n2025-10-26 03:30:00,120,UTC+03:00,-1.5," in content(bench, ExcelCsv(KYIV))


def test_a_workbook_has_real_dates_exact_numbers_and_no_formulas(bench):
    same = [0.1 + 0.2, -5, 10**15 - 1, "=1+1", " <b>&піч ", "a\x01_x0041_"]
    values = [*same, 10**15 + 1, True, bad("break")]
    bench.commit(batch(123, {f"=a.{n}": value for n, value in enumerate(values)}))
    file = content(bench, Xlsx(KYIV))
    heading, row = xlsx_rows(file)
    assert heading[:3] == ["time", "utc_offset", "=a.0"]
    assert row[:2] == [datetime.fromisoformat("2026-01-01 02:00:00.123"), "UTC+02:00"]
    assert row[2:] == [*same, "1000000000000001", 1, "#bad"]
    with ZipFile(io.BytesIO(file)) as package:
        for name in package.namelist():
            assert ElementTree.fromstring(package.read(name)).find(".//{*}f") is None


def test_too_much_for_a_workbook_is_refused_before_its_first_byte(bench, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_ROWS", 4)
    bench.commit(*(batch(n, {"a.x": n, "a.y": n}) for n in range(3)))
    bench.seal()
    assert len(xlsx_rows(content(bench, Xlsx(UTC)))) == 4
    assert len(xlsx_rows(content(bench, Xlsx(UTC), layout=Layout.LONG, last=1))) == 3
    bench.write("a.z", [(5, 0)])
    for options in {}, {"layout": Layout.LONG}, {"step_ms": 1}:
        with pytest.raises(QueryError, match="too many rows for XLSX, which has room for 3"):
            prepared(bench, Xlsx(UTC), **options)
    too_wide = Selection(dict.fromkeys(map(str, range(16_383))))
    with pytest.raises(QueryError, match="16,385 columns are too many"):
        export_samples(bench.engine, too_wide, Xlsx(UTC))


def failing(style):
    def rows():
        yield from ((T0 + n, [style.cell(n)]) for n in range(5000))
        raise OSError(5, "Input/output error")

    return Export(style, ["a.x"], rows(), lambda: T0)


@pytest.mark.usefixtures("url")
def test_a_failed_export_does_not_look_complete(tmp_path, capsysbinary):
    older = tmp_path / "out.csv"
    older.write_text("older")
    for style, path in (PlainCsv(UTC), older), (PlainCsv(UTC), None):
        with pytest.raises(SystemExit):
            save(failing(style), path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]
    assert capsysbinary.readouterr().out.endswith(b"\r\n" + INCOMPLETE)
    with pytest.raises(SystemExit):
        save(failing(Xlsx(UTC)), None)
    with pytest.raises(BadZipFile):
        ZipFile(io.BytesIO(capsysbinary.readouterr().out))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress(bench, tmp_path, monkeypatch):
    bench.write("a.x", [(n, n) for n in range(5000)])
    export = prepared(bench, PlainCsv(UTC))
    shares = [export.share_done() for _ in export]
    assert shares[0] == 0 < shares[1] < shares[2] < shares[-1] == 1
    screen, terminal = os.openpty()
    with os.fdopen(screen, "rb", 0) as shown, os.fdopen(terminal, "w") as stderr:
        monkeypatch.setattr(sys, "stderr", stderr)
        save(prepared(bench, PlainCsv(UTC)), tmp_path / "out.csv")
        seen = b""
        while b"100%" not in seen:
            seen += shown.read(4096)
    assert b"Exporting" in seen
