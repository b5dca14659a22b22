"""What is wrong with a project's files, and where."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from drivers import joined, msg
from drivers.errors import system_reason

KeyPath = tuple[str, ...]

MASK = "•••"
# Where a file is broken, secrets are known by their looks and not by their place.
SECRET_START = re.compile(
    r"""\b(?:pass(?:phrase)?|pwd|secret|token|urls?)["']?\s*[:=]|[_-](?:secret|token|key)["']?\s*:"""
    r"""|pas+w\w{1,4}["']?(?:\s*[:=]|(?=\s))|://""",
    re.IGNORECASE,
)

_MAX_QUOTE = 60
_MAX_CHOICES_LISTED = 20


@dataclass(frozen=True)
class Problem:
    """One mistake in a file."""

    file: str  # relative to the project folder
    line: int
    cause: str
    path: KeyPath = ()  # as in ("devices", "pump", "address"), so that a form can mark the field

    def __str__(self) -> str:
        return msg("{file}:{line}: {cause}", printable(self.file), self.line, printable(self.cause))


class ProjectError(Exception):
    """The files, or an edit of them, are not a valid project."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(joined(self.problems, "\n"))


class Conflict(Exception):
    """Someone else changed the same entry first. The message says what to do."""


def os_reason(error: OSError) -> str:
    return msg("{reason!c}", system_reason(error.errno)) if error.errno else str(error)


def quote(text: str) -> str:
    """A user's text for a message: short, on one line, with nothing invisible or secret."""
    text = masked(text)
    shown = text if len(text) <= _MAX_QUOTE else text[:_MAX_QUOTE] + "..."
    return f"`{printable(shown)}`"


def masked(text: str) -> str:
    """Without whatever follows the start of a URL, or a key such as `password`."""
    start = SECRET_START.search(text)
    return text[: start.end()] + MASK if start and start.end() < len(text) else text


def printable(text: str) -> str:
    """With line breaks and control characters spelled out, so that no terminal acts on them."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def suggest(written: str, choices: Collection[str]) -> str:
    """The end of a message about an unknown name: the likeliest one, or else all of them."""
    if close := closest(written, choices):
        return did_you_mean(close)
    if 0 < len(choices) <= _MAX_CHOICES_LISTED:
        return msg("; choose from {choices}", ", ".join(map(quote, choices)))
    return ""


def did_you_mean(name: str | None) -> str:
    return msg("; did you mean {name}?", quote(name)) if name else ""


def with_suggestion(cause: str, written: str, choices: Collection[str]) -> str:
    return msg("{cause}{hint}", cause, suggest(written, choices))


def closest(written: str, choices: Collection[str]) -> str | None:
    return _closest(written[:_MAX_QUOTE].casefold(), tuple(choices))


@lru_cache(maxsize=256)  # a generated file repeats one mistake thousands of times
def _closest(written: str, choices: tuple[str, ...]) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(written, by_folded, n=1, cutoff=0.65)
    return by_folded[close[0]] if close else None
