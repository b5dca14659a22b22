"""The certificate for HTTPS, and what is wrong with it in plainer words than OpenSSL has."""

import logging
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509

from scada_web.web.server.config import BadServerConfig

_log = logging.getLogger(__name__)

_MAX_FILE_BYTES = 1024 * 1024
_DER_START = (b"\x30\x81", b"\x30\x82", b"\x30\x77", b"\x30\x2e")  # a sequence, and its length
_UTF16_START = (b"\xff\xfe", b"\xfe\xff")


@dataclass(frozen=True)
class Certificate:
    context: ssl.SSLContext
    names: tuple[str, ...]


def load_certificate(file: Path, key_file: Path | None) -> Certificate:
    """Without a `key_file`, the key is in the same file."""
    own = _first_certificate(file)
    if key_file is None and b"PRIVATE KEY-----" not in _read_pem("--tls-cert", file, "x509"):
        raise BadServerConfig(
            f"--tls-cert: {file} holds no private key. Name its file with --tls-key."
        )
    context = _context(file, key_file or file)
    if not own.not_valid_before_utc <= datetime.now(UTC) <= own.not_valid_after_utc:
        # Not a refusal: the plant must be polled even so.
        period = f"{own.not_valid_before_utc:%Y-%m-%d} to {own.not_valid_after_utc:%Y-%m-%d}"
        _log.warning("Browsers will refuse %s: it is valid only from %s", file, period)
    return Certificate(context, _names(own))


def _first_certificate(file: Path) -> x509.Certificate:
    try:
        return x509.load_pem_x509_certificates(_read_pem("--tls-cert", file, "x509"))[0]
    except ValueError:
        raise BadServerConfig(
            f"--tls-cert: {file} holds no certificate, or a damaged one. "
            "It needs a part that starts with -----BEGIN CERTIFICATE-----."
        ) from None


def _context(file: Path, key_file: Path) -> ssl.SSLContext:
    if b"PRIVATE KEY-----" not in _read_pem("--tls-key", key_file, "pkey"):
        raise BadServerConfig(f"--tls-key: {key_file} holds no private key.")

    def refuse_to_ask() -> str:  # OpenSSL would wait at a terminal that a service lacks
        raise BadServerConfig(
            f"--tls-key: {key_file} is encrypted. Make a copy that only the server can read with "
            f"`openssl pkey -in {key_file.name} -out plain.key`."
        )

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(file, key_file, refuse_to_ask)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise BadServerConfig(
                f"--tls-key: {key_file} is not the key of the first certificate in {file}. "
                "In a chain, the server's own certificate comes first."
            ) from None
        cause = (error.reason or "one is damaged").replace("_", " ").lower()
        raise BadServerConfig(f"Cannot use {file} and {key_file} for HTTPS: {cause}.") from None
    return context


def _read_pem(flag: str, file: Path, converter: str) -> bytes:
    try:
        with file.open("rb") as stream:
            content = stream.read(_MAX_FILE_BYTES)
    except OSError as error:
        raise BadServerConfig(f"{flag}: cannot read {file}: {error.strerror}.") from None
    if content.startswith(_UTF16_START):
        raise BadServerConfig(f"{flag}: {file} is saved as UTF-16. Save it as UTF-8 or ASCII.")
    if content.startswith(_DER_START):
        raise BadServerConfig(
            f"{flag}: {file} is binary, not PEM text. Convert DER with "
            f"`openssl {converter} -inform der -in {file.name} -out new.pem`, "
            f"or PKCS #12 with `openssl pkcs12 -nodes -in {file.name} -out new.pem`."
        )
    return content


def _names(certificate: x509.Certificate) -> tuple[str, ...]:
    try:
        found = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    except (x509.ExtensionNotFound, ValueError):
        return ()
    return tuple(name.lower() for name in found.value.get_values_for_type(x509.DNSName))
