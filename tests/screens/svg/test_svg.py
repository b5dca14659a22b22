import base64
import re
import struct
import zlib
from pathlib import Path
from xml.etree.ElementTree import fromstring
from xml.sax.saxutils import escape, quoteattr

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scada_web.screens.pictures import check_picture
from scada_web.screens.svg.filter import filter_svg
from scada_web.screens.svg.reading import BadPicture

DRAWINGS = Path(__file__).parent / "drawings"
INKSCAPE = (DRAWINGS / "inkscape.svg").read_text(encoding="utf-8")
seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def wrap(body, root='viewBox="0 0 10 10"'):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f"<svg {spaces} {root}>{body}</svg>".encode()


def parts(drawing):
    return {each.get("data-part"): each for each in fromstring(drawing.markup).iter()}


def png(width=2, height=3):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIB4x", width, height, 8))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT" + zlib.compress(bytes(9))) + chunk(b"IEND")


def test_an_inkscape_file_loses_nothing():
    drawing = filter_svg(INKSCAPE.encode())
    found = parts(drawing)
    assert not drawing.dropped
    assert drawing.size == (453.54, 226.77)
    assert found["main"].get("stroke") == "#566270"  # a rule beats an attribute
    assert found["spare"].get("stroke-dasharray") == "2 1"
    assert found["layer2"].get("display") == "none"
    assert found["use1"].get("href") == f"#{found['blade'].get('id')}"
    assert "".join(found["caption"].itertext()) == "Котел 80 °C"


def test_a_drawio_file_falls_back_to_its_text_and_light_colours():
    drawing = filter_svg((DRAWINGS / "drawio.svg").read_bytes())
    assert drawing.dropped == {("html", ""): 1}
    box, text = (group[0] for group in parts(drawing)["mixer-7"])
    assert (box.get("fill"), box.get("stroke")) == ("rgb(218, 232, 252)", "#6c8ebf")
    assert (text[0].text, text[0].get("fill")) == ("Mixer", "#000000")
    assert b"cannot display" not in drawing.markup


def test_styles_cascade():
    sheet = "#a{fill:red} .b{fill:blue;stroke:red!important} rect{opacity:.5;font:bold 9px Arial}"
    body = f'<style>{sheet}</style><rect id="a" class="b" style="stroke:blue;opacity:1"/>'
    kept = parts(filter_svg(wrap(body)))["a"].attrib
    assert (kept["fill"], kept["stroke"], kept["opacity"]) == ("red", "red", "1")
    assert (kept["font-weight"], kept["font-size"], kept["font-family"]) == ("bold", "9px", "Arial")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "windows-1251"])
def test_encodings(encoding):
    text = INKSCAPE.replace("UTF-8", encoding).replace("\n", "\r\n")
    assert check_picture(text.encode(encoding)).content == filter_svg(INKSCAPE.encode()).markup


@pytest.mark.parametrize(
    ("root", "size", "box"),
    [
        ('width="1in" height="36pt"', (96, 48), "0 0 96 48"),
        ('width="100%" height="100%" viewBox="0,0,30,20"', (30, 20), "0 0 30 20"),
        ('height="40" viewBox="-1 -1 30 20"', (60, 40), "-1 -1 30 20"),
    ],
)
def test_units_and_view_box(root, size, box):
    drawing = filter_svg(wrap("", root))
    assert (drawing.size, fromstring(drawing.markup).get("viewBox")) == (size, box)


def test_what_is_dropped_is_told():
    body = """<script>go()</script><style>@import "a.css"; g > a {fill:red}</style>
        <rect onclick="go()" fill="url(b.svg#c)" style="mix-blend-mode:screen"><set/></rect>
        <image href="photo.png"/><a href="javascript:go()"><circle r="1"/></a><video/>"""
    drawing = filter_svg(wrap(body))
    assert set(drawing.dropped) == {
        ("script", ""),
        ("rule", "@import"),
        ("rule", "g > a"),
        ("handler", "onclick"),
        ("outside", "url(b.svg#c)"),
        ("outside", "photo.png"),
        ("outside", "javascript:go()"),
        ("attribute", "mix-blend-mode"),
        ("animation", "set"),
        ("element", "video"),
    }
    assert (
        b'><rect data-part="part1" /><g><circle data-part="part2" r="1" /></g></' in drawing.markup
    )


