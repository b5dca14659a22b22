"""An expression's text as tokens."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from drivers import msg
from drivers.units import DURATION_PATTERN, parse_seconds
from scada_web.core.expressions.tree import Constant, ExpressionError, Node, Ref, Resolver

_SYMBOL = re.compile(r"\*\*|//|<<|>>|[<>=!]=|&&|\|\||[-+*/%&|^~<>!(),]")
_NUMBER = re.compile(
    r"(?:(?P<whole>0[xX][0-9a-fA-F]{1,16}|0[bB][01]{1,64})"
    r"|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.])"
)
# A comma parts the arguments of a function, so here it is no decimal sign.
_DURATION = re.compile(DURATION_PATTERN.replace("[.,]", "[.]") + r"(?<!\s)(?![\w.])")
_ALWAYS_DURATION = re.compile(r"[0-9.]+(ms|s|min|h|d)")  # another, such as 10m, may be a tag's name
_TEXT = re.compile(r"'[^']*'|\"[^\"]*\"")
# Letters of any script, with their marks, are whatever is not ASCII punctuation or space.
_LETTERS = r"[^\s\x00-/:-@\[-^`{-\x7f]+"
_WORD = re.compile(rf"{_LETTERS}(?:\.{_LETTERS})?")
_WITH_HYPHENS = re.compile(rf"{_LETTERS}(?:[-.]+{_LETTERS})*")
_MAX_ID = 129
_SPELLINGS = {"&&": "and", "||": "or", "!": "not"}
_KEYWORDS = ("and", "or", "not", "if", "else")
_HINTS = {"=": msg(": write == to compare"), "?": msg(": write if(condition, then, otherwise)")}


class Token(NamedTuple):
    text: str
    column: int
    value: Node | None = None  # of a constant or a tag; else it is a symbol or a function's name


def tokenize(text: str, resolve: Resolver) -> Iterator[Token]:
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
            continue
        token = _next_token(text, at, resolve)
        at += len(token.text)
        if token.value is None:
            token = token._replace(text=_SPELLINGS.get(token.text, token.text.lower()))
        yield token


def _next_token(text: str, at: int, resolve: Resolver) -> Token:
    column = at + 1
    if match := _SYMBOL.match(text, at):
        return Token(match[0], column)
    if match := _TEXT.match(text, at):
        return Token(match[0], column, Constant(match[0][1:-1], "text"))
    match = _DURATION.match(text, at)
    if match and (_ALWAYS_DURATION.fullmatch(match[0]) or not resolve(match[0])):
        return Token(match[0], column, Constant(parse_seconds(match[0]), "float", is_duration=True))
    if match := _NUMBER.match(text, at):
        return Token(match[0], column, _number(match))
    if not (match := _WORD.match(text, at)):
        found, hint = repr(text[at]), _HINTS.get(text[at], "")
        raise ExpressionError(
            msg("unexpected {found} at character {column}{hint}", found, column, hint)
        )
    word = match[0]
    if word.lower() in _KEYWORDS or text[match.end() :].lstrip().startswith("("):
        return Token(word, column)
    if word.lower() in ("true", "false"):
        return Token(word, column, Constant(word.lower() == "true", "bool"))
    name, tag = _tag_at(text, at, word, resolve)
    return Token(name, column, tag)


def _number(match: re.Match[str]) -> Constant:
    if match["whole"]:
        return Constant(int(match[0], 0), "int")
    if match[0].isdecimal() and int(match[0]) < 1 << 64:
        return Constant(int(match[0]), "int")
    if math.isinf(float(match[0])):
        raise ExpressionError(msg("{number} is too large a number", match[0][:20]))
    return Constant(float(match[0]), "float")


def _tag_at(text: str, at: int, word: str, resolve: Resolver) -> tuple[str, Ref]:
    """A hyphen may be part of a name or a minus. The tags that exist decide which."""
    match = _WITH_HYPHENS.match(text, at, at + _MAX_ID)
    run = match[0] if match else word
    names = [run[:end] for end in range(len(run) + 1) if run[end : end + 1] in ("-", "")]
    found = [(name, tag) for name in names if (tag := resolve(name))]
    if len(found) > 1:
        raise ExpressionError(
            msg(
                "`{text}` could be the tag `{longer}` or a subtraction from `{shorter}`: "
                "put spaces around a minus, or rename one of them",
                run,
                found[-1][0],
                found[0][0],
            )
        )
    if not found:
        unknown = next((name for name in names if "." in name), word)
        raise ExpressionError(msg("there is no tag {name}{hint}", f"`{unknown}`", ""), unknown)
    return found[0]
