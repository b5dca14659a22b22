"""Users, tokens and sessions in the database. Everything here blocks."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import Connection, Engine, Table, delete, insert, select, update
from sqlalchemy.exc import IntegrityError, SQLAlchemyError

from scada_web.access.hashing import digest, hash_password, new_secret
from scada_web.access.roles import Caller, Role
from scada_web.access.rules import AccountError, check_name, check_password, name_key
from scada_web.access.tables import api_tokens, sessions, users
from scada_web.database import DatabaseError, describe, reading, writing
from scada_web.times import now_ms

_TOKEN_PREFIX = "scada_"  # lets secret scanners, and people, tell what it is


@dataclass(frozen=True, slots=True)
class User:
    caller: Caller
    password_hash: str = field(repr=False)
    language: str | None = None  # until they choose one


class Session(NamedTuple):
    user_key: str
    expires_ms: int


class Directory(NamedTuple):
    users: Mapping[str, User]  # by the name's key
    tokens: Mapping[str, Caller]  # by digest


class Accounts:
    """Every method raises DatabaseError if the database fails."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def add_user(self, name: str, role: Role, password: str) -> None:
        check_name(name)
        check_password(password)
        self._add(users, "user", name, role, password_hash=hash_password(password))

    def reset_user(self, name: str, role: Role, password: str) -> None:
        """Add a user, or give the one of that name this role and password, and sign them out."""
        check_password(password)
        key = name_key(name)
        change = update(users).values(role=role.value, password_hash=hash_password(password))
        with self._transaction() as connection:
            connection.execute(delete(sessions).where(sessions.c.user_key == key))
            found = connection.execute(change.where(users.c.name_key == key)).rowcount
        if not found:
            self.add_user(name, role, password)

    def set_language(self, name: str, language: str) -> None:
        change = update(users).values(language=language).where(users.c.name_key == name_key(name))
        with self._transaction() as connection:
            connection.execute(change)

    def create_token(self, name: str, role: Role) -> str:
        token = _TOKEN_PREFIX + new_secret()
        self._add(api_tokens, "token", name, role, digest=digest(token))
        return token

    def read_directory(self) -> Directory:
        with self._transaction(read_only=True) as connection:
            return Directory(
                {
                    row.name_key: User(
                        Caller(row.name, Role(row.role)), row.password_hash, row.language
                    )
                    for row in connection.execute(select(users))
                },
                {
                    row.digest: Caller(row.name, Role(row.role))
                    for row in connection.execute(select(api_tokens))
                },
            )

    def read_sessions(self) -> dict[str, Session]:
        with self._transaction(read_only=True) as connection:
            rows = connection.execute(select(sessions))
            return {row.digest: Session(row.user_key, row.expires_ms) for row in rows}

    def save_sessions(self, changes: Mapping[str, Session | None]) -> None:
        """Store sessions by their digest. None ends one."""
        with self._transaction() as connection:
            known = set(connection.scalars(select(users.c.name_key)))
            for key, session in changes.items():
                connection.execute(delete(sessions).where(sessions.c.digest == key))
                if session and session.user_key in known:
                    connection.execute(insert(sessions).values(digest=key, **session._asdict()))

    def _add(self, table: Table, noun: str, name: str, role: Role, **secret: str) -> None:
        name = check_name(name)
        row = insert(table).values(
            name_key=name_key(name), name=name, role=role.value, created_ms=now_ms(), **secret
        )
        with self._transaction() as connection:
            try:
                connection.execute(row)
            except IntegrityError:
                raise AccountError(f"There is already a {noun} named {name}.") from None

    @contextmanager
    def _transaction(self, *, read_only: bool = False) -> Iterator[Connection]:
        try:
            with (reading if read_only else writing)(self._engine) as connection:
                yield connection
        except SQLAlchemyError as error:
            raise DatabaseError(f"The database failed: {describe(error)}") from None
