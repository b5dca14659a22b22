"""The bytes of an SVG file as a tree, within limits and without entities."""

import codecs
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from drivers import msg

SVG_NAMESPACE = "http://www.w3.org/2000/svg"
MAX_BYTES = 4 * 1024 * 1024
MAX_DEPTH = 64
MAX_ELEMENTS = 10_000

_PREFIXES = {
    "": "",
    SVG_NAMESPACE: "",
    "http://www.w3.org/1999/xlink": "xlink:",
    "http://www.w3.org/XML/1998/namespace": "xml:",
}
FOREIGN = "foreign:"  # the prefix of every other namespace, such as an editor's own notes

_MARKS = {  # UTF-32 first: its mark starts like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}?encoding\s*=\s*["']([\w.-]{1,30})["']""")
_CODE_PAGE = re.compile(r"(windows-|cp)\d+|iso-8859-\d+|koi8-[ru]|latin-?1|shift_jis|gbk|gb2312")


class BadPicture(ValueError):
    """The file cannot be used. The message says why, and what to try."""


def read_svg(raw: bytes) -> Element:
    if len(raw) > MAX_BYTES:
        raise BadPicture(
            msg("it is larger than {limit} MiB; simplify the drawing", MAX_BYTES >> 20)
        )
    if raw.startswith(b"\x1f\x8b"):
        raise BadPicture(msg("it is compressed; save it as plain SVG"))
    builder = _LimitedBuilder()
    parser = expat.ParserCreate("utf-8", namespace_separator=" ")
    parser.buffer_text = parser.specified_attributes = True
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.tree.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    try:
        parser.Parse(_decode(raw).lstrip("\ufeff \t\r\n").rstrip("\x1a\0").encode(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise BadPicture(
            msg("it is not SVG, or is damaged at line {line}: {cause}", error.lineno, cause)
        ) from None
    root = builder.tree.close()
    if root.tag in ("mxfile", "mxGraphModel"):
        raise BadPicture(msg("it is draw.io's own format; choose File, Export as, SVG"))
    if root.tag != "svg":
        raise BadPicture(msg("it is XML, but not SVG"))
    return root


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    declared = _DECLARED.match(raw)
    if declared and _CODE_PAGE.fullmatch(name := declared[1].decode().lower()):
        encoding = name
    try:
        return raw.decode(encoding)
    except (UnicodeDecodeError, LookupError):
        raise BadPicture(
            msg("it is not SVG in {encoding}; save it as UTF-8", encoding.upper())
        ) from None


def _refuse_entity(name: str, *_details: object) -> None:
    raise BadPicture(msg("it uses the XML entity {name!r}; save it as plain SVG", name[:40]))


def _short(name: str) -> str:
    namespace, _, local = name.rpartition(" ")
    return _PREFIXES.get(namespace, FOREIGN) + local


class _LimitedBuilder:
    def __init__(self) -> None:
        self.tree = TreeBuilder()
        self._depth = self._count = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._count += 1
        if self._depth > MAX_DEPTH:
            raise BadPicture(
                msg("its elements nest more than {limit} deep; ungroup some", MAX_DEPTH)
            )
        if self._count > MAX_ELEMENTS:
            raise BadPicture(
                msg("it has more than {limit:,} elements; simplify the drawing", MAX_ELEMENTS)
            )
        self.tree.start(_short(name), {_short(key): value for key, value in attributes.items()})

    def end(self, name: str) -> None:
        self._depth -= 1
        self.tree.end(_short(name))
