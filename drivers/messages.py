"""Texts for people, kept as a code and parameters until the reader's language is known.

    msg("no reply within {seconds:g} s", timeout_s)

The code is the English text with its placeholders, and it is the key of its translations. The
values fill the placeholders in the order in which these first appear. `{name!c}` gives a value a
capital letter. A text with no values is taken as it is, braces and all.

The result is a `str` that reads as English, so logs and programs need not know of any of this. It
survives `str()`, also as the one argument of an exception. Any other operation gives plain text,
which cannot be translated: to build on a message, make it a parameter of another.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from string import Formatter
from typing import Any, Self

Parameter = str | int | float | None

_MAX_LENGTH, _MAX_DEPTH = 20_000, 12  # of a dumped message


class Message(str):
    """English text that remembers how it was put together. Made by `msg`, `plural` or `joined`."""

    __slots__ = ("code", "parameters")
    code: str
    parameters: Mapping[str, Parameter]

    @classmethod
    def of(cls, text: str, code: str, parameters: Mapping[str, Parameter]) -> Self:
        message = cls(text)
        message.code, message.parameters = code, parameters
        return message

    def __str__(self) -> str:
        return self


class MessageFormatter(Formatter):
    """`str.format`, with the conversion `!c`."""

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        if conversion == "c":
            return str(value)[:1].upper() + str(value)[1:]
        return super().convert_field(value, conversion)


_ENGLISH = MessageFormatter()


def msg(code: str, *values: object) -> str:
    """A message. Give it a literal text, so that a test can find it and ask for its translation."""
    names = placeholders(code) if values else ()
    return _message(code, dict(zip(names, values, strict=True)))


def plural(one: str, many: str, n: int, *values: object) -> str:
    """A message whose form depends on a count, which fills `{n}`. The values fill the rest."""
    names = [name for name in placeholders(many) if name != "n"]
    return _message(one if n == 1 else many, dict(zip(names, values, strict=True), n=n))


def joined(parts: Iterable[object], separator: str = ", ") -> str:
    """Several texts as one, in which those that are messages can still be translated."""
    values = {f"p{place}": part for place, part in enumerate(parts)}
    return _message(separator.join(f"{{{name}}}" for name in values), values)


@lru_cache(maxsize=4096)
def placeholders(code: str) -> tuple[str, ...]:
    """The names in a code, each once, in the order in which they appear."""
    return tuple(dict.fromkeys(name for _, name, _, _ in _ENGLISH.parse(code) if name is not None))


def _message(code: str, values: Mapping[str, object]) -> Message:
    text = _ENGLISH.vformat(code, (), values) if values else code
    # Only what JSON can hold is kept, so that a message can be stored and holds on to nothing.
    kept = {
        name: value if value is None or isinstance(value, int | float) else str(value)
        for name, value in values.items()
    }
    return Message.of(text, code, kept)


def dump_message(text: str) -> str | None:
    """The code and parameters as JSON, to be stored beside the English. Plain text has none."""
    if not isinstance(text, Message):
        return None
    dumped = json.dumps(_as_data(text), separators=(",", ":"))
    return dumped if len(dumped) <= _MAX_LENGTH else None


def load_message(english: str, dumped: str | None) -> str:
    """The message that was dumped. If that is missing or damaged, it is only its English."""
    if dumped and len(dumped) <= _MAX_LENGTH:
        with suppress(AttributeError, RecursionError, TypeError, ValueError):
            return _from_data(json.loads(dumped), english, _MAX_DEPTH)
    return english


def _as_data(value: Parameter) -> object:
    if not isinstance(value, Message):
        return value
    return [value.code, {name: _as_data(each) for name, each in value.parameters.items()}]


def _from_data(data: Any, english: str, depth: int) -> Message:
    code, given = data
    if not depth or not isinstance(code, str):
        raise ValueError(code)
    parameters = {
        name: _from_data(each, "", depth - 1) if isinstance(each, list) else each
        for name, each in given.items()
    }
    return Message.of(english, code, parameters)
