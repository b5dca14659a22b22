"""What a request offers to show who sent it, and from which site."""

from dataclasses import dataclass

from starlette.requests import HTTPConnection, cookie_parser
from starlette.responses import Response

from scada_web.access.hashing import digest
from scada_web.access.roles import ANONYMOUS, Caller
from scada_web.web.services import Services, services_of
from scada_web.web.urls import link

SESSION_COOKIE = "scada_session"
BROWSER_COOKIE = "scada_browser"
_COOKIE_LIFE_S = 400 * 86_400  # the most that browsers allow; the server ends sessions sooner


@dataclass(frozen=True, slots=True)
class Credential:
    """A token, a session, or neither."""

    token_digest: str | None = None
    session_digest: str | None = None

    def caller(self, services: Services) -> Caller | None:
        """Who this is right now. Quick enough to ask before every message on a socket."""
        if self.token_digest:
            return services.registry.token_caller(self.token_digest)
        if self.session_digest:
            return services.registry.session_caller(self.session_digest)
        return ANONYMOUS if services.plant.project.server.public_view else None


def credential_of(connection: HTTPConnection) -> Credential:
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    # Other schemes belong to a proxy in front of us.
    if scheme.lower() == "bearer":
        return Credential(token_digest=digest(token.strip()))
    if secret := read_cookie(connection, SESSION_COOKIE):
        session_digest = digest(secret)
        if services_of(connection).registry.session_caller(session_digest):
            return Credential(session_digest=session_digest)
    return Credential()


def csrf_token(connection: HTTPConnection) -> str:
    """Only the holder of the session's secret can work this out; the database does not tell."""
    secret = read_cookie(connection, SESSION_COOKIE)
    return digest(f"csrf {secret}") if secret else ""


def is_from_another_site(connection: HTTPConnection) -> bool:
    """Browsers say where a request comes from. Other programs say nothing, and pass."""
    if site := connection.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = connection.headers.get("origin")
    return origin is not None and origin.lower() not in _own_origins(connection)


def _own_origins(connection: HTTPConnection) -> list[str]:
    host = connection.headers.get("host", "").lower()
    secure = f"https://{host.removesuffix(':443')}"  # a proxy may add the port that browsers omit
    # What reaches us plain may have come through a proxy with TLS.
    return [secure] if _is_secure(connection) else [secure, f"http://{host.removesuffix(':80')}"]


def _is_secure(connection: HTTPConnection) -> bool:
    # Anyone may claim this, for it only makes the rules for that sender stricter.
    claimed = connection.headers.get("x-forwarded-proto")
    return claimed == "https" or connection.scope["scheme"] in ("https", "wss")


def read_cookie(connection: HTTPConnection, name: str) -> str:
    # A server at / beside ours at /scada has the same names. Browsers send the nearest first.
    pairs = connection.headers.get("cookie", "").split(";")
    return cookie_parser(";".join(reversed(pairs))).get(_cookie_name(connection, name), "")


def write_cookie(connection: HTTPConnection, response: Response, name: str, value: str) -> None:
    """An empty value deletes the cookie."""
    response.set_cookie(
        _cookie_name(connection, name),
        value,
        max_age=_COOKIE_LIFE_S if value else 0,
        path=link(connection, "/"),
        secure=_is_secure(connection),
        httponly=True,
        samesite="lax",
    )


def _cookie_name(connection: HTTPConnection, name: str) -> str:
    # Browsers share cookies between ports, so two servers on one host would sign each other out.
    port = connection.headers.get("host", "").rpartition(":")[2]
    return f"{name}_{port}" if port.isascii() and port.isdigit() else name
