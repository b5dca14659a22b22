"""Any SVG rebuilt from an allow-list, so that it can be part of a page.

Whatever can be bound has a `data-part` name. Only what is referred to keeps an id, and that is
`drawing-N`. Filtering the result again changes nothing.
"""

import base64
import binascii
import re
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from itertools import count
from xml.etree.ElementTree import Element, SubElement, tostring

from drivers import msg
from scada_web.screens.images import identify_image
from scada_web.screens.svg import allowed as allowed
from scada_web.screens.svg.reading import (
    FOREIGN,
    MAX_BYTES,
    MAX_DEPTH,
    SVG_NAMESPACE,
    BadPicture,
    read_svg,
)
from scada_web.screens.svg.styles import Styles, on_paper

MAX_EXPANDED = 100_000

_PIXELS = {"": 1, "px": 1, "pt": 4 / 3, "pc": 16, "mm": 96 / 25.4, "cm": 96 / 2.54, "in": 96}
_LENGTH = re.compile(r"([\d.]{1,20}(?:e[+-]?\d)?) ?([a-z]*)")
_EMBEDDED = re.compile(r"data:image/[a-z]+;base64,(.*)", re.DOTALL)
_ANIMATIONS = {"animate", "animateColor", "animateMotion", "animateTransform", "set"}
_UNSEEN_ELEMENTS = {"title", "desc", "metadata", "style"}
# These have no bearing on a still picture, or are dealt with apart, so their loss is not reported.
_UNSEEN = re.compile(
    rf"({FOREIGN}|data-|aria-|xml:|xlink:|-|font-(variant|feature|variation)|text-decoration-|"
    r"solid-|shape-|background).*|id|class|style|href|version|baseProfile|content|role|target|"
    r"host|pointer-events|cursor|requiredFeatures|systemLanguage|line-height|text-align|"
    r"text-indent|text-orientation|white-space|inline-size|enable-background|isolation|"
    r"color-scheme|color-interpolation|(color|text)-rendering|.*block-progression"
)
_NO_EFFECT = ("", "none", "normal", "auto")


class Loss(StrEnum):
    SCRIPT = "script"
    HANDLER = "handler"
    OUTSIDE = "outside"
    ANIMATION = "animation"
    HTML = "html"
    ELEMENT = "element"
    ATTRIBUTE = "attribute"
    RULE = "rule"


@dataclass(frozen=True)
class FilteredSvg:
    markup: bytes
    size: tuple[float, float]  # in pixels
    dropped: Counter[tuple[Loss, str]]


def filter_svg(raw: bytes) -> FilteredSvg:
    source = read_svg(raw)
    copier = _Copier(source)
    root = Element("svg", copier.attributes(source))
    size = _fit(root)
    copier.copy_content(source, root)
    copier.resolve_references(root)
    _name_parts(root)
    for element in root.iter():
        element.attrib = dict(sorted(element.items()))
    root.set("xmlns", SVG_NAMESPACE)
    markup = tostring(root, encoding="unicode").encode()
    if len(markup) > MAX_BYTES:
        raise BadPicture(
            msg("with its styles applied it is larger than {limit} MiB", MAX_BYTES >> 20)
        )
    return FilteredSvg(markup, size, copier.dropped)


