from hypothesis import given
from hypothesis import strategies as st

from scada_web.runtime.redundancy.lease import (
    LEASE_S,
    STAND_DOWN_AFTER_S,
    TAKEOVER_AFTER_S,
    Lease,
    TakeoverTimer,
)


class Clock:
    def __init__(self):
        self.now_s = 0.0

    def __call__(self):
        return self.now_s


def test_it_stands_down_with_time_to_spare_and_then_runs_out():
    clock = Clock()
    lease = Lease(0, clock)
    seen = []
    for clock.now_s in (STAND_DOWN_AFTER_S - 0.01, STAND_DOWN_AFTER_S, LEASE_S - 0.01, LEASE_S):
        seen.append((lease.is_ending, lease.is_held))
    assert seen == [(False, True), (True, True), (True, True), (True, False)]


def test_it_counts_from_when_the_beat_was_sent():
    clock = Clock()
    lease = Lease(0, clock)
    clock.now_s = 3
    lease.renew(sent_s=1)
    assert lease.left_s == LEASE_S - 2


def test_a_beat_after_a_freeze_does_not_bring_it_back():
    clock = Clock()
    lease = Lease(0, clock)
    clock.now_s = 60
    lease.renew(sent_s=60)
    assert (lease.is_ending, lease.is_held) == (True, False)


def test_one_that_is_given_up_is_not_renewed():
    clock = Clock()
    lease = Lease(0, clock)
    lease.give_up()
    clock.now_s = 1
    lease.renew(sent_s=1)
    assert (lease.is_ending, lease.left_s) == (True, LEASE_S - 1)
    lease.end()
    assert not lease.is_held


def test_each_new_beat_starts_the_takeover_timer_again():
    clock = Clock()
    takeover_timer = TakeoverTimer(clock)
    left = [
        takeover_timer.left_s(beat)
        for clock.now_s, beat in [(1, "a"), (3, "a"), (4, "b"), (5, "b")]
    ]
    assert left == [TAKEOVER_AFTER_S, TAKEOVER_AFTER_S - 2, TAKEOVER_AFTER_S, TAKEOVER_AFTER_S - 1]


DELAY = st.floats(0, 6)


@given(st.lists(st.tuples(DELAY, DELAY, DELAY), min_size=1), st.floats(0.95, 1.05), st.floats(0, 9))
def test_no_takeover_timer_ends_within_a_lease_whatever_the_delays(beats, rate, later_s):
    """The lock is freed straight after the last beat, and the other's clock is off by a lot."""
    clock = Clock()
    lease, takeover_timer = Lease(0, clock), TakeoverTimer(lambda: 12345 + rate * clock())
    for number, (pause_s, there_s, back_s) in enumerate(beats):
        sent_s = clock.now_s = clock.now_s + pause_s
        clock.now_s += there_s
        takeover_timer.left_s(number)
        clock.now_s += back_s
        lease.renew(sent_s)
    clock.now_s += later_s
    assert not (lease.is_held and takeover_timer.left_s(len(beats) - 1) <= 0)
