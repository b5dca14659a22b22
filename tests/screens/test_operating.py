"""Faceplates, generated screens and the tree."""

from dataclasses import replace
from itertools import combinations

import pytest

from scada_web.alarms.machine import State
from scada_web.alarms.model import Alarm
from scada_web.core.assets import PROFILES
from scada_web.project.loading.loader import load_project
from scada_web.project.loading.profiles import ProfileLibrary
from scada_web.project.model import Priority
from scada_web.project.problems import ProjectError
from scada_web.screens.drawing import binding_problems
from scada_web.screens.faceplates import device_contents, equipment_contents
from scada_web.screens.generated import Scales, generate_screen
from scada_web.screens.load import ScreenLibrary
from scada_web.screens.parse import parse_screen
from scada_web.screens.tree import AlarmIndex, screen_nodes
from tests.support.plants.screens import write_screen
from tests.support.server import write_project

PROJECT = """
lines: {lan: {tcp: "127.0.0.1:1"}}
devices:
  p1: {line: lan, protocol: modbus-tcp, address: 1, profile: altivar-process}
  p2: {line: lan, protocol: modbus-tcp, address: 2, profile: altivar-process, select: [speed]}
  plc:
    line: lan
    protocol: modbus-tcp
    address: 3
    title: 'Котел: "№1" {a} $b'
    tags:
      count: {holding: 0}
      word: {holding: 1, bits: {0: Ready, 1: Tripped, 5: Local}}
      level: {holding: 2, unit: "%"}
      target: {holding: 3, unit: bar, writable: true}
      run: {coil: 0, writable: true}
"""


def load(folder, text=PROJECT):
    return load_project(write_project(folder, text))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return load(tmp_path_factory.mktemp("project"))


def names(tags):
    return [tag.name for tag in tags]


def generated(project, name):
    """The screen, having checked that it is valid and that nothing in it overlaps."""
    screen = parse_screen(
        name, name, generate_screen(project, project.devices[name], Scales(), str)
    )
    assert binding_problems(screen, project) == []
    for wants_frames in (True, False):
        boxes = [e for id_, e in screen.elements.items() if id_.startswith("panel") == wants_frames]
        for a, b in combinations(boxes, 2):
            assert any(
                a.at[n] + a.size[n] <= b.at[n] or b.at[n] + b.size[n] <= a.at[n] for n in (0, 1)
            )
    return screen


def tags_on(screen):
    return {tag for element in screen.elements.values() for tag, _ in element.bindings.values()}


@pytest.mark.parametrize(("title", "shown"), [("a\x85b\uffffc", "a b c"), ("$${A}", "{A}")])
def test_any_title_of_a_device_makes_a_screen(project, title, shown):
    retitled = replace(project, devices={"plc": replace(project.devices["plc"], title=title)})
    assert generated(retitled, "plc").title == shown


def test_a_profile_brings_its_faceplate_less_what_is_not_selected(project):
    assert names(device_contents(project, "p1").values) == [
        "state",
        "frequency",
        "current",
        "speed",
    ]
    assert names(device_contents(project, "p2").tags) == ["speed"]


def test_without_a_profile_the_faceplate_is_made_from_the_tags(project):
    contents = device_contents(project, "plc")
    assert names(contents.values) == ["level", "count"]
    assert names(contents.controls) == ["target", "run"]
    assert names(contents.trend) == ["level", "count", "target"]
    assert names(contents.details) == ["word"]


def test_equipment_leads_with_its_own_tags_whatever_their_device(project):
    own = [project.tags[tag] for tag in ("p1.torque", "plc.run")]
    contents = equipment_contents(project, "p1", own)
    assert names(contents.values)[:2] == ["torque", "state"]
    assert names(contents.controls) == ["run"]
    assert names(contents.trend)[0] == "torque"
    assert "torque" not in names(contents.details)


def test_a_faceplate_that_names_no_tag_of_its_profile_is_a_mistake(tmp_path):
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles/meter.yaml").write_text(
        "tags:\n  flow: {input: 0}\nfaceplate:\n  values: [flw]\n"
    )
    with pytest.raises(ProjectError, match=r"meter.yaml:4: .*no tag `flw`.*`flow`"):
        load(tmp_path)


