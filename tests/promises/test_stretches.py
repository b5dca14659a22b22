"""Chunks and head rows of format 2, with the record of a clock that was a week early for 8 s."""

import pytest

from scada_web.core.database import open_database
from scada_web.historian.query.aggregate import timeline
from scada_web.historian.query.request import ALL_TIME
from scada_web.historian.storage.samples import BOOL, join
from tests.promises.test_stored import STORED, unpack
from tests.support.archive import T0


def test_misdated_samples_keep_their_order_and_real_times(tmp_path):
    folder = unpack(STORED / "stretches", tmp_path / "project")
    engine = open_database(f"sqlite:///{folder / 'data/scada.db'}")
    samples = join(list(timeline(engine, 0, ALL_TIME, T0 + 86_400_000)))
    engine.dispose()
    good = samples[samples.codes >= BOOL]
    seconds = range(8 * 3600 + 64, 8 * 3600 + 92, 4)
    assert good.times.tolist() == [T0 + 1000 * second for second in seconds]
    assert good.values() == pytest.approx([5000 + second / 30 for second in seconds])
