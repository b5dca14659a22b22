"""At a centre: copying a site's archive, which is the only source of its tags' history here.

Each tag has a time from which it is still to be copied. That moves on only once the samples are
durable, and storing a sample twice does nothing, so whatever fails is simply done again.
"""

import asyncio
from collections.abc import Collection, Iterator
from itertools import accumulate

from drivers.readings import NO_FLAWS
from drivers.site.settings import OWN_TAGS
from scada_web.core.readings import Batch
from scada_web.historian.ingest.backfill import Backfill
from scada_web.historian.ingest.backfill_log import EVERY_DEVICE
from scada_web.links.sites.mirror import source_of
from scada_web.links.sites.progress import GAP, Progress
from scada_web.links.sites.rpc import NoAnswer, RpcClient
from scada_web.links.sites.wire_format import MAX_SAMPLES, AskHistory, AskLate, History, Late, Run
from scada_web.project.model import Device

_TAGS_PER_PAGE = 500
_MIN_PAGE, _FIRST_PAGE, _MAX_PAGE = 100, 1000, MAX_SAMPLES // 2
_SAMPLES_PER_COMMIT = 100_000  # storing waits for the archive's next commit, however little it is
_PAGE_PATIENCE = 4  # times the site's timeout
_LAST_COMMIT_MS = 3000  # within which a site stores the gap of a tag that it has removed


class Copier:
    def __init__(self, progress: Progress, keeper: Backfill, timeout_s: float) -> None:
        self.progress, self._keeper, self._timeout_s = progress, keeper, timeout_s
        self.whole_until_ms: int | None = None  # by the site's clock; None before a round
        self.holds_ms: dict[str, int] = {}  # by name, of the tags whose records lapse
        self._limit = _FIRST_PAGE
        self._left_ms: dict[str, int] = {}  # by name: since when the device has not had a tag

    def _follow(self, device: Device, site_ms: int) -> None:
        """A tag that has left is still copied up to now, which may be long after it left."""
        tags = self.progress.tags
        wanted = {
            name: source_of(tag)
            for name, tag in device.tags.items()
            if tag.archive.enabled and source_of(tag) not in OWN_TAGS
        }
        for name, source in wanted.items():
            if name not in tags or tags[name][0] != source:
                tags[name] = source, self.progress.first_ms
        self._left_ms = {name: self._left_ms.get(name, site_ms) for name in tags.keys() - wanted}

    async def copy_round(
        self, asker: RpcClient, device: Device, site_ms: int, offered: Collection[str]
    ) -> bool:
        """A run of every tag, and whether more is waiting. Raises NoAnswer or DatabaseError."""
        self._follow(device, site_ms)
        await self._go_back(asker)
        waiting, behind_ms = list(self.progress.tags), []
        whole_until_ms = site_ms
        while waiting:
            pages: list[list[Batch]] = []
            reached: dict[str, Run] = {}
            while waiting and sum(map(len, pages)) < _SAMPLES_PER_COMMIT:
                runs = await self._fetch(asker, waiting[:_TAGS_PER_PAGE])
                waiting[:_TAGS_PER_PAGE] = [n for n in waiting[:_TAGS_PER_PAGE] if n not in runs]
                pages.append(await asyncio.to_thread(list, self._samples(device.name, runs)))
                reached |= runs
            await asyncio.gather(*map(self._keeper.store, pages))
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
        await self._let_go(device.name, offered)
        return bool(behind_ms)

    async def _go_back(self, asker: RpcClient) -> None:
        """To wherever the site has stored something behind what was copied."""
        progress = self.progress
        late = await asker.ask(AskLate(after=progress.late_number), Late, self._timeout_s)
        for name, (source, from_ms) in progress.tags.items() if late.from_ms else ():
            changed = (
                late.from_ms.get(key, from_ms) for key in (source.split(".")[0], EVERY_DEVICE)
            )
            progress.tags[name] = source, max(min(from_ms, *changed), progress.first_ms)
        progress.late_number = late.number

    async def _fetch(self, asker: RpcClient, names: list[str]) -> dict[str, Run]:
        """Readings queue behind a page, so it is kept to what the link carries in a moment."""
        question = AskHistory(tags=[self.progress.tags[name] for name in names], limit=self._limit)
        now_s = asyncio.get_running_loop().time
        asked_s, self._limit = now_s(), max(self._limit // 2, _MIN_PAGE)
        page = await asker.ask(question, History, _PAGE_PATIENCE * self._timeout_s)
        if not page.runs or any(run.place >= len(names) for run in page.runs):
            raise NoAnswer("the site's answer cannot be used: it is about other tags")
        if (took := (now_s() - asked_s) / self._timeout_s) < 0.5:
            is_full = sum(len(run.values) for run in page.runs) >= question.limit
            self._limit = min(question.limit * (2 if is_full and took < 0.25 else 1), _MAX_PAGE)
        return {names[run.place]: run for run in page.runs}

    def _samples(self, device: str, runs: dict[str, Run]) -> Iterator[Batch]:
        for name, run in runs.items():
            tags, gaps = (f"{device}.{name}",), set(run.gaps)
            for at, time_ms in enumerate(accumulate(run.steps_ms)):
                if at in gaps:
                    yield Batch(tags, time_ms, [None], GAP)
                else:
                    yield Batch(tags, time_ms, [run.values[at]], NO_FLAWS)

    async def _let_go(self, device: str, offered: Collection[str]) -> None:
        tags = self.progress.tags
        done = [name for name, ms in self._left_ms.items() if tags[name][1] > ms + _LAST_COMMIT_MS]
        # One that the site has removed has brought its own gap.
        unwanted = [name for name in done if tags[name][0] in offered]
        await self._keeper.store(self.progress.closing_gaps(device, unwanted))
        for name in done:
            del tags[name], self._left_ms[name]
