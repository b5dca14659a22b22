import pytest
from sqlalchemy.engine import make_url

from scada_web.project.model import WriteLimits

HEAD = """\
lines:
  lan: {tcp: 127.0.0.1:5020}
  bus: {serial: COM3}
devices:
"""


def device(keys):
    return HEAD + f"  d: {{line: lan, protocol: modbus-tcp, {keys}}}\n"


def tag(keys):
    return device(f"tags: {{t: {{{keys}}}}}")


def test_a_whole_project(load, tmp_path):
    project = load("""\
version: 1
server: {timezone: europe/kyiv, public_view: true}
archive: {retention: 365d}
lines:
  lan: {tcp: "127.0.0.1:5020", timeout: 500ms}
devices:
  pump:
    line: lan
    protocol: modbus-tcp
    address: 248
    period: 100ms
    tags:
      level: {ref: "40108", missing: [0x8000], period: 2s, unit: "%"}
      setpoint: {holding: 8502, type: int16, scale: 0.1, writable: {min: 0, max: 50}}
      run: {coil: 1, writable: true}
""")
    level, setpoint, run = project.tags.values()
    assert (project.server.timezone, project.server.public_view) == ("Europe/Kyiv", True)
    assert not project.server.allow_writes
    assert project.archive.retention_s == 365 * 86400
    assert make_url(project.archive.url).database == str(tmp_path / "data" / "scada.db")
    assert project.lines["lan"].timeout_s == 0.5
    assert (level.id, level.point.address, level.point.missing) == ("pump.level", 107, (0x8000,))
    assert (level.period_s, setpoint.period_s) == (2, 0.1)
    assert (level.writable, setpoint.writable) == (None, WriteLimits(0, 50))
    assert run.writable == WriteLimits()


def test_values_are_not_guessed_at_as_yaml_would(load):
    project = load("""\
lines:
  1: {serial: COM3, format: 8E1, echo: off, keep_open: no}
  on: {serial: COM4, echo: true}
devices:
  007:
    line: 1
    protocol: modbus-rtu
    address: 010
    title: 2024-01-02
    tags:
      no: {ref: 00017, states: {0: off, 1: on}}
  1e3: {line: on, protocol: oven, address_bits: 11, address: 400, tags: {10: {param: 1E2}}}
""")
    first, second = project.lines.values()
    assert (first.format, first.echo, first.keep_open, second.echo) == ("8E1", "off", False, "on")
    assert (project.devices["007"].settings.address, project.devices["007"].title) == (
        10,
        "2024-01-02",
    )
    assert project.tags["007.no"].point.location == "coil 16"
    assert project.tags["007.no"].states == {0: "off", 1: "on"}
    assert project.tags["1e3.10"].point.param == "1E2"


