import io

from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from scada_web.project.problems import ProjectError
from scada_web.project.yaml.document import parse_document
from scada_web.project.yaml.patch import rewrite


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
