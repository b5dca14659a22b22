"""A certificate of our own, as OPC UA wants it of a client or a server."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

NAME = "scada-web"

_NAME_PARTS = (NameOID.COMMON_NAME, NameOID.ORGANIZATION_NAME)
_LIFE = timedelta(days=20 * 365)  # trusting a new one can mean stopping a PLC
_VALID_FROM = datetime(2020, 1, 1, tzinfo=UTC)  # not now: the clock may be wrong as it is made


def self_signed(key: rsa.RSAPrivateKey, names: Sequence[x509.GeneralName]) -> x509.Certificate:
    """`names` are the application's URI and its hosts."""
    name = x509.Name([x509.NameAttribute(oid, NAME) for oid in _NAME_PARTS])
    public, now = key.public_key(), datetime.now(UTC)
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(public)
        .serial_number(x509.random_serial_number())
        .not_valid_before(_VALID_FROM)
        .not_valid_after(max(now, _VALID_FROM) + _LIFE)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )
