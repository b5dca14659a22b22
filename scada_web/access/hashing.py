"""Passwords and secrets, and the hashes that are kept in their place."""

import hashlib
import secrets
import unicodedata

import argon2

# OWASP's recommendation. With 19 MiB and one thread a sign-in fits on a small panel computer.
_HASHER = argon2.PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def _to_bytes(text: str) -> bytes:
    # Keyboards differ in whether they send an accented letter as one code point or two.
    return unicodedata.normalize("NFKC", text).encode(errors="surrogatepass")


def hash_password(password: str) -> str:
    """Slow by design."""
    return _HASHER.hash(_to_bytes(password))


def verify_password(password: str, password_hash: str | None) -> bool:
    """Slow by design, and as slow for a name that has no hash, so that timing reveals none."""
    if password_hash is None:
        hash_password(password)
        return False
    try:
        return _HASHER.verify(password_hash, _to_bytes(password))
    except (argon2.exceptions.VerificationError, argon2.exceptions.InvalidHashError):
        return False


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def digest(secret: str) -> str:
    """A quick hash is enough for a secret of 256 random bits."""
    return hashlib.sha256(_to_bytes(secret)).hexdigest()


def same_secret(given: str, expected: str) -> bool:
    return secrets.compare_digest(_to_bytes(given), _to_bytes(expected))