class _Copier:
    def __init__(self, source: Element) -> None:
        self.dropped: Counter[tuple[Loss, str]] = Counter()
        self._styles = Styles(source, lambda selector: self._drop(Loss.RULE, selector))
        self._by_id: dict[str, Element] = {}
        self._characters = 0

    def _drop(self, loss: Loss, name: str) -> None:
        self.dropped[loss, name[:60]] += 1

    def copy_content(self, source: Element, copy: Element) -> None:
        has_text = copy.tag in allowed.TEXTS
        if has_text:
            copy.text = _text(source.text)
        for child in self._chosen(source) if source.tag == "switch" else source:
            self._copy(child, copy)
            if has_text and len(copy):
                copy[-1].tail = (copy[-1].tail or "") + _text(child.tail)
            elif has_text:
                copy.text = (copy.text or "") + _text(child.tail)

    def _chosen(self, switch: Element) -> list[Element]:
        """What a browser without HTML would show: draw.io puts plain text after its HTML."""
        for child in switch:
            is_general = not {"requiredExtensions", "systemLanguage"} & set(child.keys())
            if is_general and (child.tag in allowed.ELEMENTS or child.tag == "a"):
                return [child]
            self._drop_element(child)
        return []

    def _copy(self, source: Element, parent: Element) -> None:
        tag = source.tag
        if tag in ("a", "switch"):
            tag = "tspan" if parent.tag in allowed.TEXTS else "g"
        if tag not in allowed.ELEMENTS:
            self._drop_element(source)
            return
        attributes = self.attributes(source)
        if tag in ("image", "use") and "href" not in attributes:
            return
        copy = SubElement(parent, tag, attributes)
        if name := source.get("id"):
            self._by_id.setdefault(name, copy)
        if part := source.get("data-part") or source.get("data-cell-id") or name:
            copy.set("data-part", part)
        self.copy_content(source, copy)

    def _drop_element(self, element: Element) -> None:
        tag = element.tag
        if tag.removeprefix(FOREIGN) == "script":
            self._drop(Loss.SCRIPT, "")
        elif tag == "foreignObject":
            self._drop(Loss.HTML, "")
        elif tag in _ANIMATIONS:
            self._drop(Loss.ANIMATION, tag)
        elif tag not in _UNSEEN_ELEMENTS and not tag.startswith(FOREIGN):
            self._drop(Loss.ELEMENT, tag)

    def attributes(self, source: Element) -> dict[str, str]:
        kept: dict[str, str] = {}
        for name, value in source.items():
            self._keep(kept, name, on_paper(value), allowed.ATTRIBUTES)
        for name, value, _ in self._styles.of(source):
            self._keep(kept, name, value, allowed.PRESENTATION)
            if name == "white-space" and value.startswith("pre"):
                kept["xml:space"] = "preserve"
        if address := source.get("href", source.get("xlink:href", "")).strip():
            if address.startswith("#") and source.tag in allowed.LINKING:
                kept["href"] = address
            elif source.tag == "image" and (image := _embedded_image(address)):
                kept["href"] = image
            else:
                self._drop(Loss.OUTSIDE, address)
        return kept

    def _keep(self, kept: dict[str, str], name: str, value: str, names: frozenset[str]) -> None:
        self._characters += len(value)
        if self._characters > 2 * MAX_BYTES:
            raise BadPicture(
                msg("with its styles applied it is larger than {limit} MiB", MAX_BYTES >> 20)
            )
        value = " ".join(value.split())
        if name not in names:
            if name.lower().startswith("on"):
                self._drop(Loss.HANDLER, name)
            elif value not in _NO_EFFECT and not _UNSEEN.fullmatch(name):
                self._drop(Loss.ATTRIBUTE, name)
        elif name in allowed.REFERRING and (target := allowed.local_reference(value)):
            kept[name] = f"url(#{target})"
        elif allowed.is_plain(value):
            kept[name] = value
        elif "url(" in value.lower():
            self._drop(Loss.OUTSIDE, value)
        else:
            self._drop(Loss.ATTRIBUTE, name)

    def resolve_references(self, root: Element) -> None:
        """Point references at new ids. One that leads nowhere must not find a part of the page."""
        ids: dict[Element, str] = {}
        targets: dict[Element, list[Element]] = {}
        for element in root.iter():
            for name, value in sorted(element.items()):
                if name == "href" and value.startswith("#"):
                    old_id, form = value[1:], "#{}"
                elif name in allowed.REFERRING and value.startswith("url(#"):
                    old_id, form = value[len("url(#") : -1], "url(#{})"
                else:
                    continue
                if (target := self._by_id.get(old_id)) is None:
                    element.set(name, "#drawing-0" if name == "href" else "none")
                    continue
                target.set("id", ids.setdefault(target, f"drawing-{len(ids) + 1}"))
                element.set(name, form.format(ids[target]))
                # A marker is drawn at every corner.
                corners = _corners(element) if name == "marker-mid" else 1
                targets.setdefault(element, []).extend([target] * corners)
        _Expansion(targets).measure(root, 1)


