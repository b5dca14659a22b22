"""Writes YAML: a new file, or an edit that replaces as little of a file's text as possible.

Loading and dumping would re-indent and re-wrap the whole file, and take a minute for a large one.
"""

import json
import re
from collections.abc import Mapping

from scada_web.project.problems import KeyPath, ProjectError
from scada_web.project.yaml.document import NULLS, Document, Keys, Written, keys_of, parse_document
from scada_web.project.yaml.source_map import Span, outline

_PLAIN = re.compile(r"(?:[\w/°]|-(?=\d))[\w./°+ -]*(?<! )")
_MISREAD_ELSEWHERE = re.compile(r"0\d+|\d+[eE]\d+|(?i:on|off|yes|no)")
_INDENT = 2
_WIDTH = 120
_BLOCK_LEVELS = 3  # in scada.yaml; a tag, or anything in one, gets a single line


def edited(
    document: Document, data: Keys, renamed: Mapping[KeyPath, str], ordered: str | None = None
) -> Document | None:
    """The document changed to say `data`. Comments and untouched lines stay as they were written.

    A key in `renamed` keeps its place and its comments. The entries of the section `ordered` get
    the order that they have in `data`, and a new one gets a single line. The result is read back,
    and is None if it says anything else, as when the edit touches text shared through an anchor.
    """
    if document.problems:
        raise ProjectError(document.problems)
    try:
        first = _without_new(document, data, renamed, ordered) if ordered in data else data
        result = parse_document(document.file, rewrite(document, first, renamed))
        if ordered in data:
            result = _arranged(result, ordered, keys_of(data[ordered]))
    except ProjectError:
        if document.has_anchors:
            return None
        raise
    return result if result.data == data else None


def rewrite(document: Document, data: Keys, renamed: Mapping[KeyPath, str]) -> str:
    """The text of an edit, before it is read back."""
    changed = [
        (section, name)
        for section in data
        for name, keys in document.section(section).items()
        if keys != keys_of(data[section]).get(name)
    ]
    patcher = _Patcher(document.text, renamed)
    patcher.update_keys(outline(document, changed), document.data, data, ())
    return patcher.result()


def _without_new(
    document: Document, data: Keys, renamed: Mapping[KeyPath, str], section: str
) -> Keys:
    """New entries wait for `arrange`, or one could come between another and its comment."""
    names = (renamed.get((section, name), name) for name in document.section(section))
    entries = keys_of(data[section])
    return {**data, section: {name: entries[name] for name in names if name in entries}}


def _arranged(document: Document, section: str, entries: Keys) -> Document:
    if list(document.section(section)) == list(entries):
        return document
    patcher = _Patcher(document.text, {})
    patcher.arrange(outline(document, ()).children[section], entries)
    return parse_document(document.file, patcher.result())


def new_text(data: Written, levels: int = 1) -> str:
    """A new file. Each group that lies deeper than `levels` gets one line, if it fits."""
    return _block(keys_of(data), 0, levels)


