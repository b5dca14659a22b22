import re
import struct
from pathlib import Path

import pytest

from drivers.modbus.values import compile_block
from drivers.oven.frames import name_hash
from scada_web.project.profiles import ProfileLibrary

HEAD = "lines: {lan: {tcp: localhost}}\ndevices:\n  d:\n    line: lan\n"


def using(profile, *keys, protocol="modbus-tcp"):
    lines = [f"protocol: {protocol}", f"profile: {profile}", *keys]
    return HEAD + "".join(f"    {line}\n" for line in lines)


@pytest.fixture
def drive(load):
    return lambda *keys: load(using("altivar-process", *keys)).devices["d"]


def test_built_in_profiles_are_valid_read_only_and_say_how_far_to_trust_them(tmp_path):
    library = ProfileLibrary(tmp_path)
    profiles = library.valid()
    assert library.problems() == []
    assert {"altivar-process", "mv110-8a", "trm201"} <= profiles.keys()
    for profile in profiles.values():
        assert "Not checked on hardware" in profile.verified
        assert not any(tag.writable for tag in profile.tags.values())


def test_a_device_selects_adjusts_and_adds(drive):
    device = drive(
        "max_registers: 20",
        "select: [current, speed]",
        "parameters: {current_scale: 0.01}",
        "tags: {speed: {unit: об/хв}, extra: {holding: 1}}",
    )
    assert list(device.tags) == ["current", "speed", "extra"]
    assert (device.settings.address, device.settings.max_registers) == (248, 20)
    assert device.tags["current"].point.scale == 0.01
    assert (device.tags["speed"].unit, device.tags["speed"].point.address) == ("об/хв", 8604)


def test_a_tag_with_its_own_address_inherits_nothing(drive):
    energy = drive("tags: {energy: {input: 72, type: float32, order: CDAB}}").tags["energy"]
    assert (energy.point.location, energy.point.scale, energy.unit) == ("input 72", 1, "")


def test_a_profile_only_slows_tags_down(drive):
    fast, slow = drive("period: 100ms").tags, drive("period: 1min").tags
    assert (fast["frequency"].period_s, fast["energy"].period_s) == (0.1, 10)
    assert slow["energy"].period_s == 60


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("select: [frequncy]", "did you mean `frequency`"),
        ("tags: {frequncy: {unit: Hz}}", "did you mean `frequency`"),
        ("parameters: {curent_scale: 1}", "did you mean `current_scale`"),
        ("parameters: {current_scale: big}", "`current_scale`: `scale` must be a number"),
    ],
)
def test_mistakes_in_using_a_profile(problems, keys, cause):
    (problem,) = problems(using("altivar-process", keys))
    assert problem.startswith("scada.yaml:7: ")
    assert cause in problem


def test_a_profile_for_another_protocol(problems):
    assert problems(using("trm201")) == [
        "scada.yaml:6: device `d`: profile `trm201` is for oven, not modbus-tcp"
    ]


def test_the_projects_own_profile_wins_and_needs_only_tags(load, write):
    write("tags: {t: {input: 1}}", "profiles/trm201.yaml")
    assert list(load(using("trm201")).tags) == ["d.t"]


def test_a_broken_profile_is_reported_once_in_its_own_file(problems, write):
    text = "defaults: {adress: 1}\nparameters: {gain: 2}\ntags:\n  a: {input: 1, scale: $gian}\n"
    write(text + "  b: {input: 70000}\n", "profiles/meter.yaml")
    assert problems(using("meter", "tags: {a: {unit: V}}")) == [
        "profiles/meter.yaml:1: unknown key `adress`; did you mean `address`?",
        "profiles/meter.yaml:4: tag `a`: there is no parameter `gian`; did you mean `gain`?",
        "profiles/meter.yaml:5: tag `b`: `input` must be at most 65535, not `70000`",
    ]


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("status", (3201, "uint16", 1, "")),
        ("frequency", (3202, "int16", 0.1, "Hz")),
        ("frequency_reference", (3203, "int16", 0.1, "Hz")),
        ("current", (3204, "uint16", 0.1, "A")),
        ("torque", (3205, "int16", 0.1, "%")),
        ("mains_voltage", (3207, "uint16", 0.1, "V")),
        ("drive_thermal", (3209, "uint16", 1, "%")),
        ("power", (3211, "int16", 1, "%")),
        ("state", (3240, "uint16", 1, "")),
        ("last_fault", (7121, "uint16", 1, "")),
        ("speed", (8604, "int16", 1, "rpm")),
        ("motor_thermal", (9630, "uint16", 1, "%")),
        ("energy", (10606, "mod1000", 0.001, "kWh")),
    ],
)
def test_altivar_registers(drive, name, facts):
    tag = drive().tags[name]
    assert (tag.point.holding, tag.point.type, tag.point.scale, tag.unit) == facts


def test_altivar_names_and_traps(drive):
    device = drive()
    tags = device.tags
    bits, faults = tags["status"].bits, tags["last_fault"].states
    assert device.settings.max_registers == 63
    assert set(bits) == set(range(16)) - {8, 12, 13}
    assert (bits[3], bits[5], bits[15]) == ("Fault", "No quick stop", "Reverse")
    assert (len(tags["state"].states), tags["state"].states[23]) == (25, "Fault")
    assert len(faults) == len(set(faults.values())) == 135 + 21
    assert (faults[9], faults[153]) == ("Overcurrent (OCF)", "Internal error 22 (INFM)")
    assert (tags["status"].point.missing, tags["speed"].point.missing) == ((), (0x8000,))
    assert (tags["energy"].point.order, tags["energy"].point.registers) == ("CDAB", 5)
    assert not {8501, 8502, 8504, 8602} & {tag.point.holding for tag in tags.values()}


def test_altivar_energy_counts_from_watt_hours_up(drive):
    decode = compile_block([drive().tags["energy"].point], 10606)
    assert decode(struct.pack(">5H", 250, 3, 2, 1, 0), {}).values[0] == pytest.approx(1_002_003.25)


def test_the_manuals_examples_are_valid(load, write):
    manual = (Path(__file__).parents[2] / "docs" / "project-files.md").read_text(encoding="utf-8")
    project, profile = re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)
    write(profile, "profiles/fm1.yaml")
    tags = load(project + "  meter: {line: rs485, protocol: modbus-rtu, profile: fm1}\n").tags
    assert (tags["pump.current"].point.scale, tags["meter.total"].point.scale) == (0.01, 10)


def test_mv110_8a(load):
    tags = load(using("mv110-8a", "parameters: {unit: bar}", protocol="oven")).devices["d"].tags
    assert {name: tag.point.channel for name, tag in tags.items()} == {
        f"input{n}": n for n in range(1, 9)
    }
    assert {
        (name_hash(tag.point.param), tag.point.type, tag.point.time, tag.point.index, tag.unit)
        for tag in tags.values()
    } == {(0x8784, "float32", True, None, "bar")}


def test_trm201(load):
    tags = load(using("trm201", protocol="oven")).devices["d"].tags
    assert {
        name: (name_hash(tag.point.param), tag.point.type, tag.point.index)
        for name, tag in tags.items()
    } == {
        "pv": (0xB8DF, "float24", None),
        "setpoint": (0x9107, "float24", 0),
        "output": (0x9946, "float24", None),
        "control": (0x1203, "uint8", None),
        "hysteresis": (0x1D21, "float24", 0),
        "logic": (0xA5AB, "uint8", 0),
    }
