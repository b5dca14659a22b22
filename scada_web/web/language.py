"""Which language a request is answered in."""

from collections.abc import Callable

from starlette.requests import HTTPConnection

from scada_web.access.accounts import User
from scada_web.core.translations import ENGLISH, LANGUAGES, translations
from scada_web.web.credentials import credential_of, read_cookie
from scada_web.web.services import services_of

LANGUAGE_COOKIE = "scada_language"
_MAX_PREFERENCES = 20


def language_of(connection: HTTPConnection) -> str:
    """The user's choice, then that made in this browser, then what the browser asks for."""
    user = user_of(connection)
    if user and user.language and user.language in LANGUAGES:
        return user.language
    return browser_language(connection)


def browser_language(connection: HTTPConnection) -> str:
    wishes = [
        read_cookie(connection, LANGUAGE_COOKIE),
        *_accepted(connection.headers.get("accept-language", "")),
    ]
    return next((wish for wish in wishes if wish in LANGUAGES), ENGLISH)


def translator(connection: HTTPConnection) -> Callable[[str], str]:
    """For the titles and descriptions of form fields. Any other text of ours is a message."""
    return translations(language_of(connection)).gettext


def user_of(connection: HTTPConnection) -> User | None:
    """Whoever is signed in. A token may have a user's name, but is not that user."""
    services, credential = services_of(connection), credential_of(connection)
    caller = credential.caller(services) if credential.session_digest else None
    return services.registry.user(caller.name) if caller and caller.name else None


def _accepted(header: str) -> list[str]:
    """The languages of an Accept-Language header, without their regions, the best first."""
    weighted = []
    for entry in header.lower().split(",")[:_MAX_PREFERENCES]:
        name, _, weight_text = entry.replace(" ", "").partition(";q=")
        try:
            weight = float(weight_text or 1)
        except ValueError:
            continue
        if weight > 0:
            weighted.append((weight, name.partition("-")[0]))
    return [name for _, name in sorted(weighted, key=lambda entry: -entry[0])]
