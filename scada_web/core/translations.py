"""Putting texts and messages into the reader's language. English needs no catalogue.

A language has two folders of .po files. `pages` is for templates, which use `_()`, `ngettext` and
`pgettext`, and for scripts, which use static/js/i18n.js. `messages` is for the codes of the
messages that the server makes (drivers/messages.py).
"""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from gettext import GNUTranslations, NullTranslations, c2py
from typing import Any, Literal

import orjson
from babel.messages import Catalog
from babel.messages import Message as Entry
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol

from drivers.messages import Message, MessageFormatter
from drivers.messages import dump_message as dump_message
from drivers.messages import load_message as load_message
from scada_web.core.assets import LOCALES

ENGLISH = "en"
LANGUAGES = {ENGLISH: "English", "uk": "Українська"}

Domain = Literal["pages", "messages"]

_ISO_DATE = re.compile(r"\b\d{4}-\d\d(-\d\d)?\b")
_FORMAT_SPEC = re.compile(r"[+#]?\d{0,2},?(\.\d\d?)?[bdefgxX%]?")
_MAX_LENGTH = 20_000


def translate(text: str, language: str) -> str:
    """A message in a language. Plain text, which may be a user's, is never changed."""
    if language != ENGLISH and isinstance(text, Message):
        with suppress(LookupError, TypeError, ValueError):  # a stored one may be damaged
            return _translator(language).translate(text)
    return text


def translate_all(content: Any, language: str) -> Any:
    """Plain data with every message in it translated. A dataclass becomes a dictionary."""
    if language == ENGLISH or isinstance(content, int | float):
        return content
    if isinstance(content, str):
        return translate(content, language)
    if isinstance(content, list | tuple):
        return [translate_all(item, language) for item in content]
    if is_dataclass(content):
        content = {field.name: getattr(content, field.name) for field in fields(content)}
    if isinstance(content, Mapping):
        return {key: translate_all(item, language) for key, item in content.items()}
    return content


def codes_with(word: str, language: str) -> list[str]:
    """The codes whose translation contains a word, in any letter case."""
    texts = _translator(language).texts
    return [code for code, forms in texts.items() if word.lower() in "".join(forms).lower()]


class _Translator(MessageFormatter):
    """Fills one language's texts. A code may come from another server, so it can do little."""

    def __init__(self, language: str) -> None:
        catalogue = _catalogue(language, "messages")
        self._language, self._plural_form = language, c2py(catalogue.plural_expr)
        self.texts: dict[str, Any] = {
            code: entry.string
            for entry in catalogue
            for code in ([entry.id] if isinstance(entry.id, str) else entry.id)
            if code
        }

    def translate(self, message: Message) -> str:
        text = self.texts.get(message.code, message.code)
        if not isinstance(text, str):
            text = text[self._plural_form(int(message.parameters["n"] or 0))]
        values = {
            name: self.translate(value) if isinstance(value, Message) else value
            for name, value in message.parameters.items()
        }
        return str(self.vformat(text, (), values)[:_MAX_LENGTH] if values else text)

    def get_field(self, field_name: str, args: Any, kwargs: Mapping[str, Any]) -> Any:
        return kwargs[field_name], field_name

    def format_field(self, value: Any, format_spec: str) -> str:
        if not _FORMAT_SPEC.fullmatch(format_spec):
            raise ValueError(format_spec)
        text = format(value, format_spec)
        if isinstance(value, int | float):
            return local_decimal(self._language, text.replace(",", "\N{NO-BREAK SPACE}"))
        return text


_translator = cache(_Translator)


def load_languages() -> None:
    """Read the files that translating needs, so that an event loop never has to."""
    for language in LANGUAGES:
        local_decimal(language, "0.5")
        if language != ENGLISH:
            _translator(language)


def local_dates(language: str, text: object) -> str:
    """A text with its ISO dates and months as the language writes them."""
    if language == ENGLISH:
        return str(text)
    return _ISO_DATE.sub(lambda date: ".".join(reversed(date[0].split("-"))), str(text))


def local_decimal(language: str, number: str) -> str:
    return number.replace(".", get_decimal_symbol(language))


def entries(language: str, domain: Domain) -> Iterator[tuple[str, Entry]]:
    """Each translated entry, with the name of its file."""
    for path in sorted((LOCALES / language / domain).glob("*.po")):
        with path.open("rb") as file:
            for entry in read_po(file, locale=language):
                forms = entry.string if entry.pluralizable else [entry.string]
                if entry.id and forms and all(forms) and not entry.fuzzy:
                    yield path.name, entry


def key_of(entry: Entry) -> str:
    """An entry's key as gettext has it: the singular, after the context if there is one."""
    singular = entry.id if isinstance(entry.id, str) else entry.id[0]
    return f"{entry.context}\x04{singular}" if entry.context else singular


@cache
def _catalogue(language: str, domain: Domain) -> Catalog:
    catalogue = Catalog(language, fuzzy=False)
    for _file, entry in entries(language, domain):
        catalogue[entry.id] = entry
    return catalogue


@cache
def translations(language: str) -> NullTranslations:
    """The texts of the templates. The first call blocks, as it reads all of a language's files."""
    if language == ENGLISH:
        return NullTranslations()
    compiled = io.BytesIO()
    write_mo(compiled, _catalogue(language, "pages"))
    compiled.seek(0)
    return GNUTranslations(compiled)


def catalogue_script(language: str) -> bytes:
    """A script that hands the texts of the pages to i18n.js."""
    texts = {key_of(entry): entry.string for entry in _catalogue(language, "pages") if entry.id}
    return b"globalThis.catalogue = " + orjson.dumps(texts) + b";\n"
