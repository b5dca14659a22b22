"""What makes a name or a password acceptable."""

import re
import unicodedata

MAX_NAME_LENGTH = 64
MIN_PASSWORD_LENGTH = 8
MAX_PASSWORD_LENGTH = 256


class AccountError(Exception):
    """A user or a token cannot be made as asked. The message is for the person asking."""


def name_key(name: str) -> str:
    """What names are compared by: phones capitalise the first letter and add a space."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def check_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name).strip()
    # Combining marks are part of the letters in many scripts, but \w does not match them.
    letters = "".join(char for char in name if not unicodedata.category(char).startswith("M"))
    if len(name) > MAX_NAME_LENGTH or not re.fullmatch(r"\w[\w .@'-]*", letters):
        raise AccountError(
            f"A name has 1 to {MAX_NAME_LENGTH} letters, digits, spaces and the signs . _ - @ ' "
            "and starts with a letter or a digit."
        )
    return name


def check_password(password: str) -> None:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise AccountError(
            f"A password has {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters."
        )
