import io

from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML
from ruamel.yaml.events import ScalarEvent

from scada_web.project.problems import ProjectError
from scada_web.project.yaml.document import parse_document
from scada_web.project.yaml.patch import as_text, edited, new_text, rewrite
from scada_web.project.yaml.syntax import events


def trees(scalars):
    keys = st.sampled_from(["a", "b", "c", "я"])
    values = st.recursive(
        scalars,
        lambda inner: st.lists(scalars, max_size=3) | st.dictionaries(keys, inner, max_size=4),
        max_leaves=12,
    )
    return st.dictionaries(keys, values, min_size=1)


SIMPLE = st.sampled_from(["x", "1", "y: z", "#", "", None])
TEXT = st.text(st.characters(exclude_categories=["Cn", "Cs"]))


@given(trees(SIMPLE), trees(SIMPLE | TEXT), st.sampled_from([True, False, None]))
def test_any_layout_can_be_made_to_say_anything(old, new, flow):
    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = flow, 30
    yaml.dump({"devices": old}, stream)
    document = parse_document("f", f"# first\n{stream.getvalue()}# last")
    text = rewrite(document, {"devices": new}, {})
    assert parse_document("f", text).data == {"devices": new}
    assert text.startswith("# first\n")
    assert text.endswith("# last\n")


@given(st.lists(st.sampled_from([*"a:{}[],&*!|>'\"#?-%\n\t ", ": ", "${a}", "<<", "---\n", "&a "])))
def test_any_text_is_read_or_refused_with_a_line(pieces):
    text = "".join(pieces)
    try:
        problems = parse_document("f", text).problems
    except ProjectError as error:
        problems = error.problems
    assert all(1 <= problem.line <= text.count("\n") + 2 for problem in problems)


@given(st.permutations("abcd"), st.integers(1, 4), st.sampled_from(["", " {}", " {a: 1, b: 2}"]))
def test_entries_are_put_in_order_with_their_comments(order, count, flow):
    body = flow or "\n  # about a\n  a: 1  # one\n  # about b\n  b:   2"
    values = {name: str("abcd".index(name) + 1) for name in order[:count]}
    document = parse_document("f", f"values:{body}\ntitle:   T\n")
    result = edited(document, {"values": values, "title": "T"}, {}, ordered="values")
    assert list(result.section("values").items()) == list(values.items())
    assert result.text.endswith("\ntitle:   T\n")
    if not flow:
        assert ("  # about a\n  a: 1  # one\n" in result.text) == ("a" in values)
        assert ("  # about b\n  b:   2\n" in result.text) == ("b" in values)


def test_a_new_file_has_a_line_for_each_entry_and_text_stays_text():
    values = {"title": "007", "none": None, "tags": {"a": {"on": True}}, "rows": [{"n": 1.5}]}
    assert (
        new_text(as_text(values)) == 'title: "007"\ntags:\n  a: {"on": true}\nrows:\n  - {n: 1.5}\n'
    )


def test_the_c_parser_gives_what_the_reader_takes_from_it():
    """ruamel.yaml documents neither this class nor `ctag`; its public parser is far slower."""
    stream = events("f", "я: &x !!str b\nc: d")
    _, tagged, _, plain = [event for event in stream if isinstance(event, ScalarEvent)]
    assert (tagged.anchor, tagged.tag, plain.ctag) == ("x", "tag:yaml.org,2002:str", None)
    assert tagged.ctag is not None
    assert (plain.start_mark.line, plain.start_mark.index, plain.end_mark.index) == (1, 17, 18)
