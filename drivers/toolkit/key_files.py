"""Certificates and private keys as people have them saved: DER, or PEM in any encoding."""

from codecs import BOM_UTF16_BE, BOM_UTF16_LE

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from drivers.messages import msg

_PEM = b"-----BEGIN"


class UnusableFile(ValueError):
    """A file that holds no usable certificate or key. Its message follows the file's name."""


def is_utf16(content: bytes) -> bool:
    """As PowerShell's `>` saves text."""
    return content.startswith((BOM_UTF16_LE, BOM_UTF16_BE))


def parse_certificate(content: bytes) -> x509.Certificate:
    """The first, if there are several."""
    content = _narrow(content)
    load = x509.load_pem_x509_certificate if _PEM in content else x509.load_der_x509_certificate
    try:
        return load(content)
    except ValueError:
        raise UnusableFile(msg("is not a certificate in PEM or DER form")) from None


def parse_key(content: bytes) -> PrivateKeyTypes:
    content = _narrow(content)
    is_pem = _PEM in content
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        # That check holds up every thread for 50 ms, and is for keys that come from strangers.
        return load(content, None, unsafe_skip_rsa_key_validation=True)
    except TypeError:
        raise UnusableFile(msg("has a passphrase; save the key without one")) from None
    except (ValueError, UnsupportedAlgorithm):
        raise UnusableFile(msg("is not a private key in PEM or DER form")) from None


def _narrow(content: bytes) -> bytes:
    return content.decode("utf-16", "replace").encode() if is_utf16(content) else content
