"""A project of 50,000 tags, with enough history for the largest queries. Its line is off."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sqlalchemy import Engine, insert, select

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.core.database import open_database, reading, writing
from scada_web.core.readings import Batch
from scada_web.core.times import iso_utc, now_ms
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.storage.head import SHARD_SIZE, pack_head
from scada_web.historian.storage.samples import FLOAT, Ints, Samples
from scada_web.historian.storage.sealing import seal
from scada_web.historian.storage.tables import event_table, head_table, tag_table

DAY_MS = 86_400_000
END_MS = (now_ms() // DAY_MS - 1) * DAY_MS
TAGS = [f"d{device}.t{tag}" for device in range(500) for tag in range(100)]
MANY = TAGS[:1000]  # each with 4,000 samples in the last day
DEEP = TAGS[1000:1020]  # each with 300,000 samples in the last year
TEXTS = TAGS[1020:1024]  # each with 40,000 texts of 4,096 characters in the last day
LAST_DAY = f"from={iso_utc(END_MS - DAY_MS)}&to={iso_utc(END_MS)}"
LAST_YEAR = f"from={iso_utc(END_MS - 365 * DAY_MS)}&to={iso_utc(END_MS)}"


def project_text(tag_keys: str = "", more: str = "") -> str:
    tags = "".join(f"      t{n}: {{holding: {n}{tag_keys}}}\n" for n in range(100))
    keys = "    line: lan\n    protocol: modbus-tcp\n    address: 1\n    tags:\n"
    devices = "".join(f"  d{n}:\n{keys}{tags}" for n in range(500))
    return f'{more}lines:\n  lan: {{tcp: "127.0.0.1:1", enabled: false}}\ndevices:\n{devices}'


def seed(folder: Path) -> str:
    """Returns an admin's token."""
    engine = open_database(f"sqlite:///{folder}/data/scada.db")
    writer = Batcher(engine, now_ms)
    writer.add([Batch(tuple(TAGS), END_MS - 366 * DAY_MS, [0] * len(TAGS))])
    writer.commit()
    for tag in MANY:
        _store(engine, tag, _numbers(_times(4000, 1)))
    for tag in DEEP:
        _store(engine, tag, _numbers(_times(300_000, 365)))
    for tag in TEXTS:
        for times in np.array_split(_times(40_000, 1), 20):
            _store(engine, tag, Samples.of(times, [f"{time_ms:04096}" for time_ms in times]))
    event = {"time_ms": END_MS, "kind": "error", "source": "d0", "message": "ї" * 10_000}
    with writing(engine) as connection:
        connection.execute(insert(event_table), [event] * 3000)
    token = Accounts(engine).create_token("sweep", Role.ADMIN)
    engine.dispose()
    return token


def listed(tags: Sequence[str]) -> str:
    return "tags=" + ",".join(tags)


def _times(count: int, days: int) -> Ints:
    return END_MS - np.arange(count, 0, -1) * (days * DAY_MS // count)


def _numbers(times: Ints) -> Samples:
    values = np.random.default_rng(0).random(len(times))
    return Samples(times, np.full(len(times), FLOAT, np.uint8), values.view(np.int64))


def _store(engine: Engine, tag: str, samples: Samples) -> None:
    with reading(engine) as connection:
        tag_id = connection.scalars(select(tag_table.c.id).where(tag_table.c.name == tag)).one()
    with writing(engine) as connection:
        rows = list(pack_head(np.full(len(samples), tag_id), samples))
        connection.execute(insert(head_table), rows)
    seal(engine, tag_id // SHARD_SIZE)
