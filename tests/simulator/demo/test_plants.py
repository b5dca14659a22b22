"""Each plant on an injected clock, read and written through the demo project's own tags."""

import itertools

import pytest

from scada_web.core.assets import DEMO_PROJECT
from scada_web.project.loading.loader import load_project
from scada_web.simulator.demo.plant import UNSERVED_LINES, devices_by_name
from scada_web.simulator.demo.pump_station import PumpStation
from scada_web.simulator.demo.taps import Tap
from scada_web.simulator.demo.works import Works


@pytest.fixture(scope="module")
def project():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in UNSERVED_LINES.items():
            patch.setenv(name, value)
        return load_project(DEMO_PROJECT)


class Bench:
    def __init__(self, project):
        self.now_s, self.project = 0.0, project
        self.station, self.works = PumpStation(lambda: self.now_s), Works(lambda: self.now_s)
        self.taps = {
            name: Tap(device, project.devices[name].tags.values())
            for name, device in devices_by_name(self.station, self.works).items()
        }

    def __getitem__(self, tag):
        batch = self.taps[tag.partition(".")[0]].read(0)
        return batch.values[batch.tags.index(tag)]

    def __setitem__(self, tag, value):
        assert self.project.tags[tag].writable
        self.taps[tag.partition(".")[0]].write(self.project.tags[tag], value)

    def run(self, duration_s, watch=None, step_s=1.0):
        seen = []
        for _ in range(round(duration_s / step_s)):
            self.now_s += step_s
            self.works.advance()
            self.station.fast_forward(1.5 * step_s)
            seen += [self[watch]] if watch else []
        return seen


@pytest.fixture
def bench(project):
    return Bench(project)


def runs(seen):
    return [(value, len(list(group))) for value, group in itertools.groupby(seen)]


@pytest.mark.parametrize(
    ("setpoint", "measured", "first", "wanted", "within", "after_s"),
    [
        ("vent1.setpoint", "vent1.temperature", 22.5, 30, 0.5, 250),
        ("vent2.setpoint", "vent2.temperature", 21, 15, 0.5, 250),
        ("dryer.target", "dryer.moisture", 8, 6, 0.4, 300),
        ("bitumen.setpoint", "bitumen.temperature", 135, 160, 1, 450),
        ("furnace.setpoint2", "furnace.current2", 7.5, 10, 0.5, 10),
    ],
)
def test_a_loop_holds_its_setpoint_and_follows_a_new_one(
    bench, setpoint, measured, first, wanted, within, after_s
):
    assert bench.run(100, measured) == pytest.approx([first] * 100, abs=within)
    bench[setpoint] = wanted
    bench.run(after_s)
    assert bench.run(50, measured) == pytest.approx([wanted] * 50, abs=within)


@pytest.mark.parametrize(
    ("plant", "output", "working"),
    [
        ("vent1", "supply_fan", 1350),
        ("vent2", "exhaust_fan", 1200),
        ("dryer", "fan", 960),
        ("dosing", "vibration", 85),
        ("furnace", "current1", 7.5),
        ("conveyor", "belt", 1),
        ("traffic", "green", 1),
    ],
)
def test_a_plant_stops_and_starts(bench, plant, output, working):
    bench[f"{plant}.enabled"] = False
    bench.run(10)
    assert not any(bench.run(20, f"{plant}.{output}"))
    bench[f"{plant}.enabled"] = True
    assert max(bench.run(30, f"{plant}.{output}")) == pytest.approx(working, rel=0.08)
    assert not bench[f"{plant}.fault"]


@pytest.mark.parametrize(
    ("plant", "fault"),
    [
        *((name, 1) for name in ("vent1", "dryer", "dosing", "bitumen", "furnace", "conveyor")),
        ("lighting", 1),
        ("traffic", 1),
        ("dosing", 2),
    ],
)
def test_a_provoked_trip_latches_until_the_reset(bench, plant, fault):
    bench[f"{plant}.provoke"] = fault
    bench.run(60)
    bench[f"{plant}.provoke"] = 0
    bench.run(20)
    assert (bench[f"{plant}.fault"], bench[f"{plant}.running"]) == (True, False)
    bench[f"{plant}.provoke"], bench[f"{plant}.reset"] = fault, True
    assert bench.run(3, f"{plant}.reset") == [True, True, False]
    assert all(bench.run(40, f"{plant}.running"))
    assert bench[f"{plant}.provoke"] == 0


