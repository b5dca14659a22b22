from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada_web.control.results import RefusalCause, WriteRefused
from scada_web.core.times import iso_utc, to_datetime, to_ms
from scada_web.links.mqtt.commands import Command, CommandFilter, parse_command

NOW_MS = 1_767_323_045_000


def made_at(time_ms):
    return Command(value=1, time=to_datetime(time_ms))


@pytest.mark.parametrize(
    "time", ['"2026-01-02T03:04:05Z"', '"2026-01-02 05:04:05+02:00"', NOW_MS, NOW_MS / 1000]
)
def test_time_is_read_as_senders_write_it(time):
    assert to_ms(parse_command(f'{{"value": 1, "time": {time}}}'.encode()).time) == NOW_MS


@pytest.mark.parametrize(
    ("payload", "named"),
    [
        (b"21.5", "object"),
        (b"\xff", "Invalid JSON"),
        (b"[" * 4000, "Invalid JSON"),
        (b'{"value": 1}', "`time`"),
        (b'{"value": 1, "time": "2026-01-02T03:04:05"}', "timezone"),
        (b'{"value": 1, "time": 1, "pulse": 2}', "`pulse`"),
    ],
    ids=range(6),
)
def test_a_malformed_command_is_told_what_is_expected(payload, named):
    with pytest.raises(WriteRefused, match=f"expected JSON such as .*{named}"):
        parse_command(payload)


@given(st.binary() | st.floats().map(lambda time: f'{{"value": 1, "time": {time}}}'.encode()))
def test_junk_is_refused_and_nothing_else(payload):
    with pytest.raises(WriteRefused):
        CommandFilter(NOW_MS).admit(parse_command(payload), NOW_MS)


@pytest.mark.parametrize("age_ms", [5001, -2001])
def test_a_command_counts_only_near_its_time(age_ms):
    gate = CommandFilter(NOW_MS - 60_000)
    gate.admit(made_at(NOW_MS - 5000), NOW_MS)
    gate.admit(made_at(NOW_MS + 2000), NOW_MS)
    with pytest.raises(WriteRefused, match=iso_utc(NOW_MS)):
        gate.admit(made_at(NOW_MS - age_ms), NOW_MS)


def test_the_rate_is_limited():
    gate = CommandFilter(0)
    for _ in range(10):
        gate.admit(made_at(NOW_MS), NOW_MS)
    with pytest.raises(WriteRefused) as refusal:
        gate.admit(made_at(NOW_MS), NOW_MS + 999)
    assert refusal.value.cause is RefusalCause.TOO_SOON
    gate.admit(made_at(NOW_MS), NOW_MS + 1000)


@given(st.integers(-5000, 2000), st.lists(st.tuples(st.integers(0, 4000), st.booleans())))
def test_no_redelivery_or_reconnection_admits_a_command_twice(lead_ms, deliveries):
    gate, now_ms, admitted = CommandFilter(0), NOW_MS, 0
    for wait_ms, reconnects in [(0, False), *deliveries]:
        now_ms += wait_ms
        gate = CommandFilter(now_ms) if reconnects else gate
        if not gate.is_copy("topic", b"same", now_ms):
            with suppress(WriteRefused):
                gate.admit(made_at(NOW_MS + lead_ms), now_ms)
                admitted += 1
    assert admitted == 1