def test_every_problem_is_reported_at_once_on_its_line(problems):
    assert problems("""\
server:
  timezone: Kyiv
lines:
  ethernet: {tcp: 127.0.0.1, timout: 1s}
devices:
  pump:
    line: ehternet
    protocol: modbus-tcp
    address: 300
    tags:
      a:
        holding: 1
        type: flaot32
      a: {holding: 2}
  fan: {line: ethernet, protocol: modbus-tpc, profile: altivar-proces}
""") == [
        "scada.yaml:2: `timezone`: unknown time zone `Kyiv`; did you mean `Europe/Kyiv`?",
        "scada.yaml:4: line `ethernet`: unknown key `timout`; did you mean `timeout`?",
        "scada.yaml:7: device `pump`: there is no line `ehternet`; did you mean `ethernet`?",
        "scada.yaml:9: device `pump`: `address` must be at most 255, not `300`",
        "scada.yaml:13: tag `pump.a`: `type` cannot be `flaot32`; did you mean `float32`?",
        "scada.yaml:14: `a` is given twice; the first is on line 11",
        "scada.yaml:15: device `fan`: unknown protocol `modbus-tpc`; did you mean `modbus-tcp`?",
        "scada.yaml:15: device `fan`: there is no profile `altivar-proces`; "
        "did you mean `altivar-process`?",
    ]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "the file is empty"),
        ("- a\n", 1, "key: value"),
        ("lines:\n", 1, "`devices` is missing"),
        ("lines: [a]\ndevices:\n", 1, "not a list"),
        ("version: 2\nnovelty: 1\n", 1, "newer scada-web"),
        ("version: one\n" + HEAD, 1, "must be 1"),
        (HEAD + "archve: {}\n", 5, "did you mean `archive`"),
        (HEAD + "archive: {retention: 0}\n", 5, "keep nothing"),
        (HEAD + "---\nlines:\n", 5, "second YAML document"),
        ("server:\xa0\n  title: a\n" + HEAD, 1, "no-break space"),
        (HEAD + "\td: {}\n", 5, "not tabs"),
        (HEAD + "  d: {line: lan\n  e: {}\n", 5, "closing }"),
        (HEAD + "  d: \0\n", 5, "U+0000"),
        (HEAD + "  d: !!python/object:os.system {}\n", 5, "tags are not supported"),
        (HEAD + "  d: {protocol: oven}\n", 5, "`line` is missing"),
        (HEAD + "  d: {line: bus, protocol: modbus-tcp}\n", 5, "needs a `tcp` line"),
        (HEAD + "  computed: {line: bus, protocol: oven}\n", 5, "reserved"),
        ("devices:\nlines:\n  a: {serial: COM3}\n  b: {serial: com3}\n", 4, "`a` already has"),
        (device("address: "), 5, "has no value"),
        (device("address:5"), 5, "space after the colon"),
        (device("period: 100"), 5, "give a unit"),
        (device("period: 0s"), 5, "from 1ms"),
        (device("enabled: maybe"), 5, "true or false"),
        (device("select: [a]"), 5, "needs a `profile`"),
        (device("max_registers: 1, tags: {t: {input: 0, type: int32}}"), 5, "needs 2 registers"),
        (tag("holding: 1, unit: %"), 5, "in quotes"),
        (tag("holding: 1, scale: 1,5"), 5, "decimals with a point"),
        (tag("holding: 1, scale: nan"), 5, "finite"),
        (tag("holding: 1, unti: V"), 5, "did you mean `unit`"),
        (tag("holding: 1, status: {address: 2, maks: 1}"), 5, "did you mean `mask`"),
        (tag("holding: 1, writable: {min: 2, max: 1}"), 5, "greater than `max`"),
        (tag("holding: 1, writable: {mx: 2}"), 5, "did you mean `max`"),
        (tag("coil: 1, writable: {max: 1}"), 5, "only numbers have limits"),
        (tag("holding: 1, scale: 0.1, bits: {0: a}"), 5, "whole number"),
        (tag("holding: 1, states: {run: 1}"), 5, "whole number"),
        (tag(""), 5, "exactly one of"),
    ],
)
def test_one_mistake_gives_one_plain_problem(problems, text, line, cause):
    (problem,) = problems(text)
    assert problem.startswith(f"scada.yaml:{line}: ")
    assert cause in problem


@pytest.mark.parametrize("name", ["a.b", "a,b", "a/b", "a b", "", "-a", "a?b", "a\\n", "x" * 65])
def test_names_that_would_break_an_id_are_refused(problems, name):
    (problem,) = problems(device(f'tags: {{"{name}": {{coil: 0}}}}'))
    assert "a name" in problem


@pytest.mark.parametrize("name", ["насос-1", "温度", "तापमान", "_1"])
def test_names_may_be_in_any_script(load, name):
    assert list(load(device(f"tags: {{{name}: {{coil: 0}}}}")).tags) == [f"d.{name}"]


def test_empty_sections_are_an_empty_project(load):
    assert load("server:\nlines:\n\t\ndevices:\n").tags == {}


def test_anchors_and_merges(load):
    project = load(device("tags: {a: &a {input: 1, unit: V}, b: {<<: *a, input: 2}}"))
    assert (project.tags["d.b"].unit, project.tags["d.b"].point.address) == ("V", 2)


