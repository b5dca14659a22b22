"""What tags read at one past moment."""

from collections.abc import Mapping

from sqlalchemy import Engine

from scada_web.historian.query.reader import read_archive
from scada_web.historian.storage.samples import NO_SAMPLES, Samples


def read_moment(
    engine: Engine, tags: Mapping[str, int | None], time_ms: int, present_ms: int
) -> dict[str, Samples]:
    """The sample in force of each tag, if it has one. The outlines of expired data do not count."""
    with read_archive(engine) as reader:
        ids = sorted(tag_id for tag_id in tags.values() if tag_id is not None)
        found = {
            tag_id: reader.in_force(tag_id, time_ms, reader.lapse(tag_id, present_ms))
            for tag_id in ids
        }
    return {name: NO_SAMPLES if key is None else found[key] for name, key in tags.items()}
