"""At a site: a bounded page of its archive. It blocks."""

import numpy as np
from sqlalchemy import Engine, select

from drivers.site.wire_format import DISORDER_MS, LAST_MS, AskHistory, HistoryPage, Run
from scada_web.acquisition.pushing.values import keeps_own_log
from scada_web.core.database import reading
from scada_web.historian.query.gaps import NEVER, GapRule
from scada_web.historian.query.reader import Reader
from scada_web.historian.query.request import TimeRange
from scada_web.historian.storage.samples import NO_SAMPLES, STALE, Samples, join
from scada_web.historian.storage.sealing import CHUNK_SAMPLES
from scada_web.historian.storage.tables import tag_table
from scada_web.project.model import Project


def read_page(engine: Engine, project: Project, question: AskHistory, now_ms: int) -> HistoryPage:
    """Whole chunks of a few tags rather than a little of each, so that none is decoded often."""
    if not question.tags:
        return HistoryPage(runs=[])
    share = max(question.limit // len(question.tags), min(question.limit, CHUNK_SAMPLES))
    whole_span = TimeRange(min(from_ms for _, from_ms in question.tags), LAST_MS)
    named = tag_table.c.name.in_([name for name, _ in question.tags])
    runs, count = [], 0
    with reading(engine) as connection:
        ids = {row.name: row.id for row in connection.execute(select(tag_table).where(named))}
        reader = Reader(connection)
        committed_ms, due_ms = reader.horizon
        in_order = sorted(enumerate(question.tags), key=lambda each: ids.get(each[1][0], -1))
        for place, (name, from_ms) in in_order:
            # What a device has logged is not committed in order: the late log tells of it instead.
            is_logged = name in project.tags and keeps_own_log(project.tags[name].point)
            samples, until_ms, gap_rule = NO_SAMPLES, LAST_MS, GapRule(now_ms)
            if name in ids:
                head = reader.head(ids[name], whole_span)
                samples, until_ms = _oldest(reader, ids[name], head, from_ms, share)
                gap_rule = reader.gap_rule(ids[name], now_ms) if is_logged else gap_rule
            settled_ms = max(0, (now_ms if is_logged else committed_ms) - DISORDER_MS)
            is_overdue = not is_logged and now_ms > due_ms
            runs.append(_run(place, samples, until_ms, settled_ms, gap_rule.hold_ms, is_overdue))
            count += len(samples)
            if count >= question.limit:
                break
    return HistoryPage(runs=runs)


def _oldest(
    reader: Reader, tag_id: int, head: Samples, from_ms: int, count: int
) -> tuple[Samples, int]:
    """About `count` samples, and the time up to which they are all that there is."""
    parts, until_ms = [], LAST_MS
    for chunk in reader.chunks(tag_id, TimeRange(from_ms, LAST_MS)):
        parts.append(reader.decode(chunk).between(from_ms, LAST_MS))
        if sum(map(len, parts)) >= count:
            until_ms = min(chunk.summary.end_ms, LAST_MS)
            break
    samples = join([*parts, head.between(from_ms, until_ms)]).in_time_order()
    if len(samples) > count:
        until_ms = int(samples.times[count - 1])
    return samples.between(from_ms, until_ms), until_ms


def _run(
    place: int, samples: Samples, until_ms: int, settled_ms: int, hold_ms: int, is_overdue: bool
) -> Run:
    return Run(
        place=place,
        steps_ms=np.diff(samples.times, prepend=0).tolist(),
        values=samples.values(),
        gaps=np.flatnonzero(samples.codes == STALE).tolist(),
        next_ms=min(until_ms + 1, settled_ms),
        more=until_ms + 1 < settled_ms,
        overdue=is_overdue,
        hold_ms=None if hold_ms == NEVER else hold_ms,
    )
