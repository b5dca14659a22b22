"""Every route says who may call it, by taking one of these as a parameter.

@router.get("/api/v1/things")
async def things(caller: Viewer, plant: RunningPlant) -> ...
"""

from collections.abc import AsyncIterable, AsyncIterator, Iterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.dependencies.models import Dependant
from fastapi.routing import RouteContext, iter_route_contexts
from starlette.requests import HTTPConnection
from starlette.responses import Content, StreamingResponse

from drivers import msg
from scada_web.access.hashing import same_secret
from scada_web.access.roles import ANONYMOUS, Caller, Role
from scada_web.runtime.plant import Plant
from scada_web.web.credentials import credential_of, csrf_token, is_from_another_site
from scada_web.web.services import services_of

_READING_METHODS = ("GET", "HEAD")


@dataclass(frozen=True)
class Guard:
    """Lets a request through if its caller has the role, and gives that caller."""

    role: Role | None  # None opens the route to all
    public: bool = True  # whether `public_view` counts

    async def __call__(self, connection: HTTPConnection) -> Caller | None:
        services = services_of(connection)
        credential = credential_of(connection)
        acts = connection.scope.get("method") not in _READING_METHODS  # a socket has no method
        # A browser never adds a token by itself, so another site cannot borrow one.
        if acts and not credential.token_digest and is_from_another_site(connection):
            raise HTTPException(403, msg("This request comes from another site."))
        caller = credential.caller(services)
        if self.role is None:
            return caller
        if caller is None and credential.token_digest:
            await services.registry.sync()  # it may have been made a moment ago
            caller = credential.caller(services)
            if caller is None:
                services.registry.require_read()
                raise _unknown(msg("This API token is not valid."))
        try:
            self._check_role(caller, self.role)
        except HTTPException:
            services.registry.require_read()  # or "sign in" would be advice that cannot be followed
            raise
        if acts and credential.session_digest and isinstance(connection, Request):
            await _check_csrf(connection)
        return caller

    def _check_role(self, caller: Caller | None, role: Role) -> None:
        if caller is None or (caller is ANONYMOUS and not (self.public and role is Role.VIEWER)):
            raise _unknown(msg("Sign in, or send an API token."))
        if not caller.role.includes(role):
            roles = role.label, caller.role.label
            raise HTTPException(403, msg("This needs the {role} role; yours is {own}.", *roles))


def _unknown(detail: str) -> HTTPException:
    return HTTPException(401, detail, headers={"WWW-Authenticate": "Bearer"})


async def _check_csrf(request: Request) -> None:
    given = request.headers.get("x-csrf-token") or (await request.form()).get("csrf_token")
    if not isinstance(given, str) or not same_secret(given, csrf_token(request)):
        raise HTTPException(403, msg("The CSRF token is missing or out of date. Reload the page."))


def while_allowed(response: StreamingResponse, caller: Caller, role: Role) -> StreamingResponse:
    """Break a download off once its caller loses `role`, so that no client calls it complete."""

    async def checked(pieces: AsyncIterable[Content]) -> AsyncIterator[Content]:
        async for piece in pieces:
            present = caller.now()
            if present is None or not present.role.includes(role):
                raise PermissionError(f"A download was stopped: {caller.name} lost the right to it")
            yield piece

    response.body_iterator = checked(response.body_iterator)
    return response


def routes_with_guards(app: FastAPI) -> Iterator[tuple[RouteContext, list[Guard]]]:
    """The one use of FastAPI's undocumented route tree."""

    def guards_of(dependant: Dependant) -> list[Guard]:
        own = [dependant.call] if isinstance(dependant.call, Guard) else []
        return own + [guard for inner in dependant.dependencies for guard in guards_of(inner)]

    for route in iter_route_contexts(app.routes):
        yield route, guards_of(getattr(route, "dependant", None) or Dependant())


def check_guarded(app: FastAPI) -> None:
    for route, guards in routes_with_guards(app):
        if not guards:
            raise TypeError(f"The route {route.path} does not say who may call it: add a guard.")


async def _plant(connection: HTTPConnection) -> Plant:
    return services_of(connection).plant


Anyone = Annotated[Caller | None, Depends(Guard(None))]
Viewer = Annotated[Caller, Depends(Guard(Role.VIEWER))]
SignedIn = Annotated[Caller, Depends(Guard(Role.VIEWER, public=False))]
Operator = Annotated[Caller, Depends(Guard(Role.OPERATOR))]
Engineer = Annotated[Caller, Depends(Guard(Role.ENGINEER))]
Admin = Annotated[Caller, Depends(Guard(Role.ADMIN))]

RunningPlant = Annotated[Plant, Depends(_plant)]
