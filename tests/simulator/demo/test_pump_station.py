import pytest

from drivers.oven.simulation import read_float
from scada_web.simulator.demo.pump_station import PumpStation

ETA, RFR, LCR, HMIS, RTH, SHAFT_POWER = 3201, 3202, 3204, 3240, 3245, 3292
LEVEL, DISCHARGE, FLOW = 1, 3, 4


class Bench:
    def __init__(self):
        self.now_s = 0.0
        self.station = PumpStation(lambda: self.now_s)
        self.registers = self.station.drive.holding

    def seconds(self, count):
        for _ in range(count):
            self.now_s += 1
            self.station.advance()
            yield

    def input(self, channel):
        return read_float(self.station.sensors.get("rEAd", channel=channel))


@pytest.fixture
def bench():
    return Bench()


def test_the_loops_hold_pressure_level_and_warmth_while_demand_moves(bench):
    station = bench.station
    rows = [
        (*map(bench.input, (DISCHARGE, LEVEL, FLOW)), read_float(station.thermostat.get("PV")))
        for _ in bench.seconds(600)
    ]
    pressure, level, flow, room = ((min(column), max(column)) for column in zip(*rows, strict=True))
    assert pressure == pytest.approx((4, 4), abs=0.2)
    assert level == pytest.approx((55, 85), abs=2)
    assert flow == pytest.approx((45, 92), abs=6)
    assert room == pytest.approx((17, 19), abs=0.3)


def test_a_stop_follows_the_ramp_and_both_status_registers_agree(bench):
    assert (bench.registers[ETA], bench.registers[HMIS]) == (0x0637, 4)
    bench.station.plc.set("coil", 0, 0)
    seen = [[bench.registers[each] for each in (RFR, ETA, HMIS)] for _ in bench.seconds(20)]
    assert seen[0][0] - seen[1][0] == 50  # 50 Hz in 10 s
    assert seen[1][1:] == [0x0237, 6]
    assert seen[-1] == [0, 0x0233, 2]
    assert (bench.registers[LCR], bench.input(FLOW)) == (0, 0)

    bench.station.plc.set("coil", 0, 1)
    states = [bench.registers[HMIS] for _ in bench.seconds(30)]
    assert (states[0], states[-1]) == (5, 4)


def test_the_pump_is_as_efficient_as_a_real_one(bench):
    for _ in bench.seconds(100):
        water_kw = bench.input(FLOW) * (bench.input(DISCHARGE) - bench.input(2)) / 36
        assert 0.5 < water_kw / (bench.registers[SHAFT_POWER] / 10) < 0.8


def test_run_time_counts_seconds_but_not_those_the_computer_slept(bench):
    before = bench.registers[RTH]
    list(bench.seconds(10))
    assert bench.registers[RTH] - before == pytest.approx(10, abs=1)
    bench.now_s += 36_000
    bench.station.advance()
    assert bench.registers[RTH] - before == pytest.approx(15, abs=1)


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        ("03 0C8A 0001", "83 02"),  # 3210 alone
        ("03 0C80 0002", "03 04 8000 0637"),  # 3200 is unused
        ("04 0C81 0001", "84 01"),
        ("06 0C81 0000", "86 04"),  # read-only
        ("06 2329 0032", "06 2329 0032"),  # ACC
    ],
)
def test_the_drive_has_the_quirks_of_its_model(bench, request_, reply):
    assert bench.station.drive.answer(bytes.fromhex(request_)) == bytes.fromhex(reply)
