"""An uploaded register list while it is being previewed, and the pages of that preview."""

import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar
from weakref import WeakKeyDictionary

from pydantic import BaseModel, ConfigDict, Field

from scada_web.engineering.importing.apply import Plan, PlannedTag, plan_import
from scada_web.engineering.importing.apply_merge import DeviceTags, make_tag
from scada_web.engineering.importing.export import TEXT_KEYS
from scada_web.engineering.importing.model import Overrides, Remark
from scada_web.engineering.importing.read import Listing, read_listing
from scada_web.engineering.importing.text import max_extent
from scada_web.project.loading.tags import TagReader
from scada_web.project.model import Project
from scada_web.project.store import ProjectStore
from scada_web.web.middleware.reply_language import for_reader

PAGE_ROWS = 50
MAX_UPLOADED_ROWS = 70_000  # a table of Modbus has 65,536 addresses
MAX_UPLOADED_CELLS = 1_500_000
_MAX_TYPES = 100  # a column wrongly taken for types has a spelling in every row
_SHOWN_KEYS = ("type", "order", "byte", "registers", "scale", "offset", *TEXT_KEYS)

Item = TypeVar("Item")


class View(BaseModel):
    """How the user wants the list read, and which part of it is before them."""

    model_config = ConfigDict(extra="forbid")

    overrides: Overrides = Overrides()
    device: str | None = None
    as_profile: bool = False
    show: Literal["all", "new", "changed", "unchanged", "problems", "skipped"] = "all"
    search: str = ""
    page: int = Field(0, ge=0)


@dataclass(eq=False)
class Upload:
    """An uploaded list."""

    user: str | None
    size_bytes: int
    content: bytearray = field(default_factory=bytearray)

    def plan(self, store: ProjectStore, view: View) -> tuple[Listing, Plan]:
        """Blocks."""
        device = None if view.as_profile else view.device
        project = store.project if device else None
        with _reading:
            if self not in _last_read or _last_read[self].overrides != view.overrides:
                _last_read.clear()
                _last_read[self] = _Read(view.overrides, self._listing(view.overrides))
            read = _last_read[self]
            if not read.plan or read.project is not project or read.device != device:
                read.plan, read.project, read.device = None, project, device
                read.plan = plan_import(read.listing, DeviceTags(store, device) if device else None)
            return read.listing, read.plan

    def _listing(self, overrides: Overrides) -> Listing:
        earlier = max_extent.set((MAX_UPLOADED_ROWS, MAX_UPLOADED_CELLS))
        try:
            return read_listing(bytes(self.content), overrides)
        finally:
            max_extent.reset(earlier)


@dataclass
class _Read:
    overrides: Overrides
    listing: Listing
    plan: Plan | None = None
    project: Project | None = None
    device: str | None = None


# A list that has been read takes up to 3 kB a row, so only the last is kept, for quick paging.
_last_read: WeakKeyDictionary[Upload, _Read] = WeakKeyDictionary()
_reading = threading.Lock()


def describe(listing: Listing, plan: Plan, view: View) -> dict[str, object]:
    skipped = listing.parsed.skipped if listing.parsed else ()
    remarks = {"problems": plan.problems, "skipped": skipped}
    counts: dict[str, int] = Counter(tag.state for tag in plan.tags)
    rows: Sequence[object]
    if view.show in remarks:
        found = [each for each in remarks[view.show] if _mentions(each, view.search)]
        total, rows = len(found), page_of(found, view)
    else:
        tags = matching_tags(plan, view)
        reader = TagReader("", listing.protocol)
        total, rows = len(tags), [_describe_tag(tag, reader) for tag in page_of(tags, view)]
    return {
        "counts": {"all": len(plan.tags), **counts} | {k: len(v) for k, v in remarks.items()},
        "total": total,
        "rows": rows,
        "revision": plan.target.entry.revision if plan.target else None,
        "reading": _describe_reading(listing),
    }


def matching_tags(plan: Plan, view: View) -> list[PlannedTag]:
    wanted = view.search.casefold()
    return [
        tag
        for tag in plan.tags
        if view.show in ("all", tag.state) and (not wanted or wanted in _words_of(tag))
    ]


def page_of(items: Sequence[Item], view: View) -> Sequence[Item]:
    return items[view.page * PAGE_ROWS : (view.page + 1) * PAGE_ROWS]


def _words_of(tag: PlannedTag) -> str:
    keys = (value for value in tag.keys.values() if isinstance(value, str))
    return "\n".join((tag.listed.name, tag.listed.written_address, *keys)).casefold()


def _mentions(remark: Remark, search: str) -> bool:
    return search.casefold() in f"{for_reader(remark.cause)}\n{remark.text}".casefold()


def _describe_tag(planned: PlannedTag, reader: TagReader) -> dict[str, object]:
    listed = planned.listed
    tag = make_tag(reader, listed.name, planned.keys)
    keys = {key: planned.keys[key] for key in _SHOWN_KEYS if key in planned.keys}
    usual_type = "bool" if tag.point.raw_kind == "bool" else getattr(tag.point, "type", None)
    return {
        "line": listed.line,
        "name": listed.name,
        "state": planned.state,
        "location": tag.point.location,
        "written": listed.written_address,
        "keys": {"type": usual_type} | keys,
        "notes": listed.notes,
        "differences": planned.differences,
        "writable": tag.writable is not None,
    }


def _describe_reading(listing: Listing) -> dict[str, object] | None:
    if (parsed := listing.parsed) is None:
        return None
    unknown_first = sorted(parsed.types.items(), key=lambda item: item[1] is not None)
    return {
        "addresses": parsed.addresses,
        "guesses": parsed.guesses,
        "columns": parsed.columns,
        "types": unknown_first[:_MAX_TYPES],
        "sheet": parsed.sheet,
        "sheets": parsed.sheets,
        "devices": parsed.devices,
    }
