"""Where keys and values stand in a document's text. Needed only to report problems and to edit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ruamel.yaml.events import (
    CollectionEndEvent,
    CollectionStartEvent,
    Event,
    MappingStartEvent,
    ScalarEvent,
)

from scada_web.project.problems import KeyPath
from scada_web.project.yaml.document import Document
from scada_web.project.yaml.syntax import events, unmask


@dataclass(slots=True)
class Span:
    """A key and its value, as positions in the text. An item of a list has an empty key."""

    line: int
    key_start: int
    key_end: int
    start: int
    end: int
    is_flow: bool = False
    children: dict[str, "Span"] = field(default_factory=dict)

    def nearest(self, path: KeyPath) -> "Span":
        """The span at `path`, or the closest one above it that is written out."""
        if path and (child := self.children.get(path[0])):
            return child.nearest(path[1:])
        return self


def outline(document: Document, paths: Iterable[KeyPath]) -> Span:
    """The document's root. To save memory, only the entries that `paths` lie in are detailed."""
    stream = events(document.file, document.text)
    root = next(event for event in stream if isinstance(event, MappingStartEvent))
    return _span(stream, None, root, (), {path[:2] for path in paths})


def _span(
    stream: Iterator[Event], key: Event | None, event: Event, path: KeyPath, wanted: set[KeyPath]
) -> Span:
    first = (key or event).start_mark
    key_end = key.end_mark.index if key else first.index
    span = Span(first.line + 1, first.index, key_end, event.start_mark.index, event.end_mark.index)
    if not isinstance(event, CollectionStartEvent):
        return span
    span.is_flow = bool(event.flow_style)
    while not isinstance(item := next(stream), CollectionEndEvent):
        if isinstance(event, MappingStartEvent) and isinstance(item, ScalarEvent):
            name = unmask(item.value)
            child = _span(stream, item, next(stream), (*path, name), wanted)
        else:
            name = str(len(span.children))
            child = _span(stream, None, item, (*path, name), wanted)
        span.children.setdefault(name, child)
        span.end = child.end  # the parser's own end of a block lies past the comments after it
    if span.is_flow:
        span.end = item.end_mark.index
    if len(path) == 2 and path not in wanted and path[:1] not in wanted:
        span.children = {}
    return span
