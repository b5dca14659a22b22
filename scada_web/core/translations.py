"""The interface's texts in each language. English is the source, and needs no catalogue.

Templates use _("Line %(name)s", name=...), ngettext and pgettext, with literal texts only, for
these are trusted as markup. Scripts use static/js/i18n.js. Every .po file in a language's folder
belongs to its one catalogue.
"""

import io
import re
from collections.abc import Iterator
from functools import cache
from gettext import GNUTranslations, NullTranslations

import orjson
from babel.messages import Catalog, Message
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol

from scada_web.core.assets import LOCALES

ENGLISH = "en"
LANGUAGES = {ENGLISH: "English", "uk": "Українська"}

_ISO_DATE = re.compile(r"\b\d{4}-\d\d(-\d\d)?\b")


def local_dates(language: str, text: object) -> str:
    """With its ISO dates and months as the language writes them."""
    if language == ENGLISH:
        return str(text)
    return _ISO_DATE.sub(lambda date: ".".join(reversed(date[0].split("-"))), str(text))


def local_decimal(language: str, number: str) -> str:
    return number.replace(".", get_decimal_symbol(language))


def messages(language: str) -> Iterator[tuple[str, Message]]:
    """Each translated message, with the name of its file."""
    for path in sorted((LOCALES / language).glob("*.po")):
        with path.open("rb") as file:
            for message in read_po(file, locale=language):
                forms = message.string if message.pluralizable else [message.string]
                if message.id and forms and all(forms) and not message.fuzzy:
                    yield path.name, message


def key_of(message: Message) -> str:
    """As gettext keys it: the singular, after the context if there is one."""
    singular = message.id if isinstance(message.id, str) else message.id[0]
    return f"{message.context}\x04{singular}" if message.context else singular


@cache
def _catalogue(language: str) -> Catalog:
    catalogue = Catalog(language, fuzzy=False)
    for _file, message in messages(language):
        catalogue[message.id] = message
    return catalogue


@cache
def translations(language: str) -> NullTranslations:
    """Blocks the first time."""
    if language == ENGLISH:
        return NullTranslations()
    compiled = io.BytesIO()
    write_mo(compiled, _catalogue(language))
    compiled.seek(0)
    return GNUTranslations(compiled)


def catalogue_script(language: str) -> bytes:
    """A script that hands the catalogue to i18n.js."""
    texts = {key_of(message): message.string for message in _catalogue(language) if message.id}
    return b"globalThis.catalogue = " + orjson.dumps(texts) + b";\n"
