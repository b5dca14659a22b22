"""The four roles, and whoever holds one."""

from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    """Each role may do all that the one before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"
    ADMIN = "admin"

    def includes(self, other: "Role") -> bool:
        return _RANKS[self] >= _RANKS[other]


_RANKS = {role: rank for rank, role in enumerate(Role)}


@dataclass(frozen=True, slots=True)
class Caller:
    name: str | None  # of the user or the token; None for someone watching without signing in
    role: Role


ANONYMOUS = Caller(None, Role.VIEWER)
