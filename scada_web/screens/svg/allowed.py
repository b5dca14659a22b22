"""The elements, attributes and values that may reach a page. Nothing else does."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SHAPES = _words("path rect circle ellipse line polyline polygon text use image")
TEXTS = _words("text tspan textPath")
DEFINITIONS = _words(
    "defs symbol marker pattern clipPath mask linearGradient radialGradient stop filter feBlend "
    "feColorMatrix feComposite feDropShadow feFlood feGaussianBlur feMerge feMergeNode feOffset"
)
ELEMENTS = SHAPES | TEXTS | DEFINITIONS | {"svg", "g"}
LINKING = _words("use textPath pattern linearGradient radialGradient")

REFERRING = _words("fill stroke clip-path mask filter marker-start marker-mid marker-end")
PRESENTATION = REFERRING | _words(
    "color display visibility opacity overflow fill-opacity fill-rule clip-rule paint-order "
    "stroke-width stroke-opacity stroke-linecap stroke-linejoin stroke-miterlimit "
    "stroke-dasharray stroke-dashoffset vector-effect stop-color stop-opacity flood-color "
    "flood-opacity color-interpolation-filters shape-rendering image-rendering font-family "
    "font-size font-style font-weight font-variant font-stretch text-anchor text-decoration "
    "letter-spacing word-spacing dominant-baseline alignment-baseline baseline-shift direction "
    "writing-mode transform transform-origin"
)
ATTRIBUTES = PRESENTATION | _words(
    "x y x1 y1 x2 y2 cx cy r rx ry fx fy fr dx dy width height d points pathLength rotate viewBox "
    "preserveAspectRatio textLength lengthAdjust startOffset offset gradientUnits "
    "gradientTransform spreadMethod patternUnits patternContentUnits patternTransform "
    "clipPathUnits maskUnits maskContentUnits markerUnits markerWidth markerHeight refX refY "
    "orient filterUnits primitiveUnits in in2 result stdDeviation mode operator type values "
    "k1 k2 k3 k4 xml:space"
)

_FUNCTIONS = _words("rgb rgba hsl hsla matrix translate scale rotate skewx skewy")
_PLAIN = re.compile(r"""[\w\s#%.,+'"()/-]*""")
_BEFORE_BRACKET = re.compile(r"(?<![a-z])([a-z]*+)\s*+\(")
_REFERENCE = re.compile(r"""url\(\s*+["']?#([^\s"'()]++)["']?\s*+\)([\w\s#]*+)""", re.IGNORECASE)


def is_plain(value: str) -> bool:
    """Numbers, words, colours and transforms: no escape, and no function that could fetch."""
    if not _PLAIN.fullmatch(value):
        return False
    return "(" not in value or _FUNCTIONS.issuperset(_BEFORE_BRACKET.findall(value.lower()))


def local_reference(value: str) -> str | None:
    """The id in `url(#id)`."""
    match = _REFERENCE.fullmatch(value)
    return match[1] if match else None
