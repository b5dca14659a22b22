"""The judgement, through a real archive, against a simple meter whose use is known."""

import os
import random

import numpy as np
import pytest

from scada_web.core.database import open_database
from scada_web.historian.counters.history import CounterHistory
from scada_web.historian.counters.recording import record_replacement
from scada_web.historian.counters.replacements import Replacement
from scada_web.project.model import ComputedPoint, CounterLimits, Tag
from tests.support.archive import T0, UTC
from tests.support.plants.counters import HOUR, MINUTE, TAG, TrueMeter

SEEDS = range(int(os.environ.get("SCADA_COUNTER_SEEDS", "12")))
WEEK = 168 * HOUR
ERROR = 0.001  # each step of the clock takes a millisecond, in which the meter counts


@pytest.fixture
def engine(tmp_path):
    opened = open_database(f"sqlite:///{tmp_path}/scada.db")
    yield opened
    opened.dispose()


def history_of(meter, max_per_hour=None):
    limits = CounterLimits(meter.modulus, max_per_hour)
    tag = Tag("meter", "energy", ComputedPoint(type="float"), counter=limits)
    return CounterHistory(meter.engine, TAG, tag, 0, T0 + meter.now_ms)


def figure(history, from_ms, to_ms):
    """What was used, and whether that is given as exact."""
    edges = T0 + np.array([from_ms, to_ms])
    amounts = history.consumption(edges).over(edges[:1], edges[1:])
    return amounts.used[0], amounts.known_ms[0] == to_ms - from_ms


@pytest.mark.parametrize("max_per_hour", [None, 150])
@pytest.mark.parametrize("error_ms", [-62 * HOUR, -T0, -WEEK, 520 * WEEK, HOUR, 0])
def test_whatever_the_clock_shows_at_a_start_nothing_is_lost(engine, error_ms, max_per_hour):
    meter = TrueMeter(engine, 5000, 120)
    meter.run(15 * MINUTE)
    meter.stop()
    meter.wait(62 * HOUR)
    meter.error_ms = error_ms
    meter.start()
    meter.run(32_000, every_ms=1000)
    meter.step_clock(0)
    meter.run(940_000, every_ms=10_000)
    meter.save()
    used, _ = figure(history_of(meter, max_per_hour), 0, meter.now_ms)
    assert used == pytest.approx(7502.4, abs=ERROR)


class Story:
    """Random things that happen to a meter. Each is followed by some quiet counting."""

    def __init__(self, engine, seed):
        self.random = random.Random(seed)
        modulus = self.random.choice([None, 10_000, 100_000])
        start = (modulus or 50_000) - self.random.randrange(100, 1500)
        self.meter = TrueMeter(engine, start, 200, modulus)
        self.max_per_hour = self.random.choice([None, 250])
        self.records, self.quiet_ms = [], [0]
        self.is_knowable = True
        self._count()
        for _ in range(self.random.randint(1, 5)):
            self.random.choice([self._outage, self._replace, self._wrong_start, self._step])()
            self._count()
        self.meter.save()

    def _count(self):
        self.meter.per_hour = self.random.choice([160, 180, 200])
        self.meter.run(self.random.randint(150, 200) * MINUTE)
        self.quiet_ms.append(self.meter.now_ms)

    def _outage(self):
        hours = self.random.choice([1, 3, 70])
        self.meter.lose_contact()
        self.meter.wait(hours * HOUR)
        self.is_knowable &= hours < 70 or not self.meter.modulus

    def _replace(self):
        meter, outage_ms = self.meter, self.random.choice([0, HOUR, 3 * HOUR])
        if outage_ms:
            meter.lose_contact()
        meter.wait(outage_ms + 1000)
        closing, turn = meter.shown, meter.modulus or 100_000
        # A new meter that starts just ahead of the old one cannot be told from it by anybody.
        meter.reading = (closing + turn * self.random.uniform(0.3, 0.9)) % turn
        if self.random.random() < 0.5:
            self.records.append(Replacement(T0 + meter.now_ms, closing, meter.shown))
        else:
            self.is_knowable = False

    def _wrong_start(self):
        meter, off_ms = self.meter, self.random.choice([MINUTE, 2 * HOUR, 9 * HOUR])
        meter.stop()
        meter.wait(off_ms)
        meter.error_ms = self.random.choice([-off_ms, -T0, -WEEK, 200 * WEEK])
        meter.start()
        meter.run(self.random.choice([1, 20]) * MINUTE)
        meter.step_clock(0)

    def _step(self):
        self.meter.step_clock(self.random.choice([-WEEK, -HOUR, HOUR, 200 * WEEK]))
        self.meter.run(self.random.choice([2, 30]) * MINUTE)
        self.meter.step_clock(0)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_figure_is_the_truth_or_is_incomplete_and_below_it(engine, seed):
    story = Story(engine, seed)
    meter, history = story.meter, history_of(story.meter, story.max_per_hour)
    for record in story.records:
        record_replacement(history, record, UTC)

    parts = []
    for from_ms, to_ms in zip(story.quiet_ms, story.quiet_ms[1:], strict=False):
        used, is_exact = figure(history, from_ms, to_ms)
        truth = meter.used_by[to_ms] - meter.used_by[from_ms]
        assert used <= truth + ERROR
        assert not is_exact or used == pytest.approx(truth, abs=ERROR)
        parts.append(used)

    end_ms = story.quiet_ms[-1]
    whole, _ = figure(history, 0, end_ms)
    assert whole == round(sum(parts), 6)
    assert not story.is_knowable or whole == pytest.approx(meter.used_by[end_ms], abs=ERROR)
    cut_ms = story.random.randrange(1, end_ms)
    assert whole == round(figure(history, 0, cut_ms)[0] + figure(history, cut_ms, end_ms)[0], 6)
