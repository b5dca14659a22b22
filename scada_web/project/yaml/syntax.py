"""YAML text as a stream of events from the C parser, with its errors put into plain words."""

import re
from collections.abc import Iterator

from ruamel.yaml import cyaml
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.events import Event

from drivers import msg
from scada_web.project.problems import Problem, ProjectError

# Inside braces the C parser refuses `tcp: host:502`, which is valid YAML, and `${NAME}`, which
# people expect to be. It is given stand-ins of the same length, so that positions still hold.
_AWKWARD = re.compile(r""":(?<=[^\s"'\]}]:)(?=[^\s,\[\]{}"'])|\$\{\w+\}""")
_MASK = str.maketrans(":{}", "\ufdd0\ufdd1\ufdd2")
_UNMASK = str.maketrans("\ufdd0\ufdd1\ufdd2", ":{}")
_BLANK_WITH_TABS = re.compile(r"^ *\t[ \t]*(?=#|$)", re.MULTILINE)
_PASTED_SPACE = re.compile(r"^ *(?:[\w-]+:)?\xa0", re.MULTILINE)
_FORBIDDEN = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdd2\ufffe\uffff]")
_MAX_TAG_DIRECTIVES = 100  # the parser compares each with all before it, and holds the GIL


def events(file: str, text: str) -> Iterator[Event]:
    if forbidden := _FORBIDDEN.search(text):
        code = f"U+{ord(forbidden[0]):04X}"
        cause = msg("the invisible character {code} is not allowed: delete it", code)
        raise ProjectError([Problem(file, line_at(text, forbidden.start()), cause)])
    if text.count("%TAG") > _MAX_TAG_DIRECTIVES:
        cause = msg("YAML tags are not supported: remove the %TAG lines")
        raise ProjectError([Problem(file, line_at(text, text.index("%TAG")), cause)])
    masked = _AWKWARD.sub(lambda match: match[0].translate(_MASK), text)
    if "\t" in text:
        masked = _BLANK_WITH_TABS.sub(lambda match: " " * len(match[0]), masked)
    try:
        yield from iter(cyaml.CParser(masked).get_event, None)  # type: ignore[attr-defined]
    except MarkedYAMLError as error:
        raise ProjectError([_explain(file, text, error)]) from None


def unmask(scalar: str) -> str:
    return scalar if scalar.isascii() else scalar.translate(_UNMASK)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _explain(file: str, text: str, error: MarkedYAMLError) -> Problem:
    # What is left open is noticed only later: point to where it began.
    left_open = re.search("flow (mapping|sequence)|quoted scalar|simple key", error.context or "")
    position = (error.context_mark if left_open else error.problem_mark).index
    if text[error.problem_mark.index :].startswith("\t"):
        position, advice = error.problem_mark.index, msg("indent with spaces, not tabs")
    elif pasted := _PASTED_SPACE.search(text, 0, error.problem_mark.index + 1):
        position, advice = pasted.end() - 1, msg("replace the no-break space here with a plain one")
    else:
        advice = _advice(error)
    line = line_at(text, min(position, len(text) - 1))
    return Problem(file, line, msg("not valid YAML: {advice}", advice))


def _advice(error: MarkedYAMLError) -> str:
    by_sign = {
        "cannot start any token": msg("put a value that starts with %, @ or ` in quotes"),
        "mapping values are not allowed": msg(
            "check the indentation and the `: ` on the line above, "
            "and quote text that has `: ` in it"
        ),
        "expected key": msg("check that this line is indented like the others of its group"),
        "expected ':'": msg("write `key: value`, with a space after the colon"),
        "',' or '}'": msg("a comma or the closing } is missing"),
        "',' or ']'": msg("a comma or the closing ] is missing"),
        "escape|hexdecimal": msg("put text that has a backslash in 'single quotes'"),
        "end of stream": msg("the closing quote is missing"),
        "scanning an alias": msg("put text that starts with * in quotes"),
        "scanning a tag": msg("YAML tags are not supported: put text that starts with ! in quotes"),
    }
    found = f"{error.context} {error.problem}"
    return next((each for sign, each in by_sign.items() if re.search(sign, found)), error.problem)