def _corners(element: Element) -> int:
    return 1 + len(re.findall(r"[\d.]+", element.get("d", element.get("points", "")))) // 2


class _Expansion:
    """Counts what a browser would draw, since each reference is a copy of its target."""

    def __init__(self, targets: dict[Element, list[Element]]) -> None:
        self._targets = targets
        self._sizes: dict[Element, int] = {}

    def measure(self, element: Element, depth: int) -> int:
        if depth > 2 * MAX_DEPTH:
            raise BadPicture(msg("its clones or patterns refer to themselves, or nest too deep"))
        if element not in self._sizes:
            inner = [*element, *self._targets.get(element, ())]
            self._sizes[element] = 1 + sum(self.measure(each, depth + 1) for each in inner)
        if self._sizes[element] > MAX_EXPANDED:
            raise BadPicture(msg("its clones expand to more than {limit:,} elements", MAX_EXPANDED))
        return self._sizes[element]


def _text(text: str | None) -> str:
    return (text or "").replace("\r", "\n")


def _embedded_image(address: str) -> str | None:
    if not (match := _EMBEDDED.fullmatch(address)):
        return None
    try:
        content = base64.b64decode(match[1].encode())
        image = identify_image(content)
    except (binascii.Error, BadPicture):
        return None
    return image and f"data:{image.media_type};base64,{base64.b64encode(content).decode()}"


def _name_parts(root: Element) -> None:
    parts = []

    def visit(element: Element, is_drawn: bool) -> None:
        name = element.attrib.pop("data-part", "")
        is_drawn = is_drawn and element.tag not in allowed.DEFINITIONS
        if is_drawn and (element.tag in allowed.SHAPES or (element.tag == "g" and name)):
            parts.append((element, re.sub(r"[^\w-]", "_", name)[:64]))
        for child in element:
            visit(child, is_drawn)

    visit(root, True)
    wanted, taken = {name for _, name in parts}, {""}
    spare = (name for number in count(1) if (name := f"part{number}") not in wanted)
    for element, name in parts:
        element.set("data-part", next(spare) if name in taken else name)
        taken.add(name)


def _fit(root: Element) -> tuple[float, float]:
    """Give the root a viewBox, and a width and height in pixels."""
    width, height = (_pixels(root.get(name, "")) for name in ("width", "height"))
    box = _view_box(root.get("viewBox", ""))
    if box is None:
        if not (width and height):
            raise BadPicture(
                msg("it has neither a viewBox nor a width and height; set its page size")
            )
        box = [0, 0, width, height]
    shape = box[2] / box[3]
    width = width or (height * shape if height else box[2])
    size = _within_reason(width), _within_reason(height or width / shape)
    root.set("viewBox", " ".join(f"{number:.10g}" for number in box))
    root.attrib |= {"width": f"{size[0]:.10g}", "height": f"{size[1]:.10g}"}
    return size


def _within_reason(pixels: float) -> float:
    return round(min(max(pixels, 1), 100_000), 2)


def _pixels(length: str) -> float | None:
    match = _LENGTH.fullmatch(length.lower())
    try:
        pixels = float(match[1]) * _PIXELS[match[2]] if match else 0
    except (ValueError, KeyError):
        return None
    return pixels if 1e-6 < pixels < 1e9 else None


def _view_box(text: str) -> list[float] | None:
    try:
        box = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        return None
    is_sound = len(box) == 4 and all(abs(number) < 1e9 for number in box) and min(box[2:]) > 1e-6
    return box if is_sound else None