def test_limits(problems):
    bomb = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))
    tower = "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30))
    assert "2,000,000 values" in problems("a0: &a0 x\n" + bomb)[0]
    assert "20 levels" in problems("a0: &a0 x\n" + tower)[0]
    assert "20 levels" in problems("a: " + "[" * 100_000)[0]
    assert "no anchor" in problems("a: &a [*a]")[0]
    assert "larger than 16 MB" in problems(b"#" * (17 << 20))[0]


def test_the_environment_is_read_but_never_shown(load, problems, monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    monkeypatch.setenv("PORT", "5021")
    project = load("""\
server: {title: "${SECRET}"}
archive: {url: "postgresql://scada:${SECRET}@localhost/scada"}
lines: {lan: {tcp: 127.0.0.1:${PORT}}}
devices:
""")
    assert project.lines["lan"].endpoint == ("127.0.0.1", 5021)
    assert make_url(project.archive.url).password == "hunter2"
    assert "hunter2" not in repr(project)

    found = problems("""\
server: {timezone: "${SECRET}"}
archive: {url: "${SECRET}"}
lines:
  a: {tcp: "a b${SECRET}", format: "${SECRET}", baud: "${SECRET}"}
  b: {tcp: "${NOT_SET_ANYWHERE}"}
devices:
""")
    assert ["${SECRET}" in problem for problem in found] == [True] * 5 + [False]
    assert "NOT_SET_ANYWHERE is not set" in found[-1]
    assert "hunter2" not in str(found).lower()


TITLED = "lines:\ndevices:\nserver:\n  title: {}\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251"])
@pytest.mark.parametrize("title", ["Насосна станція другого підйому", "Температура воды, °C"])
def test_files_as_people_save_them(load, encoding, newline, title):
    text = TITLED.format(title).replace("\n", newline)
    assert load(text.encode(encoding)).server.title == title


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Kühlwasser Straße", "cp1252"),
        ("Цех", "cp1251"),
        ("Насосная станция второго подъема", "koi8_r"),
        ("Насосная станция второго подъема", "cp866"),
        ("Θερμοκρασία νερού δεξαμενής", "cp1253"),
    ],
)
def test_a_code_page_is_not_guessed(problems, title, encoding):
    (problem,) = problems(TITLED.format(title).encode(encoding))
    assert problem.startswith("scada.yaml:4: ")
    assert "save the file as UTF-8" in problem


def test_like_tags_share_a_point_yet_each_is_checked_against_its_own_device(load, problems):
    def twin(name, keys):
        tags = "tags: {t: {input: 0, type: int32}}"
        return f"  {name}: {{line: lan, protocol: modbus-tcp, {keys}, {tags}}}\n"

    first = HEAD + twin("a", "period: 2s")
    one, other = load(first + twin("b", "address: 2")).tags.values()
    assert one.point is other.point
    assert [(one.id, one.period_s), (other.id, other.period_s)] == [("a.t", 2), ("b.t", 1)]
    (problem,) = problems(first + twin("b", "address: 2, max_registers: 1"))
    assert "`b.t`: needs 2 registers" in problem


@pytest.mark.parametrize(
    ("address", "devices", "port"),
    [
        ("plc", ["protocol: modbus-tcp"], 502),
        ("plc", ["protocol: oven"], 502),
        ("plc", ["protocol: opcua"], 4840),
        ("[::1]", ["protocol: opcua"], 4840),
        ("plc:502", ["protocol: opcua"], 502),
        ("broker", ["protocol: site, site: north"], 8883),
        ("broker", ["protocol: site, site: north, security: none"], 1883),
        ("plc", ["protocol: opcua", "protocol: modbus-tcp"], 502),
        ("plc", [], 502),
    ],
)
def test_a_line_without_a_port_has_that_of_its_protocol(load, address, devices, port):
    listed = ", ".join(f"d{place}: {{line: a, {keys}}}" for place, keys in enumerate(devices))
    project = load(f'lines: {{a: {{tcp: "{address}"}}}}\ndevices: {{{listed}}}\n')
    assert project.lines["a"].endpoint[1] == port
