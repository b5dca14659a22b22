"""`scada-web user` and `scada-web token`. Both work beside a running server."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scada_web.access.roles import Caller, Role
from scada_web.access.rules import (
    MAX_PASSWORD_LENGTH,
    UnknownAccount,
    check_areas,
    check_name,
    name_key,
)
from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail

if TYPE_CHECKING:
    from scada_web.access.accounts import Accounts, Change

users = typer.Typer(help="People who sign in.", no_args_is_help=True)
tokens = typer.Typer(help="API tokens, for programs.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(users, name="user")
app.add_typer(tokens, name="token")

_ROLE = typer.Option(case_sensitive=False, help="Each role adds to the one before.")
UserName = Annotated[str, typer.Argument(help="What they sign in with.")]
Areas = Annotated[
    list[str] | None,
    typer.Option("--area", metavar="AREA", help="Limit an operator to this area. Repeat for more."),
]
PasswordStdin = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password instead of asking for it.")
]


@users.command("add")
def add_user(
    name: UserName,
    role: Annotated[Role, _ROLE],
    areas: Areas = None,
    password_stdin: PasswordStdin = False,
    project: ProjectFolder = CURRENT_FOLDER,
) -> None:
    """Add a user."""
    name, limit = check_name(name), check_areas(role, areas or ())
    with _accounts(project, limit) as (accounts, record):
        record(accounts.add_user(name, role, _password(password_stdin), limit))
    typer.echo(f"Added {name} as {Caller(name, role, limit).rights}.")


@users.command("list")
def list_users(project: ProjectFolder = CURRENT_FOLDER) -> None:
    """List the users, with their roles and areas."""
    with _accounts(project) as (accounts, _):
        _print([user.caller for user in accounts.read_directory().users.values()])


@users.command("set")
def set_user(
    name: UserName,
    role: Annotated[Role | None, _ROLE] = None,
    areas: Areas = None,
    all_areas: Annotated[bool, typer.Option("--all-areas", help="Lift the limit.")] = False,
    project: ProjectFolder = CURRENT_FOLDER,
) -> None:
    """Change a user's role, or replace their areas."""
    if areas and all_areas:
        fail("Give --area or --all-areas, not both.")
    if not (role or areas or all_areas):
        fail("Say what to change: --role, --area or --all-areas.")
    with _accounts(project, areas or ()) as (accounts, record):
        typer.echo(record(accounts.set_rights(name, role, () if all_areas else areas or None)))


@users.command("passwd")
def reset_password(
    name: UserName, password_stdin: PasswordStdin = False, project: ProjectFolder = CURRENT_FOLDER
) -> None:
    """Give a user a new password, and sign them out everywhere."""
    with _accounts(project) as (accounts, record):
        if name_key(name) not in accounts.read_directory().users:  # before asking for a password
            raise UnknownAccount(name)
        typer.echo(record(accounts.reset_password(name, _password(password_stdin))))


@users.command("remove")
def remove_user(name: UserName, project: ProjectFolder = CURRENT_FOLDER) -> None:
    """Remove a user. What they did stays in the event log."""
    with _accounts(project) as (accounts, record):
        typer.echo(record(accounts.remove_user(name)))


@tokens.command("create")
def create_token(
    name: Annotated[str, typer.Argument(help="What the event log calls whoever uses it.")],
    role: Annotated[Role, _ROLE],
    areas: Areas = None,
    project: ProjectFolder = CURRENT_FOLDER,
) -> None:
    """Print a new API token. Only its hash is kept, so it cannot be shown again."""
    from scada_web.access.accounts import new_token

    name, token = check_name(name), new_token()
    with _accounts(project, areas or ()) as (accounts, record):
        change = accounts.add_token(name, role, token, areas or ())
        typer.echo(token)
        record(change)


@tokens.command("list")
def list_tokens(project: ProjectFolder = CURRENT_FOLDER) -> None:
    """List the API tokens' names, roles and areas."""
    with _accounts(project) as (accounts, _):
        _print([token.caller for token in accounts.read_directory().tokens.values()])


@tokens.command("revoke")
def revoke_token(
    name: Annotated[str, typer.Argument(help="As `token list` shows it.")],
    project: ProjectFolder = CURRENT_FOLDER,
) -> None:
    """Revoke an API token."""
    with _accounts(project) as (accounts, record):
        typer.echo(record(accounts.revoke_token(name)))


@contextmanager
def _accounts(
    folder: Path, areas: Sequence[str] = ()
) -> Iterator[tuple["Accounts", Callable[["Change"], str]]]:
    """The accounts, and a function that logs a change and gives it as a sentence."""
    from scada_web.access.accounts import Accounts
    from scada_web.cli._database import load_for_database, log_change, project_database
    from scada_web.control.areas import known_areas

    project = load_for_database(folder)
    with project_database(project) as engine:

        def record(change: "Change") -> str:
            log_change(engine, change.message)
            return f"{change.message}."

        yield Accounts(engine), record
    known = {area.casefold() for area in known_areas(project)}
    for area in areas:
        if project.devices and area.strip().casefold() not in known:
            typer.echo(f"Note: nothing in the project has the area {area!r} yet.", err=True)


def _print(callers: Sequence[Caller]) -> None:
    width = max((len(caller.name or "") for caller in callers), default=0)
    for caller in callers:
        typer.echo(f"{caller.name:{width}}  {caller.rights}")


def _password(from_stdin: bool) -> str:
    return _read_password() if from_stdin else _ask_password()


def _ask_password() -> str:
    if not sys.stdin.isatty():
        fail("There is no terminal to ask for the password on. Pipe it in, with --password-stdin.")
    password: str = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    return password


def _read_password() -> str:
    line = sys.stdin.buffer.readline(8 * MAX_PASSWORD_LENGTH)
    try:
        password = line.decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        password = None
    if password is None or "\0" in password:
        fail("The password on standard input must be UTF-8 text.")
    return password
