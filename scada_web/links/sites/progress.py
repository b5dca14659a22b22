"""At a centre: how far each site's history has been copied, which must survive a restart."""

from collections.abc import Iterable

from pydantic import BaseModel

from drivers.readings import stale
from scada_web.core.readings import Batch
from scada_web.links.sites.wire_format import DISORDER_MS

STATE_KIND = "site"
GAP = {0: stale("a gap at the site")}


class Progress(BaseModel):
    site: str
    backfill_s: float
    first_ms: int  # nothing earlier is copied
    late_number: int = 0
    tags: dict[str, tuple[str, int]] = {}  # by name: its source, and where to go on from

    def end_ms(self, name: str) -> int:
        """Just after the last of what has been copied."""
        return self.tags[name][1] + DISORDER_MS + 1

    def closing_gaps(self, device: str, names: Iterable[str]) -> list[Batch]:
        """For tags that are copied no further, or their last value would hold for ever."""
        return [Batch((f"{device}.{name}",), self.end_ms(name), [None], GAP) for name in names]