@pytest.mark.parametrize("name", sorted(path.stem for path in PROFILES.glob("*.yaml")))
def test_each_built_in_profile_has_a_faceplate_and_a_screen_with_all_its_tags(tmp_path, name):
    profile = ProfileLibrary(tmp_path).get(name)
    assert profile.faceplate.values
    device = f"{{line: lan, protocol: {profile.protocols[0]}, address: 16, profile: {name}}}"
    project = load(tmp_path, f'lines: {{lan: {{tcp: "127.0.0.1:1"}}}}\ndevices: {{d: {device}}}')
    assert tags_on(generated(project, "d")) == set(project.tags)


def test_a_generated_screen_keeps_any_title_and_has_controls(project):
    screen = generated(project, "plc")
    assert screen.title == 'Котел: "№1" {a} $b'
    kinds = {type(element).__name__ for element in screen.elements.values()}
    assert kinds >= {"Setpoint", "Button", "StatusWord", "Trend", "AlarmList"}


def test_a_long_label_gets_the_whole_width_of_its_panel(tmp_path):
    tags = "      long: {holding: 90, description: Тепловий стан перетворювача}\n"
    tags += "      short: {holding: 91, description: Струм}\n"
    elements = generated(load(tmp_path, PROJECT + tags), "plc").elements
    numbers = [each for name, each in elements.items() if name.startswith("number")]
    widths = {each.tag: each.size[0] for each in numbers}
    assert widths["plc.long"] > 2 * widths["plc.short"]


def test_a_large_device_s_screen_says_what_it_leaves_out(tmp_path):
    tags = "".join(f"      t{n}: {{holding: {n}}}\n" for n in range(200))
    screen = generated(load(tmp_path, PROJECT + tags), "plc")
    assert (
        screen.elements["note"].label == f"{205 - len(tags_on(screen))} more on the device's page"
    )


def test_a_trend_s_scale_grows_and_never_shrinks(project):
    scales, tag = Scales(), project.tags["p1.speed"]
    spans = []
    for value in (None, 3, 1450, 2, -0.3, float("inf")):
        scales.fit(tag, value)
        spans.append(scales.of(tag))
    assert spans == [(0, 100), (0, 5), (0, 2000), (0, 2000), (-0.5, 2000), (-0.5, 2000)]


def test_the_tree_counts_each_alarm_once_and_loses_no_screen(tmp_path):
    project = load(tmp_path)
    level = "elements: {a: {symbol: number, at: [0, 0], tag: plc.level}}\n"
    drives = "parameters: {d: {profile: altivar-process}}\n" + level.replace(
        "plc.level", "$d.speed"
    )
    for name, text in {
        "plant": level,
        "boiler": "parent: plant\norder: 2\n" + level,
        "drives": "parent: plant\norder: 1\n" + drives,
        "egg": "parent: hen\n",
        "hen": "parent: egg\n",
        "orphan": "parent: gone\n",
    }.items():
        write_screen(tmp_path, name, text)

    def alarm(priority, state, device, tag=None):
        return Alarm(f"{tag or device}.a", "", priority, "", device=device, tag=tag, state=state)

    index = AlarmIndex(
        [
            alarm(Priority.LOW, State.ACKNOWLEDGED, "plc", "plc.level"),
            alarm(Priority.HIGH, State.UNACKNOWLEDGED, "p2"),
            alarm(Priority.CRITICAL, State.SHELVED, "p1", "p1.speed"),
            alarm(Priority.CRITICAL, State.UNACKNOWLEDGED, "plc", "plc.count"),
        ]
    )
    *strays, plant = screen_nodes(ScreenLibrary().files(project), project, index)
    assert [(node.title, node.alarms) for node in strays] == [
        (name, None) for name in ("egg", "hen", "orphan")
    ]
    assert plant.alarms == {"total": 2, "unacknowledged": 1, "priority": "high"}
    assert [(node.title, node.alarms["priority"]) for node in plant.children] == [
        ("drives", "high"),
        ("boiler", "low"),
    ]