def test_an_embedded_image_stays_only_if_it_is_one():
    def embed(content):
        address = f"data:image/png;base64,{base64.b64encode(content).decode()}"
        return filter_svg(wrap(f'<image xlink:href="{address}"/>')).markup

    assert base64.b64encode(png()) in embed(png())
    assert b"image" not in embed(wrap("<script/>"))


CLONES = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 9 + "</g>" for n in range(9))
REFUSED = {
    "entity": b'<!DOCTYPE svg [<!ENTITY a "b">]>' + wrap("&a;"),
    "nest more than 64": wrap("<g>" * 64 + "</g>" * 64),
    "more than 10,000 elements": wrap("<g/>" * 10_000),
    "larger than 4 MiB": wrap(" " * 2**22),
    "expand to more than 100,000": wrap(f'<g id="g0"/>{CLONES}'),
    "refer to themselves": wrap('<g id="a"><use href="#a"/></g>'),
    "too many styles": wrap(f"<style>{'*{fill:red}' * 300}</style>{'<g/>' * 1000}"),
    "styles cannot be read": wrap(f'<g style="fill:{"(" * 5000}"/>'),
    "page size": wrap("", ""),
    "damaged at line 2": b"<svg>\n<g></svg>",
    "save it as UTF-8": wrap("<text>?</text>").replace(b"?", "Котел".encode("cp1251")),
    "Export as": b"<mxfile/>",
    "not SVG": b"<html/>",
    "not an SVG, PNG": b"GIF89a",
    "cut short": png()[:-12],
    "limit is 40 million": png(10_000, 10_000),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_their_cause(cause):
    with pytest.raises(BadPicture, match=cause):
        check_picture(REFUSED[cause])


NAMES = "g rect text tspan use image a switch svg pattern style script foreignObject set iframe"
KEYS = "id class style fill filter href xlink:href onload d transform data-part src name xml:base"
PIECES = [
    *("a", "b", "#a", "#b", "url(#a)", "url(", "URL( ", "u\\72l(", "image-set(", "var(--x,", ")"),
    *("fill:", "filter:", "*{", "}", ";", "'", '"', " ", "/*", "<", "@import "),
    *("//elsewhere.invalid/x", "javascript:", "data:image/svg+xml;base64,", "rotate(1)", "red"),
]
values = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)


def element(name, attributes, children):
    spelled = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items())
    return f"<{name}{spelled}>{''.join(children)}</{name}>"


def elements(inner):
    attributes = st.dictionaries(st.sampled_from(KEYS.split()), values, max_size=4)
    return st.builds(
        element, st.sampled_from(NAMES.split()), attributes, st.lists(inner, max_size=3)
    )


@seeded
@given(elements(st.recursive(values.map(escape), elements, max_leaves=8)))
def test_nothing_active_survives_and_filtering_again_changes_nothing(body):
    try:
        drawing = filter_svg(wrap(body))
    except BadPicture:
        return
    found = list(fromstring(drawing.markup).iter())
    for each in found:
        assert re.search("}(g|rect|text|tspan|use|svg|pattern)$", each.tag)
        assert set(each.keys()).isdisjoint(["class", "style", "onload", "src", "name"])
        assert re.fullmatch(r"drawing-\d+", each.get("id", "drawing-1"))
        assert re.fullmatch(r"#drawing-\d+", each.get("href", "#drawing-1"))
        for value in each.attrib.values():
            assert not re.search(r"(?i)url\((?!#drawing-\d+\)$)|image-set\(|[\\:]", value)
    names = [name for each in found if (name := each.get("data-part"))]
    assert len(names) == len(set(names))
    again = filter_svg(drawing.markup)
    assert (again.markup, again.dropped) == (drawing.markup, {})


@seeded
@given(st.sampled_from([INKSCAPE.encode(), png()]), st.integers(0, 3000), st.binary(max_size=6))
def test_a_damaged_file_is_used_or_refused(raw, position, noise):
    position %= len(raw)
    try:
        picture = check_picture(raw[:position] + noise + raw[position + 3 :])
    except BadPicture:
        return
    assert check_picture(picture.content).content == picture.content
