"""Style attributes and simple style sheets as presentation attributes, which pages may have."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import tinycss2  # type: ignore[import-untyped]

from drivers import msg
from scada_web.screens.svg.reading import BadPicture

MAX_STYLE_CHARACTERS = 500_000
_MAX_STEPS = 500_000
_MAX_NESTING = 8
_MAX_COLOUR_LENGTH = 120
_SIMPLE_SELECTOR = re.compile(r"(\*|[a-zA-Z]*+)((?:[.#][\w-]++)*+)")
_MARKERS = ("marker-start", "marker-mid", "marker-end")
_FONT = re.compile(
    r"((?:[a-z]++ |\d00 )*+)([\d.]++(?:px|pt|mm|em|%))(?: ?/ ?\S++)? (.+)", re.IGNORECASE
)


class Declaration(NamedTuple):
    name: str
    value: str
    important: bool


class _Rule(NamedTuple):
    rank: tuple[int, int, int, int]  # specificity, then order
    needs: frozenset[str]  # such as {"rect", ".pipe", "#main"}
    declarations: list[Declaration]


class Styles:
    """The CSS of a drawing. A rule that selects by more than type, class or id goes to `drop`."""

    def __init__(self, root: Element, drop: Callable[[str], None]) -> None:
        sheets = ["".join(sheet.itertext()) for sheet in root.iter("style")]
        inline = {element.get("style", "") for element in root.iter()}
        if sum(map(len, [*sheets, *inline])) > MAX_STYLE_CHARACTERS:
            raise BadPicture(
                msg("its styles have more than {limit:,} characters", MAX_STYLE_CHARACTERS)
            )
        self._drop = drop
        self._inline = cache(_declarations)
        self._rules: defaultdict[str, list[_Rule]] = defaultdict(list)
        self._order = self._steps = 0
        try:
            for sheet in sheets:
                for rule in tinycss2.parse_stylesheet(sheet, True, True):
                    self._add(rule)
            for style in inline:
                self._inline(style)
        except (RecursionError, ValueError):  # brackets or digits without end
            raise BadPicture(msg("its styles cannot be read; save it as plain SVG")) from None

    def of(self, element: Element) -> list[Declaration]:
        """The weakest first."""
        classes = (f".{name}" for name in element.get("class", "").split())
        has = {"*", element.tag, f"#{element.get('id', '')}", *classes}
        candidates = [rule for key in has for rule in self._rules.get(key, ())]
        rules = sorted((rule for rule in candidates if rule.needs <= has), key=lambda r: r.rank)
        inline = self._inline(element.get("style", ""))
        self._steps += len(candidates) + len(inline) + sum(len(r.declarations) for r in rules)
        if self._steps > _MAX_STEPS:
            raise BadPicture(msg("too many styles apply to its elements; simplify the drawing"))
        found = [each for rule in rules for each in rule.declarations] + inline
        return sorted(found, key=lambda each: each.important)

    def _add(self, rule: Any) -> None:
        if rule.type != "qualified-rule":
            self._drop(f"@{rule.at_keyword}" if rule.type == "at-rule" else "")
            return
        declarations = _declarations(rule.content)
        for selector in map(str.strip, tinycss2.serialize(rule.prelude).split(",")):
            if not selector or not (match := _SIMPLE_SELECTOR.fullmatch(selector)):
                self._drop(selector)
                continue
            kind, rest = match[1] or "*", match[2]
            needs = [kind, *re.findall(r"[.#][\w-]+", rest)]
            self._order += 1
            rank = (rest.count("#"), rest.count("."), kind != "*", self._order)
            self._rules[needs[-1]].append(_Rule(rank, frozenset(needs), declarations))


def _declarations(source: Any) -> list[Declaration]:
    return [
        Declaration(name, value, each.important)
        for each in tinycss2.parse_blocks_contents(source, True, True)
        if each.type == "declaration"
        for name, value in _longhands(each.lower_name, _spell(each.value).strip())
    ]


def on_paper(colour: str) -> str:
    """An attribute's value, with the same functions resolved as in a style."""
    if len(colour) < _MAX_COLOUR_LENGTH and colour.startswith(("light-dark(", "var(")):
        return _spell(tinycss2.parse_component_value_list(colour)).strip()
    return colour


def _spell(tokens: Iterable[Any], depth: int = 0) -> str:
    """As on white paper: draw.io writes `light-dark(a, b)` and `var(--name, fallback)`."""
    parts = []
    for token in tokens:
        name = token.lower_name if token.type == "function" and depth < _MAX_NESTING else ""
        if name in ("light-dark", "var") and "," in token.arguments:
            comma = token.arguments.index(",")
            chosen = token.arguments[comma + 1 :] if name == "var" else token.arguments[:comma]
            parts.append(_spell(chosen, depth + 1))
        else:
            parts.append("?" if token.type == "error" else token.serialize())
    return "".join(parts)


def _longhands(name: str, value: str) -> Iterator[tuple[str, str]]:
    if name == "marker":
        yield from ((each, value) for each in _MARKERS)
    elif name == "font" and (match := _FONT.fullmatch(" ".join(value.split()))):
        for word in match[1].lower().split():
            if word in ("italic", "oblique"):
                yield "font-style", word
            elif word == "bold" or word.isdigit():
                yield "font-weight", word
        yield from (("font-size", match[2]), ("font-family", match[3]))
    elif name == "transform":  # the attribute takes no units
        yield name, re.sub(r"(?<=\d)(px|deg)\b", "", value)
    else:
        yield name, value
