"""The certificate by which servers know us. It is made at the first secure connection."""

import os
import socket
import tempfile
import uuid
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from drivers import msg
from drivers.errors import system_reason
from drivers.opcua.self_signed import NAME, self_signed
from drivers.opcua.statuses import CERTIFICATE, FOLDER, KEY, Rejected
from drivers.toolkit.key_files import parse_certificate, parse_key


class Identity(NamedTuple):
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str  # servers want it to be the one in the certificate


def own_identity(data_folder: Path) -> Identity:
    """Load or make ours, which blocks. It is never replaced, since servers already trust it."""
    folder = data_folder / FOLDER
    try:
        if not folder.exists():
            _create(folder)
        return _load(folder)
    except OSError as error:
        reason = msg("{reason!c}", system_reason(error.errno or 0))
    except (ValueError, IndexError, x509.ExtensionNotFound):
        reason = msg("it needs a certificate with a URI, and its RSA key with no passphrase")
    raise Rejected(
        msg(
            "cannot use {certificate} and {key} in data/{folder}: {reason}; mend that, or "
            "remove the folder to have a new certificate made",
            CERTIFICATE,
            KEY,
            FOLDER,
            reason,
        )
    )


def _load(folder: Path) -> Identity:
    certificate = parse_certificate((folder / CERTIFICATE).read_bytes())
    key = parse_key((folder / KEY).read_bytes())
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise ValueError(KEY)
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return Identity(certificate, key, names.get_values_for_type(x509.UniformResourceIdentifier)[0])


def _create(folder: Path) -> None:
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Both files appear at once, and of several lines that connect together only one succeeds.
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        draft = Path(scratch, FOLDER)
        draft.mkdir()
        _write(draft / KEY, pem, 0o600)
        _write(draft / CERTIFICATE, _sign(key).public_bytes(serialization.Encoding.DER), 0o644)
        try:
            draft.rename(folder)
        except OSError:
            if not folder.exists():
                raise


def _write(path: Path, content: bytes, mode: int) -> None:
    path.touch(mode)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _sign(key: rsa.RSAPrivateKey) -> x509.Certificate:
    host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
    uri = x509.UniformResourceIdentifier(f"urn:{NAME}:client:{uuid.uuid4()}")
    return self_signed(key, [uri, x509.DNSName(host)])
