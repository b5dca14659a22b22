"""Checking passwords, at a pace that makes guessing useless."""

import asyncio
import hmac
import math
from bisect import insort
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from ipaddress import IPv6Address
from typing import NamedTuple

from drivers import msg
from drivers.toolkit.threads import compute
from scada_web.access.accounts import User
from scada_web.access.hashing import digest, new_secret, same_secret, verify_password
from scada_web.access.registry import Registry
from scada_web.access.rules import name_key
from scada_web.core.rate_limit import RateLimiter
from scada_web.core.times import Clock, monotonic_ms

ATTEMPTS_PER_NAME = 5
ATTEMPTS_PER_ADDRESS = 30
ATTEMPTS_PER_NETWORK = 100
MAX_WAITING = 50
_MAX_HASHING = 2
_MAX_FAMILIAR = 1000

_Counts = list[tuple[RateLimiter, str]]


class WrongPassword(Exception):
    """The password is wrong or the name is unknown. Callers do not learn which."""


class TooManyAttempts(Exception):
    """The password was not checked. The caller may try again after `wait_s`."""

    def __init__(self, wait_s: float) -> None:
        self.wait_s = math.ceil(wait_s)
        super().__init__(msg("Too many attempts. Try again in {seconds} s.", self.wait_s))


class Attempt(NamedTuple):
    name: str
    password: str
    address: str
    browser_mark: str = ""  # from `mark_browser`, if this browser has signed in before


def mark_browser(user: User) -> str:
    """Proof that a browser once knew this user's present password. It opens nothing."""
    return _sign(user.password_hash, new_secret())


def _sign(password_hash: str, nonce: str) -> str:
    signature = hmac.digest(password_hash.encode(), digest(nonce).encode(), "sha256")
    return f"{nonce}.{signature.hex()}"


def _is_marked(user: User | None, mark: str) -> bool:
    expected = _sign(user.password_hash if user else "", mark.partition(".")[0])
    return same_secret(mark, expected) and user is not None  # the same work for an unknown name


def _network_of(address: str) -> str | None:
    """An IPv6 host can take any address of its /64."""
    try:
        parsed = IPv6Address(address)
    except ValueError:
        return None
    return None if parsed.ipv4_mapped else parsed.packed[:8].hex()


class _FairQueue:
    """A queue that a flood cannot fill: the lowest rank goes first, and the highest is refused."""

    def __init__(self, at_once: int, max_waiting: int) -> None:
        self._free, self._max_waiting = at_once, max_waiting
        self._waiting: list[tuple[int, asyncio.Future[bool]]] = []

    @asynccontextmanager
    async def take(self, rank: int) -> AsyncIterator[None]:
        admitted: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        insort(self._waiting, (rank, admitted), key=lambda entry: entry[0])
        self._advance()
        try:
            if not await asyncio.shield(admitted):
                raise TooManyAttempts(1)
            yield
        finally:
            if not admitted.done():
                self._waiting.remove((rank, admitted))
            elif admitted.result():
                self._free += 1
                self._advance()

    def _advance(self) -> None:
        while self._free and self._waiting:
            self._free -= 1
            self._waiting.pop(0)[1].set_result(True)
        if len(self._waiting) > self._max_waiting:
            self._waiting.pop()[1].set_result(False)


class PasswordCheck:
    """Checks passwords. Attempts count against where they come from, never against a name alone.

    So a stranger cannot lock a user out. A browser in which the user has signed in before has its
    own count, which helps when the stranger shares its address. An address from which anyone has
    signed in does not share in the count of its network.
    """

    def __init__(self, registry: Registry, clock: Clock = monotonic_ms) -> None:
        self._registry = registry
        self._by_browser = RateLimiter(ATTEMPTS_PER_NAME, interval_s=30, clock=clock)
        self._by_name = RateLimiter(ATTEMPTS_PER_NAME, interval_s=30, clock=clock)
        self._by_address = RateLimiter(ATTEMPTS_PER_ADDRESS, interval_s=5, clock=clock)
        # Far more than one address can use, so that one neighbour cannot use it up.
        self._by_network = RateLimiter(ATTEMPTS_PER_NETWORK, interval_s=1, clock=clock)
        self._familiar: deque[str] = deque(maxlen=_MAX_FAMILIAR)
        self._hashing = _FairQueue(_MAX_HASHING, MAX_WAITING)

    async def verify(self, attempt: Attempt) -> User:
        """Raises DatabaseError, and counts no attempt, while the users are not known."""
        self._registry.require_read()
        counts = self._counts(attempt)
        if wait_s := max(limiter.wait_s(key) for limiter, key in counts):
            raise TooManyAttempts(wait_s)
        rank = self._rank(counts)
        # Counted before the result is known, so that parallel attempts gain nothing.
        for limiter, key in counts:
            limiter.charge(key)
        user = await self._check(attempt, rank)
        for limiter, key in counts:
            limiter.refund(key)
        if attempt.address not in self._familiar:
            self._familiar.append(attempt.address)
        return user

    def _counts(self, attempt: Attempt) -> _Counts:
        if _is_marked(self._registry.user(attempt.name), attempt.browser_mark):
            return [(self._by_browser, digest(attempt.browser_mark))]
        name_here = digest(f"{attempt.address} {name_key(attempt.name)}")
        counts = [(self._by_name, name_here), (self._by_address, attempt.address)]
        if (network := _network_of(attempt.address)) and attempt.address not in self._familiar:
            counts.append((self._by_network, network))
        return counts

    def _rank(self, counts: _Counts) -> int:
        """Known browsers go first, then those from where the least has been guessed."""
        if counts[0][0] is self._by_browser:
            return -1
        return sum(limiter.debt_ms(key) for limiter, key in counts)

    async def _check(self, attempt: Attempt, rank: int) -> User:
        await self._registry.sync()
        async with self._hashing.take(rank):
            user = self._registry.user(attempt.name)
            stored = user.password_hash if user else None
            right = await compute(verify_password, attempt.password, stored)
        if user is None or not right or user.caller.now() is None:  # or it was reset meanwhile
            raise WrongPassword
        return user
