"""A screen file's text after an edit. Comments and untouched lines stay as they were written."""

from scada_web.project.problems import KeyPath, Problem, ProjectError
from scada_web.project.yaml.document import Document, Keys, keys_of, parse_document
from scada_web.project.yaml.patch import flow_style, rewrite
from scada_web.project.yaml.source_map import Span, outline

_ELEMENTS = "elements"


def edited_text(document: Document, data: Keys) -> str:
    """The text that says `data`, read back to prove that it says that and nothing else."""
    if document.problems:
        raise ProjectError(document.problems)
    wanted = keys_of(data.get(_ELEMENTS))
    try:
        edited = _arrange(_update(document, data), wanted)
    except ProjectError as error:
        raise _refusal(document) from error
    if {**edited.data, _ELEMENTS: list(edited.section(_ELEMENTS).items())} != {
        **data,
        _ELEMENTS: list(wanted.items()),
    }:
        raise _refusal(document)
    return edited.text


def _update(document: Document, data: Keys) -> Document:
    """Everything but new elements and their order."""
    old, new = document.section(_ELEMENTS), keys_of(data.get(_ELEMENTS))
    new_names = _new_names(old, new)
    kept: Keys = {name: new[name] for was in old if (name := new_names.get(was, was)) in new}
    renamed: dict[KeyPath, str] = {(_ELEMENTS, was): name for was, name in new_names.items()}
    return parse_document(document.file, rewrite(document, {**data, _ELEMENTS: kept}, renamed))


def _new_names(old: Keys, new: Keys) -> dict[str, str]:
    """A new name for the same symbol in the same place is a rename, and keeps its comments."""

    def identity(keys: Keys) -> str:
        return repr([keys.get(key) for key in ("symbol", "at", "from", "to")])

    gone = {identity(keys_of(keys)): name for name, keys in old.items() if name not in new}
    return {
        was: name
        for name, keys in new.items()
        if name not in old and (was := gone.pop(identity(keys_of(keys)), None))
    }


def _arrange(document: Document, elements: Keys) -> Document:
    """Add the new elements, one a line, and put all in order, each with the comments above it."""
    if list(document.section(_ELEMENTS)) == list(elements):
        return document
    text = document.text
    span = outline(document, ()).children[_ELEMENTS]
    if span.children and not span.is_flow:
        head = text[: _line_end(text, span.key_end)]
        first = next(iter(span.children.values())).key_start
        indent = text[text.rfind("\n", 0, first) + 1 : first]
        written = _paragraphs(text, span, len(head))
    else:
        head = (
            text[: text.index(":", span.key_end) + 1] + text[span.end : _line_end(text, span.end)]
        )
        indent, written = "  ", {}
    body = "".join(
        written.get(name) or f"{indent}{flow_style(name)}: {flow_style(keys)}\n"
        for name, keys in elements.items()
    )
    return parse_document(document.file, head + body + text[_line_end(text, span.end - 1) :])


def _paragraphs(text: str, span: Span, start: int) -> dict[str, str]:
    paragraphs = {}
    for name, child in span.children.items():
        end = _line_end(text, child.end - 1)
        paragraphs[name], start = text[start:end], end
    return paragraphs


def _line_end(text: str, position: int) -> int:
    return text.index("\n", position) + 1


def _refusal(document: Document) -> ProjectError:
    reason = (
        "this edit touches text shared through a YAML anchor (& and *)"
        if document.has_anchors
        else "this file's layout cannot be edited safely"
    )
    return ProjectError([Problem(document.file, 1, f"{reason}: save a copy, or edit it by hand")])
