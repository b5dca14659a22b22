"""`scada-web user` and `scada-web token`. Both work beside a running server."""

import sys
from typing import Annotated

import typer

from scada_web.access.roles import Role
from scada_web.access.rules import MAX_PASSWORD_LENGTH, check_name
from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail

users = typer.Typer(help="People who sign in.", no_args_is_help=True)
tokens = typer.Typer(help="API tokens, for programs.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(users, name="user")
app.add_typer(tokens, name="token")

RoleOption = Annotated[
    Role, typer.Option(case_sensitive=False, help="Each role adds to the one before.")
]


@users.command("add")
def add_user(
    name: Annotated[str, typer.Argument(help="What they sign in with.")],
    role: RoleOption,
    password_stdin: Annotated[
        bool, typer.Option("--password-stdin", help="Read the password instead of asking for it.")
    ] = False,
    project: ProjectFolder = CURRENT_FOLDER,
) -> None:
    """Add a user."""
    from scada_web.access.accounts import Accounts
    from scada_web.cli._database import log_change, project_database

    name = check_name(name)
    with project_database(project) as engine:
        password = _read_password() if password_stdin else _ask_password()
        Accounts(engine).add_user(name, role, password)
        log_change(engine, f"Added the user {name} as {role}")
    typer.echo(f"Added {name} as {role}.")


@tokens.command("create")
def create_token(
    name: Annotated[str, typer.Argument(help="What the event log calls whoever uses it.")],
    role: RoleOption,
    project: ProjectFolder = CURRENT_FOLDER,
) -> None:
    """Print a new API token. Only its hash is kept, so it cannot be shown again."""
    from scada_web.access.accounts import Accounts
    from scada_web.cli._database import log_change, project_database

    name = check_name(name)
    with project_database(project) as engine:
        typer.echo(Accounts(engine).create_token(name, role))
        log_change(engine, f"Added the token {name} as {role}")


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
