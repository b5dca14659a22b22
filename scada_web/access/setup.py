"""The one-time URL with which the first admin is made."""

import asyncio
from collections.abc import Callable
from functools import partial

from scada_web.access.accounts import User
from scada_web.access.hashing import new_secret, same_secret
from scada_web.access.registry import Registry
from scada_web.access.roles import Role
from scada_web.access.rules import name_key


class SetupExpired(Exception):
    """The set-up token is wrong, or there is an admin already."""


class Setup:
    """Makes the first admin, for whoever has the token that the server printed."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._token = None if registry.has_admin else new_secret()
        self._one_at_a_time = asyncio.Lock()

    @property
    def token(self) -> str | None:
        """None once there has been an admin, however they were made, and while there may be."""
        if self._registry.has_admin:
            self._token = None
        return self._token if self._registry.is_read else None

    async def check(self, token: str) -> None:
        await self._registry.sync()
        self._registry.require_read()
        expected = self.token
        if expected is None or not same_secret(token, expected):
            raise SetupExpired

    async def create_admin(
        self, token: str, name: str, password: str, record: Callable[[str], object]
    ) -> User:
        """A name or password that is refused (AccountError) leaves the token usable."""
        await self.check(token)
        async with self._one_at_a_time:
            if self.token is None:
                raise SetupExpired
            add = partial(self._registry.accounts.add_user, name, Role.ADMIN, password)
            change = await self._registry.change(add, record)
            self._token = None
        return change.directory.users[name_key(name)]
