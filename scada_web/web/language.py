"""Which language a request is answered in."""

from starlette.requests import HTTPConnection

from scada_web.web.credentials import read_cookie
from scada_web.web.translations import ENGLISH, LANGUAGES

LANGUAGE_COOKIE = "scada_language"
_MAX_PREFERENCES = 20


def language_of(connection: HTTPConnection) -> str:
    """What was last chosen in this browser, then what the browser asks for."""
    wishes = [
        read_cookie(connection, LANGUAGE_COOKIE),
        *_accepted(connection.headers.get("accept-language", "")),
    ]
    return next((wish for wish in wishes if wish in LANGUAGES), ENGLISH)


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
