"""A damaged row costs its own samples, which are a gap before it is set aside and after."""

import base64
import json
import random
import struct

import numpy as np
import pytest
from sqlalchemy import select, text, update

from scada_web.core.database import reading, writing
from scada_web.historian.backup.verify import Verification
from scada_web.historian.ingest.repair import check_page
from scada_web.historian.query.aggregate import timeline
from scada_web.historian.query.reader import Reader, read_moment
from scada_web.historian.query.request import ALL_TIME, TimeRange
from scada_web.historian.storage import retention
from scada_web.historian.storage.samples import join
from scada_web.historian.storage.tables import (
    chunk_data_table,
    chunk_table,
    event_table,
    expired_table,
    head_table,
    set_aside_table,
)
from scada_web.project.model import ArchiveSettings
from tests.support.archive import T0, batch, on_sqlite, plain

WHOLE = [(0, 1.5), (1000, 2.5), (2000, 3.5)]
WITH_GAP = [(0, 1.5), (1000, "stale"), (2000, 3.5)]
BYTES = {
    "flipped": lambda data: data[:-9] + bytes([data[-9] ^ 4]) + data[-8:],
    "truncated": lambda data: data[:-3],
    "empty": lambda _: b"",
    "garbage": lambda data: bytes(range(len(data))),
    "unknown version": lambda data: b"\x63" + data[1:],
    "huge count": lambda data: data[:1] + b"\xff" * 4 + data[5:],
    "huge frame": lambda data: data[:9] + b"\xe4" + struct.pack("<Q", 2**40) + data[11:],
}


def execute(bench, statement):
    with writing(bench.engine) as connection:
        connection.execute(text(statement) if isinstance(statement, str) else statement)


def errors(bench):
    return [row["message"] for row in bench.rows(event_table) if row["kind"] == "error"]


def losses(bench, folder):
    return [
        (loss.tags, loss.from_ms - T0, loss.to_ms - T0, loss.sample_count, is_set_aside)
        for loss, is_set_aside in Verification(folder, bench.engine)
    ]


def as_in_release_1(bench):
    execute(bench, "UPDATE archive_head SET slots = NULL, checksum = NULL, data_checksum = NULL")
    execute(bench, "UPDATE archive_chunks SET checksum = NULL, data_checksum = NULL")


def write_three_rows(bench):
    bench.commit(batch(0, {"a.x": 1.5, "a.y": 7}))
    for pair in WHOLE[1:]:
        bench.write("a.x", [pair])


def write_three_chunks(bench):
    for first in 0, 600, 1200:
        bench.write("a.x", [(1000 * n, n + 0.5) for n in range(first, first + 600)])
        bench.seal()


def assert_gap_then_set_aside(bench, folder, samples, lost):
    """`lost` is the tags, the two times and the count."""
    middle_ms = (lost[1] + lost[2]) // 2
    for is_set_aside in False, True:
        assert losses(bench, folder) == [(*lost, is_set_aside)]
        assert bench.stored("a.x") == samples
        assert bench.history("a.x", middle_ms, middle_ms + 1) == [(middle_ms, "stale")]
        moment = read_moment(bench.engine, {"a.x": 0}, T0 + middle_ms, T0)
        assert [value for _, value in plain(moment["a.x"])] == ["stale"]
        span = TimeRange(T0, T0 + samples[-1][0])
        assert plain(join(list(timeline(bench.engine, 0, span, span.to_ms))))[:-1] == samples
        bench.seal()
    assert len(errors(bench)) == 1
    assert "is damaged" in errors(bench)[0]
    assert not bench.rows(head_table)


@on_sqlite
@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("harm", BYTES)
def test_a_head_row_with_damaged_bytes_is_a_gap(bench, tmp_path, harm, is_old):
    write_three_rows(bench)
    if is_old:
        as_in_release_1(bench)
    data = BYTES[harm](bench.rows(head_table)[1]["data"])
    execute(bench, update(head_table).filter_by(id=2).values(data=data))
    tags = ("a.x", "a.y") if is_old else ("a.x",)  # an old row does not say whose samples it held
    assert_gap_then_set_aside(bench, tmp_path, WITH_GAP, (tags, 1000, 1000, 1))
    assert bench.stored("a.y") == [(0, 7), (1000, "stale")][: 1 + is_old]
    [kept] = bench.rows(set_aside_table)
    assert base64.b64decode(json.loads(kept["content"])["data"]["base64"]) == data


@on_sqlite
@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        "count = 9223372036854775807",
        "count = 'x'",
        "start_ms = 1e30",
        "end_ms = 5",
        "start_ms = ''",
    ],
)
def test_a_head_row_with_a_wrong_column_is_a_gap_at_its_true_time(bench, tmp_path, change, is_old):
    write_three_rows(bench)
    if is_old:
        as_in_release_1(bench)
    execute(bench, f"UPDATE archive_head SET {change} WHERE id = 2")
    bench.restart()
    assert bench.history("a.x", 1500, 1501) == [(1500, "stale")]
    assert_gap_then_set_aside(bench, tmp_path, WITH_GAP, (("a.x",), 1000, 1000, 1))


def test_a_row_in_the_wrong_shard_is_found_and_given_to_no_other_tag(bench):
    bench.commit(batch(0, {"a.x": 1.5} | {f"b.t{n}": 0 for n in range(300)}))
    for pair in WHOLE[1:]:
        bench.write("a.x", [pair])
    execute(bench, update(head_table).filter_by(start_ms=T0 + 1000).values(shard=1))
    assert bench.stored("b.t255") == [(0, 0)]
    bench.writer.seal_next()
    assert (bench.stored("a.x"), bench.stored("b.t255")) == (WITH_GAP, [(0, 0)])


