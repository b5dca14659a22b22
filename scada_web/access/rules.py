"""What makes a name, a password or a list of areas acceptable."""

import re
import unicodedata
from collections.abc import Sequence

from scada_web.access.roles import Role

MAX_NAME_LENGTH = 64
MIN_PASSWORD_LENGTH = 8
MAX_PASSWORD_LENGTH = 256
MAX_AREAS = 50
_MAX_AREA_LENGTH = 200
_MAX_KEY_LENGTH = 255  # a ligature grows when it is spelt out


class AccountError(Exception):
    """A user or a token cannot be changed as asked. The message is for the person asking."""


class UnknownAccount(AccountError):
    def __init__(self, noun: str, name: str) -> None:
        super().__init__(f"There is no {noun} named {name[:MAX_NAME_LENGTH]!r}.")


class AccountConflict(AccountError):
    """What was asked is well formed, but does not fit the other accounts."""


def name_key(name: str) -> str:
    """What names are compared by: phones capitalise the first letter and add a space."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def check_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name).strip()
    # Combining marks are part of the letters in many scripts, but \w does not match them.
    letters = "".join(char for char in name if not unicodedata.category(char).startswith("M"))
    is_long = len(name) > MAX_NAME_LENGTH or len(name_key(name)) > _MAX_KEY_LENGTH
    if is_long or not re.fullmatch(r"\w[\w .@'-]*", letters):
        raise AccountError(
            f"A name has 1 to {MAX_NAME_LENGTH} letters, digits, spaces and the signs . _ - @ ' "
            "and starts with a letter or a digit."
        )
    return name


def check_areas(role: Role, areas: Sequence[str]) -> tuple[str, ...]:
    """Each once. An empty one is refused: leaving it out could lift the whole limit."""
    if areas and role is not Role.OPERATOR:
        raise AccountError("Only an operator can be limited to areas.")
    names = [area.strip() for area in areas]
    if len(names) > MAX_AREAS or not all(map(_is_area, names)):
        raise AccountError(
            f"Give at most {MAX_AREAS} areas, each one line of 1 to {_MAX_AREA_LENGTH} characters."
        )
    return tuple({name.casefold(): name for name in names}.values())


def _is_area(name: str) -> bool:
    has_controls = any(unicodedata.category(char) in ("Cc", "Cs") for char in name)
    return 0 < len(name) <= _MAX_AREA_LENGTH and not has_controls


def check_password(password: str) -> None:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise AccountError(
            f"A password has {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters."
        )
