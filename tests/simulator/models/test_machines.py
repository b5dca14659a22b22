import pytest

from scada_web.core.assets import DEMO_PROJECT
from scada_web.project.loading.loader import load_project
from scada_web.simulator import SerialBus
from scada_web.simulator.simulation import Simulation


class TrainingRig:
    def __init__(self):
        self.now_s = 0.0
        project = load_project(DEMO_PROJECT.parent / "examples" / "training-rig")
        self.simulation = Simulation(project, lambda: self.now_s)

    def device(self, name):
        return self.simulation.signals[name].device

    def write(self, tag_id, value, then_s=0.0):
        tag = self.simulation.tag(tag_id)
        function, data = (5, 0xFF00 * value) if tag.point.table == "coil" else (6, value)
        request = bytes([function]) + tag.point.address.to_bytes(2) + data.to_bytes(2)
        assert self.device(tag.device).answer(request) == request
        self.wait(then_s)

    def pulse(self, tag_id, duration_s=1.0):
        self.write(tag_id, 1, duration_s)
        self.write(tag_id, 0)

    def wait(self, duration_s):
        self.now_s += duration_s
        self.simulation.advance()

    def read(self, device, *names):
        places = [self.simulation.tag(f"{device}.{name}").point.place for name in names]
        return [self.device(device).cells(table)[address] for table, address in places]


@pytest.fixture
def rig():
    return TrainingRig()


def test_the_conveyors_acceptance_run(rig):
    rig.write("conveyor.belt", 1)
    rig.write("conveyor.gate1", 1)
    rig.pulse("conveyor.pusher")
    rig.write("conveyor.gate1", 0)
    rig.pulse("conveyor.pusher")
    rig.write("conveyor.belt", 0)
    replies = SerialBus(rig.device("conveyor")).take(bytearray.fromhex("01 03 00 64 00 04 05 D6"))
    assert replies == [bytes.fromhex("01 03 08 00 03 00 01 00 00 00 01 5A D7")]


def test_the_conveyor_ignores_wrong_pulses_and_latches_an_overflow(rig):
    rig.pulse("conveyor.pusher", 0.4)
    rig.pulse("conveyor.pusher", 2.6)
    rig.write("conveyor.magazine", 99)
    assert rig.read("conveyor", "magazine") == [5]
    rig.write("conveyor.belt", 1)
    rig.write("conveyor.gate2", 1)
    for _ in range(5):
        rig.pulse("conveyor.pusher")
    assert rig.read("conveyor", "magazine", "bin2", "bin2_full", "fault") == [1, 3, 1, 1]
    rig.simulation.hold("conveyor.reset_button", True)
    assert rig.read("conveyor", "magazine", "bin2", "fault") == [5, 0, 0]


def test_the_fan_follows_its_mode(rig):
    for mode, rpm in enumerate([0, 150, 500, 1000, 1500]):
        rig.write("fan.mode", mode, then_s=10)
        assert rig.read("fan", "speed", "running_time", "target") == [rpm, 10 * mode, rpm]
    assert rig.device("fan").answer(bytes.fromhex("06 0003 0005")) == b"\x86\x03"


@pytest.mark.parametrize(
    ("mode", "step_s", "expected"), [(1, 1, "RRRRRRYYYGGGGGGYYYR"), (2, 0.5, "Y-Y-")]
)
def test_the_light_column(rig, mode, step_s, expected):
    rig.write("lights.mode", mode)
    for lit in expected:
        assert rig.read("lights", "red", "yellow", "green") == [lamp == lit for lamp in "RYG"]
        rig.wait(step_s)


def test_the_press_marks_a_part_and_stops_past_a_limit(rig):
    rig.pulse("press.move_right", 8)
    rig.pulse("press.stroke", 0.1)
    assert rig.read("press", "at_press", "stroking", "marked") == [1, 1, 0]
    rig.wait(2)
    assert rig.read("press", "stroking", "part_marked", "marked") == [0, 1, 1]
    rig.pulse("press.move_right", 2)
    rig.pulse("press.move_left", 2)
    assert rig.read("press", "right_limit", "emergency_stop", "position") == [1, 1, 1000]
    rig.pulse("press.reset")
    rig.write("press.move_left", 1, then_s=5)
    rig.write("press.move_right", 1, then_s=5)
    assert rig.read("press", "emergency_stop", "at_middle") == [0, 1]