AROUND_CHUNK = [
    *((1000 * n, n + 0.5) for n in range(600)),
    (600_000, "stale"),
    (1_199_000, "stale"),
    *((1000 * n, n + 0.5) for n in range(1200, 1800)),
]
LOST_CHUNK = (("a.x",), 600_000, 1_199_000, 600)


@on_sqlite
@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("harm", BYTES)
def test_a_chunk_with_damaged_bytes_is_a_gap(bench, tmp_path, harm, is_old):
    write_three_chunks(bench)
    if is_old:
        as_in_release_1(bench)
    data = BYTES[harm](bench.rows(chunk_data_table)[1]["data"])
    execute(bench, update(chunk_data_table).filter_by(id=2).values(data=data))
    assert_gap_then_set_aside(bench, tmp_path, AROUND_CHUNK, LOST_CHUNK)


@on_sqlite
@pytest.mark.parametrize(
    "change", [{"count": 599}, {"start_ms": T0 * 2}, {"max": 1e6}, {"data_id": 3}, {"data_id": 99}]
)
def test_a_chunk_with_a_wrong_column_is_a_gap(bench, tmp_path, change):
    write_three_chunks(bench)
    execute(bench, update(chunk_table).filter_by(data_id=2).values(change))
    assert (600_000, "stale") in bench.history("a.x", 0, 1_800_000, points=1)
    assert_gap_then_set_aside(bench, tmp_path, AROUND_CHUNK, LOST_CHUNK)


@on_sqlite
@pytest.mark.parametrize("change", [{"end_ms": T0 * 2}, {"end_ms": 5}, {"tag_id": 64}])
def test_a_chunk_that_is_filed_in_the_wrong_place_is_searched_out(bench, tmp_path, change):
    write_three_chunks(bench)
    execute(bench, update(chunk_table).filter_by(data_id=2).values(change))
    assert bench.stored("a.x")[-1] == AROUND_CHUNK[-1]
    assert losses(bench, tmp_path) == [(*LOST_CHUNK, False)]
    bench.seal()
    assert bench.stored("a.x") == AROUND_CHUNK


@on_sqlite
def test_late_samples_and_sealing_go_on_over_a_damaged_chunk(bench, monkeypatch):
    write_three_chunks(bench)
    monkeypatch.setattr("scada_web.historian.ingest.repair.DamageSearch.step", lambda *_: None)
    execute(bench, "DELETE FROM archive_chunk_data WHERE id > 1")
    bench.insert([batch(700_000, {"a.x": 9.5})]).result(0)
    bench.write("a.x", [(1_500_000, 8.5)])
    bench.seal()
    assert [value for _, value in bench.stored("a.x")[600:]] == [
        *("stale", 9.5, "stale"),
        *("stale", 8.5, "stale"),
    ]
    assert (len(errors(bench)), bench.rows(head_table)) == (2, [])


def test_retention_goes_on_and_keeps_no_damaged_summary(bench, tmp_path, monkeypatch):
    write_three_chunks(bench)
    monkeypatch.setattr(retention, "_age_limit", lambda *_: retention._AgeLimit(T0 * 2, []))
    execute(bench, update(chunk_table).filter_by(data_id=2).values(max=1e6))
    while bench.writer.db_writer.clean_up(ArchiveSettings(url="", retention_s=1)):
        pass
    assert (bench.rows(chunk_table), len(bench.rows(expired_table))) == ([], 2)
    execute(bench, update(expired_table).filter_by(data_id=3).values(last=1300.0))
    assert bench.history("a.x", 1_300_000, 1_900_000)[-1][1] == "stale"
    bench.seal()
    assert losses(bench, tmp_path) == [
        (*LOST_CHUNK, True),
        (("a.x",), 1_200_000, 1_799_000, 600, True),
    ]


def flipped(value, chance):
    if isinstance(value, float):  # not in the last digits, which some databases round
        return (
            (np.float64(value).view(np.uint64) ^ np.uint64(1 << chance.randrange(24, 62)))
            .view(np.float64)
            .item()
        )
    if isinstance(value, int):
        return value ^ 1 << chance.randrange(62)
    raw = bytearray(value.encode() if isinstance(value, str) else value)
    raw[chance.randrange(len(raw))] ^= 1 << chance.randrange(7 if isinstance(value, str) else 8)
    return raw.decode() if isinstance(value, str) else bytes(raw)


@on_sqlite
@pytest.mark.parametrize("is_old", [False, True])
def test_a_flipped_bit_never_gives_a_wrong_value(bench, is_old):
    chance = random.Random(15)
    values = [chance.choice([chance.random(), n, f"т{n}"]) for n in range(60)]
    pairs = [(1000 * n, value) for n, value in enumerate(values)]
    bench.write("a.x", pairs[:40])
    bench.seal()
    bench.write("a.x", pairs[40:])
    if is_old:
        as_in_release_1(bench)
    for _ in range(600):
        table = chance.choice([head_table, chunk_table, chunk_data_table])
        with reading(bench.engine) as connection:  # it is rolled back
            row = connection.execute(select(table)).mappings().one()
            names = [name for name in row if row[name] is not None and name != "id"]
            name = chance.choice(names + ["data"] * 5 * ("data" in row))
            connection.execute(update(table).values({name: flipped(row[name], chance)}))
            read = plain(Reader(connection).samples(0, ALL_TIME))
            assert {pair for pair in read if pair[1] != "stale"} <= set(pairs)
            found = [
                check_page(connection, each, None).damaged for each in (head_table, chunk_table)
            ]
            if not is_old:
                assert any(found), (table.name, name)
            elif name not in ("shard", "tag_id"):  # in release 1 no check covers these
                assert any(found) or read == pairs, (table.name, name)
