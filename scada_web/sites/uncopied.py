"""At a centre: history that a site has yet to send is a gap, not its last value held."""

from collections.abc import Mapping

import numpy as np

from scada_web.archive.query import TimeRange
from scada_web.archive.samples import Samples, join
from scada_web.polling.remote import Remote


def end_where_copied(
    remote: Remote | None, series: Mapping[str, Samples], span: TimeRange
) -> dict[str, Samples]:
    ended = dict(series)
    for tag, samples in series.items():
        from_ms = remote.unknown_from_ms(tag) if remote and samples else None
        if from_ms is not None and from_ms <= span.to_ms:
            gap = Samples.gaps(np.array([max(from_ms, span.from_ms)], np.int64))
            ended[tag] = join([samples[samples.times < from_ms], gap])
    return ended
