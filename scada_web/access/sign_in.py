"""Checking passwords, at a pace that makes guessing useless."""

import asyncio
import hmac
import math
import time
from typing import NamedTuple

from scada_web.access.accounts import User
from scada_web.access.hashing import digest, new_secret, same_secret, verify_password
from scada_web.access.registry import Registry
from scada_web.access.rules import name_key
from scada_web.access.throttle import Throttle
from scada_web.times import Clock

ATTEMPTS_PER_NAME = 5
ATTEMPTS_PER_ADDRESS = 30
_MAX_HASHING = 2
_MAX_WAITING = 50


class WrongPassword(Exception):
    """Or an unknown name: callers are not told which."""


class TooManyAttempts(Exception):
    def __init__(self, wait_s: float) -> None:
        self.wait_s = math.ceil(wait_s)
        super().__init__(f"Too many attempts. Try again in {self.wait_s} s.")


class Attempt(NamedTuple):
    name: str
    password: str
    address: str
    browser_mark: str = ""  # from `mark_browser`, if this browser has signed in before


def mark_browser(user: User) -> str:
    """Proof that a browser once knew this user's present password. It opens nothing."""
    return _sign(user, new_secret())


def _sign(user: User, nonce: str) -> str:
    signature = hmac.digest(user.password_hash.encode(), digest(nonce).encode(), "sha256")
    return f"{nonce}.{signature.hex()}"


def _is_marked(user: User | None, mark: str) -> bool:
    return user is not None and same_secret(mark, _sign(user, mark.partition(".")[0]))


def _monotonic_ms() -> int:
    return time.monotonic_ns() // 1_000_000


class PasswordCheck:
    """Attempts count against where they come from, never against a name alone.

    So a stranger cannot lock a user out. A browser in which the user has signed in before has its
    own count, which helps when the stranger shares its address.
    """

    def __init__(self, registry: Registry, clock: Clock = _monotonic_ms) -> None:
        self._registry = registry
        self._by_name = Throttle(ATTEMPTS_PER_NAME, interval_s=30, clock=clock)
        self._by_address = Throttle(ATTEMPTS_PER_ADDRESS, interval_s=5, clock=clock)
        self._hashing = asyncio.Semaphore(_MAX_HASHING)
        self._waiting = 0

    async def verify(self, attempt: Attempt) -> User:
        counts = self._admit(attempt)
        self._waiting += 1
        try:
            await self._registry.sync()
            user = self._registry.user(attempt.name)
            async with self._hashing:
                stored = user.password_hash if user else None
                right = await asyncio.to_thread(verify_password, attempt.password, stored)
        finally:
            self._waiting -= 1
        if user is None or not right:
            raise WrongPassword
        for throttle, key in counts:
            throttle.refund(key)
        return user

    def _admit(self, attempt: Attempt) -> list[tuple[Throttle, str]]:
        """Count the attempt before its result is known, so that parallel ones gain nothing."""
        if _is_marked(self._registry.user(attempt.name), attempt.browser_mark):
            counts = [(self._by_name, digest(attempt.browser_mark))]
        elif self._waiting >= _MAX_WAITING:
            raise TooManyAttempts(1)
        else:
            name_here = digest(f"{attempt.address} {name_key(attempt.name)}")
            counts = [(self._by_name, name_here), (self._by_address, attempt.address)]
        if wait_s := max(throttle.wait_s(key) for throttle, key in counts):
            raise TooManyAttempts(wait_s)
        for throttle, key in counts:
            throttle.charge(key)
        return counts
