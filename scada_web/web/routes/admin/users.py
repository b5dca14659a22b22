"""Users and API tokens, and the admin's page for them."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from drivers import msg
from scada_web.access.accounts import Change, Directory, Token, User, new_token
from scada_web.access.hashing import digest
from scada_web.access.roles import Caller, Role
from scada_web.access.rules import (
    MAX_AREAS,
    MAX_NAME_LENGTH,
    AccountConflict,
    AccountError,
    UnknownAccount,
    name_key,
)
from scada_web.control.areas import known_areas
from scada_web.core.events import EventKind
from scada_web.core.times import iso_utc
from scada_web.web.guards import Admin
from scada_web.web.rendering import render
from scada_web.web.services import RunningServices, Services

router = APIRouter(tags=["users"])

_STATUSES: dict[type[AccountError], int] = {UnknownAccount: 404, AccountConflict: 409}

Areas = Annotated[
    list[str], Field(max_length=MAX_AREAS, description="Where an operator may act; empty for all")
]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class NewToken(_Body):
    name: str = Field(max_length=4 * MAX_NAME_LENGTH)
    role: Role
    areas: Areas = []


class NewPassword(_Body):
    password: str = Field(repr=False)


class NewUser(NewToken, NewPassword):
    pass


class NewRights(_Body):
    role: Role | None = None
    areas: Areas | None = None


class Account(BaseModel):
    name: str
    role: Role
    areas: list[str]
    created: str


class ListedUser(Account):
    sessions: int


class CreatedToken(Account):
    token: str = Field(description="Shown this once")


@router.get("/admin/users", include_in_schema=False)
def users_page(request: Request, _caller: Admin, services: RunningServices) -> Response:
    return render(request, "admin/users.html", areas=known_areas(services.plant.project))


@router.get("/api/v1/users", summary="All users")
async def list_users(_caller: Admin, services: RunningServices) -> dict[str, list[ListedUser]]:
    await services.registry.sync()
    sessions = services.registry.count_sessions()
    users = services.registry.directory.users.values()
    return {"users": [ListedUser(**dict(_account(u)), sessions=sessions[u.key]) for u in users]}


@router.post("/api/v1/users", status_code=201, summary="Add a user")
async def add_user(new: NewUser, caller: Admin, services: RunningServices) -> Account:
    add = partial(services.registry.accounts.add_user, new.name, new.role, new.password, new.areas)
    return _account((await _change(services, caller, add)).users[name_key(new.name)])


@router.patch("/api/v1/users/{name}", summary="Change a user's role or areas")
async def set_rights(
    name: str, new: NewRights, caller: Admin, services: RunningServices
) -> Account:
    change = partial(services.registry.accounts.set_rights, name, new.role, new.areas)
    return _account((await _change(services, caller, change)).users[name_key(name)])


@router.put(
    "/api/v1/users/{name}/password", status_code=204, summary="Reset a password, ending sessions"
)
async def reset_password(
    name: str, new: NewPassword, caller: Admin, services: RunningServices
) -> None:
    reset = partial(services.registry.accounts.reset_password, name, new.password)
    await _change(services, caller, reset)


@router.delete("/api/v1/users/{name}/sessions", status_code=204, summary="Sign out everywhere")
async def sign_out_everywhere(name: str, caller: Admin, services: RunningServices) -> None:
    await _change(services, caller, partial(services.registry.accounts.sign_out, name))


@router.delete("/api/v1/users/{name}", status_code=204, summary="Remove a user")
async def remove_user(name: str, caller: Admin, services: RunningServices) -> None:
    await _change(services, caller, partial(services.registry.accounts.remove_user, name))


@router.get("/api/v1/tokens", summary="All API tokens, without their secrets")
async def list_tokens(_caller: Admin, services: RunningServices) -> dict[str, list[Account]]:
    await services.registry.sync()
    return {"tokens": list(map(_account, services.registry.directory.tokens.values()))}


@router.post("/api/v1/tokens", status_code=201, summary="Create an API token")
async def create_token(new: NewToken, caller: Admin, services: RunningServices) -> CreatedToken:
    token = new_token()
    add = partial(services.registry.accounts.add_token, new.name, new.role, token, new.areas)
    created = (await _change(services, caller, add)).tokens[digest(token)]
    return CreatedToken(**dict(_account(created)), token=token)


@router.delete("/api/v1/tokens/{name}", status_code=204, summary="Revoke an API token")
async def revoke_token(name: str, caller: Admin, services: RunningServices) -> None:
    await _change(services, caller, partial(services.registry.accounts.revoke_token, name))


async def _change(services: Services, caller: Caller, make: Callable[[], Change]) -> Directory:
    def make_if_still_admin() -> Change:
        present = caller.now()  # it may have waited behind the change that removed them
        if present is None or present.role is not Role.ADMIN:
            raise HTTPException(403, msg("You are no longer an admin."))
        return make()

    record = partial(services.plant.log, EventKind.CHANGE, "access", user=caller.name)
    try:
        change = await services.registry.change(make_if_still_admin, record)
    except AccountError as error:
        raise HTTPException(_STATUSES.get(type(error), 422), str(error)) from None
    await services.plant.control.release_forbidden()
    return change.directory


def _account(holder: User | Token) -> Account:
    caller = holder.caller
    return Account(
        name=caller.name or "",
        role=caller.role,
        areas=list(caller.areas),
        created=iso_utc(holder.created_ms),
    )
