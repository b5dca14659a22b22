"""The four roles, and whoever holds one."""

from collections.abc import Callable
from dataclasses import dataclass, field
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
    areas: tuple[str, ...] = ()  # where an operator may act; none: everywhere
    # Set by the registry, so that work which takes a while can notice a revocation.
    look_up: Callable[[], "Caller | None"] | None = field(default=None, compare=False, repr=False)

    @property
    def rights(self) -> str:
        return f"{self.role} in {', '.join(self.areas)}" if self.areas else self.role.value

    def now(self) -> "Caller | None":
        """With the rights of this moment; None once the session or the token has ended."""
        return self.look_up() if self.look_up else self

    def may_operate(self, area: str) -> bool:
        """What has no area is in nobody's list, so only those without a limit may operate it."""
        in_area = not self.areas or area.casefold() in map(str.casefold, self.areas)
        return in_area and self.role.includes(Role.OPERATOR)

    def refusal(self, subject: str, area: str) -> str | None:
        """Why they may not operate a tag or an alarm at this moment, if they may not."""
        caller = self.now()
        if caller is None:
            return "the session or the token has ended"
        if not caller.role.includes(Role.OPERATOR):
            return f"this needs the operator role; yours is {caller.role}"
        if not caller.may_operate(area):
            place = f"is in the area {area}" if area else "is in no area"
            return f"{subject} {place}, and you may operate only in {', '.join(caller.areas)}"
        return None


ANONYMOUS = Caller(None, Role.VIEWER)
