"""Whom to trust, and how to prove who we are. The broker's host name is always verified."""

import ssl
from pathlib import Path

from drivers import msg
from drivers.errors import system_reason
from drivers.toolkit.key_files import is_utf16
from drivers.toolkit.mqtt.failures import BrokerFailure
from drivers.toolkit.mqtt.keys import BrokerKeys


def tls_context(keys: BrokerKeys, folder: Path) -> ssl.SSLContext:
    """The context for one connection. It reads files, so it blocks."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if keys.ca_file:
        _trust(context, _existing(folder / keys.ca_file, "ca_file"))
    else:
        context.load_default_certs()
    if keys.cert_file:
        certificate = _existing(folder / keys.cert_file, "cert_file")
        key = _existing(folder / keys.key_file, "key_file") if keys.key_file else None
        try:
            # Without a password, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(certificate, key, password="")
        except OSError:
            raise BrokerFailure(
                msg(
                    "`cert_file` and `key_file` must be a matching pair, in PEM, with no passphrase"
                )
            ) from None
    return context


def _trust(context: ssl.SSLContext, authority: Path) -> None:
    content = authority.read_bytes()
    try:
        if b"-----BEGIN" in content:
            context.load_verify_locations(authority)
        else:
            context.load_verify_locations(cadata=content)
    except (ssl.SSLError, ValueError):
        raise BrokerFailure(msg("`ca_file` holds no certificate in PEM or DER")) from None


def _existing(file: Path, key: str) -> Path:
    try:
        with file.open("rb") as stream:
            start = stream.read(2)
    except OSError as error:
        raise BrokerFailure(
            msg("`{key}` cannot be read: {reason}", key, system_reason(error.errno or 0))
        ) from None
    if is_utf16(start):
        raise BrokerFailure(msg("`{key}` is saved as UTF-16: save it as UTF-8 or ASCII", key))
    return file
