import re

import pytest
from typer.testing import CliRunner

from scada_web.cli.commands.project import app
from scada_web.core.assets import DEMO_PROJECT
from scada_web.simulator.demo.plant import UNSERVED_LINES

SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><rect width="9" height="9"/></svg>'
BUS = "lines:\n  bus: {serial: COM9}\ndevices:\n"
SYMBOL = "size: [40, 40]\nelements:\n  a: {symbol: image, at: [0, 0], file: inner.svg}\n"


def run(folder):
    result = CliRunner().invoke(app, ["check", "--project", str(folder)])
    return result.exit_code, result.output.splitlines()


@pytest.fixture
def check(tmp_path):
    def write_and_run(text, files=None):
        for name, content in {"scada.yaml": text, **(files or {})}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(content, encoding="utf-8")
        return run(tmp_path)

    return write_and_run


MODULE = "protocol: oven, address: 16, profile: mv110-8a, select: []"


@pytest.mark.parametrize(
    ("first", "second", "clash"),
    [
        (MODULE, "protocol: oven, address: 23", "8-bit addresses 16-23"),
        (MODULE, "protocol: oven, address: 24", None),
        (MODULE, "protocol: oven, address: 191, address_bits: 11", "(11-bit 128-191)"),
        (MODULE, "protocol: oven, address: 192, address_bits: 11", None),
        (MODULE, "protocol: oven, address: 16, address_bits: 11", None),
        (MODULE, "protocol: modbus-rtu, address: 16", None),
        ("protocol: modbus-rtu", "protocol: modbus-ascii, address: 1", "`a` at address 1"),
        ("protocol: modbus-rtu", "protocol: modbus-rtu, enabled: false", None),
        ("protocol: dcon", "protocol: dcon", "`a` at address 16"),
    ],
)
def test_addresses(check, first, second, clash):
    status, lines = check(f"{BUS}  a: {{line: bus, {first}}}\n  b: {{line: bus, {second}}}\n")
    assert status == (2 if clash else 0), lines
    if clash:
        (line,) = lines
        assert line.startswith("scada.yaml:5: device `b`: ")
        assert clash in line


def busy_line(protocol, tag, count, period="1s", line="serial: COM9"):
    tags = "".join(f"      t{n}: {{{tag(n)}}}\n" for n in range(count))
    device = f"    line: bus\n    protocol: {protocol}\n    period: {period}\n    tags:\n{tags}"
    return f"lines:\n  bus: {{{line}}}\ndevices:\n  a:\n{device}"


def far_apart(n):
    return f"holding: {500 * n}"


def test_a_line_that_cannot_meet_its_period(check):
    # 93 reads of 8 + 7 characters and a gap of 3.5, at 960 characters a second.
    status, (line,) = check(busy_line("modbus-rtu", far_apart, 93))
    assert status == 2
    assert line.startswith(
        "scada.yaml:2: line `bus`: needs 1.8 s per cycle at 9600 baud; 1 s asked"
    )
    assert check(busy_line("modbus-rtu", far_apart, 93, period="2s"))[0] == 0
    assert check(busy_line("modbus-rtu", lambda n: f"holding: {n}", 93))[0] == 0


def test_a_network_line_is_limited_only_by_its_pauses_or_a_given_baud(check):
    def gateway(keys):
        return check(busy_line("modbus-tcp", far_apart, 93, line=f"tcp: '127.0.0.1:1', {keys}"))

    assert gateway("timeout: 1s")[0] == 0
    assert "at 9600 baud" in gateway("baud: 9600")[1][0]
    assert "needs 9.3 s per cycle for its pauses" in gateway("pause: 100ms")[1][0]


def test_oven_and_dcon_replies_count_at_their_real_length(check):
    def oven(count):  # 14 + 20 + 3.5 characters each
        return check(busy_line("oven", lambda n: f"param: P{n}, type: float24", count))

    assert oven(25)[0] == 0
    assert "needs 1.02 s" in oven(26)[1][0]
    assert check(busy_line("dcon", lambda n: "channel: 8", 1, period="75ms"))[0] == 0
    assert check(busy_line("dcon", lambda n: "channel: 8", 1, period="70ms"))[0] == 2


def test_unused_things_are_only_warnings(check):
    files = {
        "profiles/spare.yaml": "tags: {a: {holding: 1}}",
        "symbols/used.yaml": SYMBOL,
        "symbols/spare.yaml": SYMBOL,
        "images/inner.svg": SVG,
        "images/spare.svg": SVG,
        "screens/main.yaml": "elements: {a: {symbol: used, at: [0, 0]}}",
    }
    assert check(BUS, files) == (
        0,
        [
            "scada.yaml:2: warning: line `bus`: no device is on it",
            "profiles/spare.yaml:1: warning: no device has this profile",
            "symbols/spare.yaml:1: warning: no screen has this symbol",
            "images/spare.svg:1: warning: no screen shows this image",
            "No problems: 1 line, 0 devices, 0 tags.",
        ],
    )


def test_broken_references(check):
    text = f"""{BUS}  a: {{line: bus, protocol: oven, area: Kiln}}
server: {{start_screen: mian}}
notifications:
  night:
    areas: [kiln, Klin]
    urls: ["telegram://hunter2/1", "jsons://127.0.0.1/x"]
"""
    files = {
        "screens/main.yaml": "elements:\n  a: {symbol: number, at: [0, 0], tag: a.x}",
        "reports/day.yaml": "rows: hourly\ncolumns: [{tag: a.x, statistic: min}]",
        "recipes/one.yaml": "values: {a.x: 1}",
    }
    status, lines = check(text, files)
    assert status == 2
    assert [line.partition(": ")[0] for line in lines] == [
        *("scada.yaml:5", "scada.yaml:8", "scada.yaml:9"),
        *("screens/main.yaml:2", "reports/day.yaml:2", "recipes/one.yaml:1"),
    ]
    assert re.findall("did you mean `(.*)`", "\n".join(lines[:3])) == ["main", "Kiln", "tgram://"]
    assert "hunter2" not in str(lines)


def test_the_demo_has_no_findings(monkeypatch):
    for name, value in UNSERVED_LINES.items():
        monkeypatch.setenv(name, value)
    status, lines = run(DEMO_PROJECT)
    assert (status, len(lines)) == (0, 1), lines


def test_a_missing_certificate_is_a_warning(check):
    text = (
        "lines: {}\ndevices: {}\nlinks:\n  mqtt:\n    broker: mqtts://127.0.0.1:1\n"
        "    ca_file: ca.pem\n    cert_file: ours.pem\n"
    )
    status, lines = check(text, {"ca.pem": "present"})
    [warning] = [line for line in lines if "no such file" in line]
    assert (status, "scada.yaml:7" in warning, "`cert_file`" in warning) == (0, True, True)
