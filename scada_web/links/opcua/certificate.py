"""The server's certificate: the one that the project names, or one made on the first start."""

import ipaddress
import os
import socket
import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from drivers import joined, msg
from drivers.errors import system_reason
from drivers.opcua.self_signed import self_signed
from drivers.toolkit.key_files import UnusableFile, parse_certificate, parse_key
from scada_web.project.schema.links.opcua import OpcUaKeys

OWN_CERTIFICATE = "data/opcua-server.der"
OWN_KEY = "data/opcua-server.key"
_KEY_BITS = range(2048, 4097)  # what the security policies allow

Parsed = TypeVar("Parsed")


class CertificateError(Exception):
    """The certificate or its key cannot be used. The message names the file and the fault."""


class ServerIdentity(NamedTuple):
    """What the server proves itself with."""

    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str  # clients compare the application's URI with the one in its certificate

    @property
    def der(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.DER)


def load_identity(keys: OpcUaKeys, folder: Path) -> ServerIdentity:
    cert_file = keys.cert_file or OWN_CERTIFICATE
    key_file = keys.key_file or keys.cert_file or OWN_KEY
    if keys.cert_file is None and not (folder / OWN_CERTIFICATE).exists():
        _make_own(folder, keys.host)
    certificate = _read(folder, cert_file, parse_certificate)
    key = _read(folder, key_file, parse_key)
    if not isinstance(key, rsa.RSAPrivateKey) or key.key_size not in _KEY_BITS:
        raise CertificateError(msg("{file} must be an RSA key of 2048 to 4096 bits", key_file))
    if certificate.public_key() != key.public_key():
        raise CertificateError(msg("{key} is not the key of {certificate}", key_file, cert_file))
    if (end := certificate.not_valid_after_utc) < datetime.now(UTC):
        raise CertificateError(msg("{file} expired on {date}", cert_file, end.date()))
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return ServerIdentity(certificate, key, uri)
    raise CertificateError(
        msg("{file} has no URI among its subject alternative names, which OPC UA needs", cert_file)
    )


def _read(folder: Path, name: str, parse: Callable[[bytes], Parsed]) -> Parsed:
    try:
        return parse((folder / name).read_bytes())
    except OSError as error:
        reason = system_reason(error.errno or 0)
        raise CertificateError(msg("cannot read {file}: {reason}", name, reason)) from None
    except UnusableFile as error:
        raise CertificateError(joined([name, error], " ")) from None


def _make_own(folder: Path, host: str) -> None:
    key = rsa.generate_private_key(65537, _KEY_BITS.start)
    key_data = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    certificate_data = self_signed(key, _names(host)).public_bytes(serialization.Encoding.DER)
    try:
        _save(folder / OWN_KEY, key_data, 0o600)
        _save(folder / OWN_CERTIFICATE, certificate_data, 0o644)  # last: it marks the pair as whole
    except OSError as error:
        why = system_reason(error.errno or 0)
        raise CertificateError(msg("cannot save {file}: {reason}", OWN_CERTIFICATE, why)) from None


def _save(path: Path, data: bytes, mode: int) -> None:
    draft = path.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    draft.touch(mode)
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _names(host: str) -> list[x509.GeneralName]:
    hosts = dict.fromkeys([socket.gethostname(), "localhost", "127.0.0.1", host])
    return [
        x509.UniformResourceIdentifier(f"urn:scada-web:{uuid.uuid4()}"),
        *(_host_name(each) for each in hosts if each not in ("0.0.0.0", "::")),
    ]


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())
