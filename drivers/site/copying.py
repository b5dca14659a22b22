"""At a centre: copying a site's archive, which is the only source of its tags' history here.

Each tag has a time from which it is still to be copied. That moves on only once the samples are
durable, and storing a sample twice does nothing, so whatever fails is simply done again.
"""

import asyncio
from collections.abc import Collection, Iterator
from itertools import accumulate

from pydantic import BaseModel

from drivers import Feed, Sample, stale
from drivers.site.rpc import OTHER_TAGS, NoAnswer, RpcClient
from drivers.site.settings import OWN_TAGS, SiteSettings
from drivers.site.wire_format import (
    DISORDER_MS,
    EVERY_DEVICE,
    MAX_SAMPLES,
    AskHistory,
    AskLate,
    HistoryPage,
    Late,
    Run,
)

_TAGS_PER_PAGE = 500
_MIN_PAGE, _FIRST_PAGE, _MAX_PAGE = 100, 1000, MAX_SAMPLES // 2
_SAMPLES_PER_COMMIT = 100_000  # storing waits for the archive's next commit, however little it is
_PAGE_PATIENCE = 4  # times the site's timeout
_LAST_COMMIT_MS = 3000  # within which a site stores the gap of a tag that it has removed
_GAP = stale("a gap at the site")  # history keeps no reasons


class CopyProgress(BaseModel):
    """How far a site's history has been copied. The field names are in the database."""

    site: str
    backfill_s: float
    first_ms: int  # nothing earlier is copied
    late_number: int = 0
    tags: dict[str, tuple[str, int]] = {}  # by name: its source, and where to go on from


def resumed_progress(saved: object, settings: SiteSettings, now_ms: int) -> CopyProgress:
    """Copying starts again for another site, or if more of the past is wanted.

    So it does if it was to begin in the future, by a clock that was wrong.
    """
    first_ms = max(0, now_ms - round(1000 * settings.backfill_s))
    if saved and (known := CopyProgress.model_validate(saved)).site == settings.site:
        if known.backfill_s >= settings.backfill_s and known.first_ms <= now_ms:
            return known
        first_ms = min(first_ms, known.first_ms)
    return CopyProgress(site=settings.site, backfill_s=settings.backfill_s, first_ms=first_ms)


class Copier:
    """Copies the history of a feed's tags, a round at a time."""

    def __init__(self, progress: CopyProgress, feed: Feed, timeout_s: float) -> None:
        self.progress, self._feed, self._timeout_s = progress, feed, timeout_s
        self.whole_until_ms: int | None = None  # by the site's clock; None before a round
        self.holds_ms: dict[str, int] = {}  # by name, of the tags whose records expire
        self._limit = _FIRST_PAGE
        self._left_ms: dict[str, int] = {}  # by name: since when the device has not had a tag

    def _follow(self, site_ms: int) -> None:
        """A tag that has left is still copied up to now, which may be long after it left."""
        tags = self.progress.tags
        wanted = {
            name: point.source
            for name, point in self._feed.points.items()
            if name in self._feed.archived and point.source not in OWN_TAGS
        }
        for name, source in wanted.items():
            if name not in tags or tags[name][0] != source:
                tags[name] = source, self.progress.first_ms
        self._left_ms = {name: self._left_ms.get(name, site_ms) for name in tags.keys() - wanted}

    async def copy_round(self, client: RpcClient, site_ms: int, offered: Collection[str]) -> bool:
        """A run of every tag, and whether more is waiting. Raises NoAnswer or NotStored."""
        self._follow(site_ms)
        await self._go_back(client)
        waiting, behind_ms = list(self.progress.tags), []
        whole_until_ms = site_ms
        while waiting:
            reached: dict[str, Run] = {}
            count = 0
            while waiting and count < _SAMPLES_PER_COMMIT:
                runs = await self._fetch(client, waiting[:_TAGS_PER_PAGE])
                waiting[:_TAGS_PER_PAGE] = [n for n in waiting[:_TAGS_PER_PAGE] if n not in runs]
                count += sum(len(run.values) for run in runs.values())
                reached |= runs
            await self._feed.backfill(_samples(reached))
            for name, run in reached.items():
                source, from_ms = self.progress.tags[name]
                if run.more and run.next_ms > from_ms:
                    behind_ms.append(run.next_ms)
                if run.overdue:
                    whole_until_ms = min(whole_until_ms, run.next_ms)
                if run.hold_ms is not None:
                    self.holds_ms[name] = run.hold_ms
                self.progress.tags[name] = source, max(run.next_ms, self.progress.first_ms)
        self.whole_until_ms = min([whole_until_ms, *behind_ms])
        await self._finish_tags(offered)
        return bool(behind_ms)

    async def _go_back(self, client: RpcClient) -> None:
        """To wherever the site has stored something behind what was copied."""
        progress = self.progress
        late = await client.ask(AskLate(after=progress.late_number), Late, self._timeout_s)
        for name, (source, from_ms) in progress.tags.items() if late.from_ms else ():
            changed = (
                late.from_ms.get(key, from_ms) for key in (source.split(".")[0], EVERY_DEVICE)
            )
            progress.tags[name] = source, max(min(from_ms, *changed), progress.first_ms)
        progress.late_number = late.number

    async def _fetch(self, client: RpcClient, names: list[str]) -> dict[str, Run]:
        """Readings queue behind a page, so it is kept to what the link carries in a moment."""
        question = AskHistory(tags=[self.progress.tags[name] for name in names], limit=self._limit)
        now_s = asyncio.get_running_loop().time
        asked_s, self._limit = now_s(), max(self._limit // 2, _MIN_PAGE)
        page = await client.ask(question, HistoryPage, _PAGE_PATIENCE * self._timeout_s)
        if not page.runs or any(run.place >= len(names) for run in page.runs):
            raise NoAnswer(OTHER_TAGS)
        if (took := (now_s() - asked_s) / self._timeout_s) < 0.5:
            is_full = sum(len(run.values) for run in page.runs) >= question.limit
            self._limit = min(question.limit * (2 if is_full and took < 0.25 else 1), _MAX_PAGE)
        return {names[run.place]: run for run in page.runs}

    async def _finish_tags(self, offered: Collection[str]) -> None:
        """A tag that is copied no further ends in a gap, or its last value would hold for ever."""
        tags = self.progress.tags
        done = [name for name, ms in self._left_ms.items() if tags[name][1] > ms + _LAST_COMMIT_MS]
        # One that the site has removed has brought its own gap.
        ends_ms = {
            name: tags[name][1] + DISORDER_MS + 1 for name in done if tags[name][0] in offered
        }
        await self._feed.backfill((name, Sample(None, ms, _GAP)) for name, ms in ends_ms.items())
        for name in done:
            del tags[name], self._left_ms[name]


def _samples(runs: dict[str, Run]) -> Iterator[tuple[str, Sample]]:
    for name, run in runs.items():
        gaps = set(run.gaps)
        for at, (time_ms, value) in enumerate(
            zip(accumulate(run.steps_ms), run.values, strict=True)
        ):
            yield name, Sample(value, time_ms, _GAP if at in gaps else None)
