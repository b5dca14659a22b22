import pytest
from asyncua import ua

from drivers.readings import Flaw, Quality
from scada_web.core.database import open_database
from scada_web.core.times import to_datetime, to_ms
from scada_web.historian.ingest.batcher import SEAL_AFTER_MS, Batcher
from scada_web.links.opcua import limits
from tests.support.archive import T0, batch
from tests.support.plants.ua_server import node, running_rig, shown

TAG = "idle.flow"
GAP, FAULT = Flaw(Quality.STALE, "no reply"), Flaw(Quality.BAD, "open circuit")
EARLY = [(100, 1), (200, 2), (200, 3), (200, 4), (300, GAP), (400, FAULT), (500, 5)]
SHOWN = [*EARLY[:4], (300, "BadNoCommunication"), (400, "Bad"), (500, 5)]
LONG = [(10_000 + step, step) for step in range(1500)]
NO_BOUND = "BadBoundNotFound"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """Most of the history is sealed in chunks, and its end is in the head."""
    folder = tmp_path_factory.mktemp("plant")
    (folder / "data").mkdir()
    engine, now_ms = open_database(f"sqlite:///{folder}/data/scada.db"), T0
    writer = Batcher(engine, lambda: now_ms)
    for part in (EARLY + LONG[:700], LONG[700:1400], LONG[1400:]):
        now_ms += SEAL_AFTER_MS
        while writer.seal_next():
            pass
        writer.add([batch(offset_ms, {TAG: outcome}) for offset_ms, outcome in part])
        writer.commit()
    engine.dispose()
    with running_rig(folder) as running:
        yield running


def details(start, end, count=0, bounds=False):
    start, end = (ua.get_win_epoch() if at is None else to_datetime(T0 + at) for at in (start, end))
    return ua.ReadRawModifiedDetails(False, start, end, count, bounds)


async def pages(client, asked):
    found, point = [], None
    while point or not found:
        result = await node(client, TAG).history_read(asked, point)
        result.StatusCode.check()
        point = result.ContinuationPoint
        found.append([plain(each) for each in result.HistoryData.DataValues])
    return found


def plain(data_value):
    value, code = shown(data_value)
    return to_ms(data_value.SourceTimestamp) - T0, value if code == "Good" else code


async def test_ranges_bounds_and_directions_in_pages_of_any_size(rig):
    async with rig.session() as client:
        for start, end, bounds, expected in [
            (0, 1000, False, SHOWN),
            (1000, 0, False, SHOWN[::-1]),
            (100, 300, False, SHOWN[:4]),
            (300, 100, False, SHOWN[4:0:-1]),
            (200, 200, False, SHOWN[1:4]),
            (600, 700, False, []),
            (150, 350, True, SHOWN[:6]),
            (350, 150, True, SHOWN[5::-1]),
            (50, 100, True, [(50, NO_BOUND), (100, 1)]),
            (100, 50, True, [(100, 1), (50, NO_BOUND)]),
        ]:
            for count in (0, 1, 2):
                found = await pages(client, details(start, end, count, bounds))
                assert [each for page in found for each in page] == expected, (start, end, count)
                assert max(map(len, found)) <= (count or len(SHOWN))


async def test_an_open_end_gives_just_the_number_asked_for(rig):
    async with rig.session() as client:
        assert await pages(client, details(300, None, 2)) == [SHOWN[4:6]]
        assert await pages(client, details(None, 450, 2)) == [SHOWN[5:3:-1]]
        with pytest.raises(ua.uaerrors.BadHistoryOperationInvalid):
            await pages(client, details(300, None))


async def test_replies_are_bounded_and_join_up_across_chunks_and_head(rig, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RESULTS_PER_REPLY", 400)
    async with rig.session() as client:
        for start, end, expected in [(10_000, 11_500, LONG), (11_499, 9_999, LONG[::-1])]:
            found = await pages(client, details(start, end))
            assert list(map(len, found)) == [400, 400, 400, 300]
            assert [each for page in found for each in page] == expected


async def test_a_continuation_point_works_once_and_in_its_own_session(rig):
    asked = details(0, 1000, 1)
    async with rig.session() as client, rig.session() as other:
        point = (await node(client, TAG).history_read(asked)).ContinuationPoint
        codes = [
            (await node(each, TAG).history_read(asked, point)).StatusCode.name
            for each in (other, client, client)
        ]
    assert codes == ["BadContinuationPointInvalid", "Good", "BadContinuationPointInvalid"]


async def test_aggregates_are_refused(rig):
    async with rig.session() as client:
        result = await node(client, TAG).history_read(ua.ReadProcessedDetails())
    assert result.StatusCode.name == "BadHistoryOperationUnsupported"