@pytest.mark.parametrize(
    ("fault", "number", "measured", "low", "high", "after_s"),
    [
        ("vent1.provoke", 2, "vent1.temperature", 0, 19.4, 40),
        ("vent1.provoke", 3, "vent1.temperature", 24.6, 40, 40),
        ("dryer.provoke", 2, "dryer.moisture", 11, 25, 60),
        ("bitumen.provoke", 1, "bitumen.temperature", 165, 200, 240),
        ("bitumen.provoke", 2, "bitumen.temperature", 90, 127, 90),
        ("furnace.provoke", 2, "furnace.current2", 0, 0, 1),
    ],
)
def test_a_fault_takes_a_value_past_its_alarm(bench, fault, number, measured, low, high, after_s):
    bench[fault] = number
    bench.run(after_s)
    assert low <= bench[measured] <= high


def test_dosing_repeats_its_cycle_at_the_target(bench):
    bench["dosing.target"] = 20
    phases = [phase for phase, _ in runs(bench.run(40, "dosing.phase", step_s=0.25))]
    assert phases[:6] == [1, 2, 3, 1, 2, 3]
    assert bench["dosing.last_dose"] == pytest.approx(20, abs=0.2)


def test_lamps_follow_the_daylight_or_the_switch(bench):
    bench.run(250)
    assert not bench["lighting.lamps"]
    while not bench["lighting.lamps"] and bench.now_s < 600:
        bench.run(1)
    assert 185 < bench["lighting.daylight"] <= 200
    bench["lighting.mode"] = 0
    assert bench.run(1, "lighting.lamps") == [False]
    bench["lighting.switch"] = True
    assert bench.run(1, "lighting.current") == [12.4]


def test_the_traffic_light_keeps_its_times(bench):
    assert runs(bench.run(36, "traffic.yellow"))[1:5] == [(1, 3), (0, 6), (1, 3), (0, 6)]
    assert runs(bench.run(18, "traffic.red"))[:2] == [(1, 5), (0, 12)]
    bench["traffic.mode"] = 0
    flashes = runs(bench.run(3, "traffic.yellow", step_s=0.25))
    assert {length for _, length in flashes[1:-1]} == {2}


def counts(bench):
    return [bench[f"conveyor.{name}"] for name in ("magazine", "bin1", "bin2", "end_bin")]


def test_the_conveyor_sorts_by_colour(bench):
    bench.run(20)
    assert counts(bench) == [2, 1, 1, 0]
    assert not any(bench.run(300, "conveyor.fault"))


def test_working_the_conveyor_by_hand(bench):
    bench["conveyor.belt"] = True
    assert bench["conveyor.mode"] == 0
    for gate, pulse_s in ((True, 1), (False, 2), (False, 3)):  # the last is too long
        bench["conveyor.gate1"], bench["conveyor.pusher"] = gate, True
        bench.run(pulse_s)
        bench["conveyor.pusher"] = False
        bench.run(9)
    assert counts(bench) == [3, 1, 0, 1]


@pytest.mark.parametrize(("number", "code"), [(1, "OLF"), (2, "OCF"), (3, "OHF"), (4, "PHF")])
def test_the_drive_trips_by_name_and_restarts_after_a_reset(bench, number, code):
    bench["plc.provoke"] = number
    bench.run(5)
    assert (bench["pump.faulted"], bench["pump.frequency"], bench["pump.state"]) == (True, 0, 23)
    bench["plc.reset"] = True
    bench.run(30)
    assert not bench["pump.faulted"]
    assert code in bench.project.tags["pump.last_fault"].states[bench["pump.last_fault"]]
    assert bench["sensors.input3"] == pytest.approx(4, abs=0.3)


def test_a_broken_sensor_has_no_value(bench):
    bench["plc.provoke"] = 5
    assert bench.run(1, "sensors.input7") == [None]
    bench["plc.reset"] = True
    assert bench.run(1, "sensors.input7") == [pytest.approx(47, abs=3)]