def as_text(value: object) -> Written:
    """Plain data as a document holds it. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {key: as_text(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [as_text(each) for each in value]
    return str(value).lower() if isinstance(value, bool) else str(value)


class _Patcher:
    def __init__(self, text: str, renamed: Mapping[KeyPath, str]) -> None:
        self._text = text if text.endswith("\n") else text + "\n"
        self._renamed = renamed
        self._splices: list[tuple[int, int, str]] = []

    def result(self) -> str:
        pieces, position = [], 0
        # The sort is stable, so what is inserted at one position stays in the order given.
        for start, end, text in sorted(self._splices, key=lambda splice: splice[:2]):
            pieces += [self._text[position:start], text]
            position = max(position, end)
        return "".join(pieces) + self._text[position:]

    def update_keys(self, span: Span, old: Keys, new: Keys, path: KeyPath) -> None:
        old_names = {new: at[-1] for at, new in self._renamed.items() if at[:-1] == path}
        kept = {old_names.get(name, name) for name in new} | {"<<"}
        self._remove(span, kept)
        previous = span.children.get("<<")
        for name, value in new.items():
            old_name = old_names.get(name, name)
            if child := span.children.get(old_name):
                if name != old_name:
                    self._splices.append((child.key_start, child.key_end, _scalar(name)))
                if value != old[old_name]:
                    self._update(span, child, old[old_name], value, (*path, old_name))
                previous = child
            elif name not in old or old[name] != value:  # else it comes unchanged through `<<`
                self._add(span, previous, kept, {name: value}, path)

    def arrange(self, span: Span, entries: Keys) -> None:
        """Add a group's new entries, and put all in this order, each with the comments above it."""
        if span.is_flow:
            self._splices.append((self._after_colon(span), span.end, ""))
            indent = " " * (self._column(span) + _INDENT)
            for name, keys in entries.items():
                self._insert(self._line_end(span), _line(indent, name, keys))
            return
        first = start = self._text.index("\n", span.key_end) + 1
        paragraphs = {}
        for name, child in span.children.items():
            end = self._text.index("\n", child.end - 1) + 1
            paragraphs[name], start = self._text[start:end], end
        indent = " " * self._column(next(iter(span.children.values())))
        lines = (
            paragraphs.get(name) or _line(indent, name, keys) for name, keys in entries.items()
        )
        self._splices.append((first, start, "".join(lines)))

    def _update(self, parent: Span, span: Span, old: Written, new: Written, path: KeyPath) -> None:
        if isinstance(old, dict) and isinstance(new, dict) and span.children:
            is_renamed = any(at[:-1] == path for at in self._renamed)
            if not span.is_flow or is_renamed or new.keys() & span.children.keys():
                if not new:
                    self._insert(self._after_colon(span), " {}")
                self.update_keys(span, old, new, path)
                return
        if isinstance(old, list) and isinstance(new, list) and self._update_list(span, old, new):
            return
        self._replace(parent, span, new, path)

    def _update_list(self, span: Span, old: list[Written], new: list[Written]) -> bool:
        """Edit a list of one item a line in place, if the items that stay keep their order."""
        staying = [item for item in old if item in new]
        if span.is_flow or not span.children or not staying:
            return False
        if staying != [item for item in new if item in old]:
            return False
        spans = list(span.children.values())
        position = self._line_start(spans[0].start)
        dash = self._text[position : spans[0].start]
        for item, child in zip(old, spans, strict=True):
            if item not in new:
                self._remove_lines(child)
        for item in new:
            if item in old:
                position = self._line_end(spans[old.index(item)])
            else:
                self._insert(position, f"{dash}{flow_style(item)}\n")
        return True

    def _replace(self, parent: Span, span: Span, new: Written, path: KeyPath) -> None:
        colon, end = self._after_colon(span), self._end(span)
        indent = self._column(span) + _INDENT
        if not parent.is_flow and isinstance(new, dict) and new and len(path) != 4:
            stays_flow = span.is_flow and bool(span.children)
            if not stays_flow:
                self._splices.append((colon, max(colon, end), ""))
                self._insert(self._line_end(span), _block(new, indent, _BLOCK_LEVELS - len(path)))
                return
        if span.start < end and "\n" not in self._text[colon : span.start]:
            self._splices.append((span.start, end, flow_style(new)))
        else:
            self._splices.append((colon, max(colon, end), f" {flow_style(new)}"))

    def _remove(self, span: Span, kept: set[str]) -> None:
        children = list(span.children.items())
        follows_kept = False
        for index, (name, child) in enumerate(children):
            if name in kept:
                follows_kept = True
            elif not span.is_flow:
                self._remove_lines(child)
            elif follows_kept:
                start = children[index - 1][1].end
                gap = self._text[start : child.key_start]
                comments = gap.replace(",", "", 1) if "#" in gap else ""
                self._splices.append((start, child.end, comments))
            else:
                self._splices.append((child.key_start, children[index + 1][1].key_start, ""))

    def _add(
        self, span: Span, previous: Span | None, kept: set[str], keys: Keys, path: KeyPath
    ) -> None:
        first = next(iter(span.children.values()))
        if not span.is_flow:
            position = self._line_end(previous) if previous else self._line_start(first.key_start)
            self._insert(position, _block(keys, self._column(first), _BLOCK_LEVELS - len(path)))
        elif previous:
            self._insert(previous.end, f", {flow_style(keys)[1:-1]}")
        else:
            first_kept = next(child for name, child in span.children.items() if name in kept)
            self._insert(first_kept.key_start, f"{flow_style(keys)[1:-1]}, ")

    def _insert(self, position: int, text: str) -> None:
        self._splices.append((position, position, text))

    def _remove_lines(self, span: Span) -> None:
        self._splices.append((self._line_start(span.key_start), self._line_end(span), ""))

    def _end(self, span: Span) -> int:
        """Where the value ends, without the blank lines that a `|` or `>` text takes in."""
        return span.start + len(self._text[span.start : span.end].rstrip())

    def _after_colon(self, span: Span) -> int:
        return self._text.find(":", span.key_end) + 1

    def _line_start(self, position: int) -> int:
        return self._text.rfind("\n", 0, position) + 1

    def _line_end(self, span: Span) -> int:
        return self._text.index("\n", self._end(span)) + 1

    def _column(self, span: Span) -> int:
        return span.key_start - self._line_start(span.key_start)


def _block(keys: Keys, indent: int, levels: int) -> str:
    """The keys one a line, and likewise those of the groups in them, `levels` deep."""
    lines = []
    for name, value in keys.items():
        start = f"{' ' * indent}{_scalar(name)}:"
        line = f"{start} {flow_style(value)}"
        if isinstance(value, dict) and value and (levels > 0 or len(line) > _WIDTH):
            lines.append(f"{start}\n{_block(value, indent + _INDENT, levels - 1)}")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            dash = " " * (indent + _INDENT) + "-"
            lines += [f"{start}\n", *(f"{dash} {flow_style(item)}\n" for item in value)]
        else:
            lines.append(f"{line}\n")
    return "".join(lines)


def _line(indent: str, name: str, value: Written) -> str:
    return f"{indent}{_scalar(name)}: {flow_style(value)}\n"


def flow_style(value: Written) -> str:
    if isinstance(value, dict):
        pairs = (f"{_scalar(key)}: {flow_style(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow_style, value)) + "]"
    return "null" if value is None else _scalar(value)


def _scalar(text: str) -> str:
    if _PLAIN.fullmatch(text) and text not in NULLS and not _MISREAD_ELSEWHERE.fullmatch(text):
        return text
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in quoted)
