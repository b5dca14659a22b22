"""Tokens into a checked tree. Precedence is Python's."""

import difflib

from drivers import msg
from scada_web.core.expressions.functions import FUNCTIONS
from scada_web.core.expressions.memory import STEPS
from scada_web.core.expressions.tokens import Token, tokenize
from scada_web.core.expressions.tree import Call, Expression, ExpressionError, Node, Ref, Resolver

MAX_LENGTH = 2000
MAX_TOKENS = 400
MAX_DEPTH = 32

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LEVELS = [
    ("if",), ("or",), ("and",), ("not",), _COMPARISONS, ("|",), ("^",), ("&",), ("<<", ">>"),
    ("+", "-"), ("*", "/", "//", "%"), ("~",), ("**",),
]  # fmt: skip
_BINDING = {symbol: level for level, symbols in enumerate(_LEVELS, 1) for symbol in symbols}
_PREFIXES = {"not": "not", "~": "~", "-": "negate", "+": "+"}


def parse(text: str, resolve: Resolver) -> Expression:
    """Raises ExpressionError."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(
            msg("an expression may be {limit} characters long at most", MAX_LENGTH)
        )
    tokens = list(tokenize(text, resolve))
    if len(tokens) > MAX_TOKENS:
        raise ExpressionError(
            msg("an expression may have {limit} parts at most: split it", MAX_TOKENS)
        )
    parser = _Parser([*tokens, Token("", len(text) + 1)])
    root = parser.expression(0)
    parser.expect("")
    tags = dict.fromkeys(token.value.tag for token in tokens if isinstance(token.value, Ref))
    return Expression(root, text, tuple(tags), parser.has_memory)


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens[::-1]
        self._depth = 0
        self.has_memory = False

    def expression(self, above: int) -> Node:
        """As much as is joined by operators that bind more tightly than `above`."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ExpressionError(msg("an expression may nest {limit} deep at most", MAX_DEPTH))
        left = self._operand()
        while (binding := self._binding()) > above:
            left = self._infix(left, self._tokens.pop().text, binding)
        self._depth -= 1
        return left

    def _binding(self) -> int:
        token = self._tokens[-1]
        return 0 if token.value or token.text in ("not", "~") else _BINDING.get(token.text, 0)

    def _infix(self, left: Node, symbol: str, binding: int) -> Node:
        if symbol == "if":
            condition = self.expression(binding)
            self.expect("else")
            return self._call("if", condition, left, self.expression(0))
        right = self.expression(binding - 1 if symbol == "**" else binding)
        if symbol in _COMPARISONS and self._binding() == binding:
            raise ExpressionError(msg("comparisons do not chain: write a < b and b < c"))
        return self._call(symbol, left, right)

    def _operand(self) -> Node:
        token = self._tokens[-1]
        if token.value:
            self._tokens.pop()
            return token.value
        if self._accept("("):
            inner = self.expression(0)
            self.expect(")")
            return inner
        if token.text in _PREFIXES:
            self._tokens.pop()
            operand = self.expression(_BINDING["not" if token.text == "not" else "~"])
            return operand if token.text == "+" else self._call(_PREFIXES[token.text], operand)
        if token.text[:1].isalnum() or token.text.startswith("_"):
            return self._function(self._tokens.pop().text)
        raise self._unexpected(msg("a value"))

    def _function(self, name: str) -> Node:
        if name not in FUNCTIONS and name not in STEPS:
            close = difflib.get_close_matches(name, [*FUNCTIONS, *STEPS], 1)
            hint = msg("; did you mean {name}?", f"`{close[0]}`") if close else ""
            raise ExpressionError(msg("there is no function `{name}`{hint}", name, hint))
        self.expect("(")
        arguments = [self.expression(0)]
        while self._accept(","):
            arguments.append(self.expression(0))
        self.expect(")")
        return self._call(name, *arguments)

    def _call(self, name: str, *arguments: Node) -> Call:
        if name in STEPS:
            self.has_memory = True
            return Call(name, arguments, STEPS[name].check(name, arguments))
        return Call(name, arguments, FUNCTIONS[name].check(name, arguments))

    def _accept(self, symbol: str) -> bool:
        found = self._tokens[-1].value is None and self._tokens[-1].text == symbol
        if found and symbol:
            self._tokens.pop()
        return found

    def expect(self, symbol: str) -> None:
        if not self._accept(symbol):
            raise self._unexpected(f"`{symbol}`" if symbol else msg("an operator"))

    def _unexpected(self, wanted: str) -> ExpressionError:
        token = self._tokens[-1]
        if not token.text:
            return ExpressionError(msg("the expression ends where {wanted} should follow", wanted))
        hint = msg("; write decimals with a point") if token.text == "," else ""
        return ExpressionError(
            msg(
                "expected {wanted} at character {column}, not `{text}`{hint}",
                wanted,
                token.column,
                token.text,
                hint,
            )
        )
