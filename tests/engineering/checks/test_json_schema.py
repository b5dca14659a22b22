import json
import re
from functools import cache

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML
from typer.testing import CliRunner

from scada_web.cli.commands.project import app
from scada_web.core.assets import DEMO_PROJECT, PROFILES, STARTER_PROJECT

CONFIG = STARTER_PROJECT.parent
EVERY_SECTION = """
version: 1
server: {timezone: Europe/Kyiv, public_view: true, allow_writes: true}
archive:
  url: ${DATABASE_URL}
  retention: 365d
lines:
  lan: {tcp: "192.0.2.10:502", timeout: 1s}
  rs485: {serial: /dev/ttyUSB0, baud: 9600, format: 8E1, timeout: 500ms}
devices:
  drive:
    line: lan
    protocol: modbus-tcp
    tags:
      level: {ref: "40108", missing: [0x8000], archive: false}
      setpoint: {holding: 1, type: int16, scale: 0.1, writable: {min: 0, max: 50}}
  kiln:
    line: rs485
    protocol: oven
    address_bits: 11
    tags:
      zone: {param: rEAd, time: true, channel: 2, alarms: {cold: {below: 15, on_delay: 5s}}}
computed:
  error: {expr: kiln.zone - 1, unit: "°C"}
notifications:
  night: {urls: "${NIGHT_URL}", areas: [Kiln]}
"""


@cache
def printed(kind):
    return CliRunner().invoke(app, ["schema", kind]).output


def mistakes(kind, text):
    # Through JSON, as an editor has only text for keys.
    data = json.loads(json.dumps(YAML(typ="safe").load(text)))
    errors = Draft7Validator(json.loads(printed(kind))).iter_errors(data)
    return [f"{error.json_path}: {error.message}" for error in errors]


@pytest.mark.parametrize("kind", ["project", "profile", "screen"])
def test_the_printed_schema_is_a_valid_one(kind):
    Draft7Validator.check_schema(json.loads(printed(kind)))


@pytest.mark.parametrize(
    ("kind", "paths"),
    [
        ("project", [*CONFIG.rglob("scada.yaml")]),
        ("profile", [*PROFILES.glob("*.yaml"), *DEMO_PROJECT.glob("profiles/*.yaml")]),
        ("screen", [*DEMO_PROJECT.glob("screens/*.yaml")]),
    ],
)
def test_the_files_that_we_ship_fit(kind, paths):
    assert paths
    for path in paths:
        assert mistakes(kind, path.read_text(encoding="utf-8")) == [], path


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("baud:", "buad:"),
        ("timeout: 1s", "timeout: 1"),
        ("int16", "int61"),
        ("holding: 1", "holding: 70000"),
        ("param: rEAd", "holding: 1"),
        ("below:", "belwo:"),
        ("protocol: oven", "protocol: owen"),
    ],
)
def test_mistakes_do_not_fit(right, wrong):
    assert mistakes("project", EVERY_SECTION) == []
    assert mistakes("project", EVERY_SECTION.replace(right, wrong))


def test_mistakes_in_screens_and_profiles_do_not_fit():
    assert mistakes("screen", "elements: {a: {symbol: number, at: [0, 0]}}")
    assert mistakes("profile", "tags: {a: {holdnig: 1}}")


def test_a_new_project_points_editors_at_schemas_that_it_has(tmp_path):
    CliRunner().invoke(app, ["init", "--project", str(tmp_path)])
    text = (tmp_path / "scada.yaml").read_text()
    settings = json.loads((tmp_path / ".vscode" / "settings.json").read_text())
    names = [re.search(r"\$schema=(.*)", text)[1], *settings["yaml.schemas"]]
    found = [(tmp_path / name).read_text() for name in names]
    assert found == [printed(kind) for kind in ("project", "profile", "screen")]
    assert mistakes("project", re.sub(r"(?m)^  # ", "  ", text)) == []
