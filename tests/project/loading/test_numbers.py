"""A number in a project file is a number, and the error says what to write."""

import pytest

from scada_web.project.loading.loader import load_project
from scada_web.project.problems import ProjectError
from tests.support.server import write_project

PROJECT = """
lines: {bus: {serial: /dev/ttyS9}}
devices:
  pump: {line: bus, protocol: modbus-rtu, address: 1, tags: {t: {holding: 0, %s}}}
"""


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("missing: [0-3600]", "`missing.0` must be a whole number, not `0-3600`; write one number"),
        ("missing: [1,000]", "`missing`: write `1,000` with no comma"),
        ("scale: 1_0", "`scale` must be a number, not `1_0`; write only the digits"),
        ("scale: '1,000'", "write thousands with no comma"),
        ("decimals: 1.5", "`decimals` must be a whole number, not `1.5`"),
        ("states: {0-3: low}", "`states.0-3` must be a whole number"),
        ("states: {1: on, 01: off}", "`states`: a number is given twice"),
        ("writable: {max: 5_0}", "`writable.max` must be a number"),
        ("archive: {deadband: 0_5}", "`archive.deadband` must be a number"),
        ("status: {address: 0_1}", "`status.address` must be a whole number"),
        ("period: '1,000ms'", "`period`: 1,000 is unclear"),
        ("alarms: {a: {above: 10-20}}", "`above`: `10-20` is unclear; write one number"),
        ("alarms: {a: {above: +-5}}", "`above`: `+-5` is unclear"),
    ],
)
def test_it_is_refused(tmp_path, keys, words):
    with pytest.raises(ProjectError) as refusal:
        load_project(write_project(tmp_path, PROJECT % keys))
    assert words in str(refusal.value)


def test_what_has_one_meaning_loads(tmp_path):
    keys = "missing: [0,65535,0x8000, 254,255], scale: .5e-1, alarms: {a: {above: 100 - 5}}"
    point = load_project(write_project(tmp_path, PROJECT % keys)).tags["pump.t"].point
    assert (point.missing, point.scale) == ((0, 65535, 0x8000, 254, 255), 0.05)
