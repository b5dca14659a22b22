"""The keys that every link through an MQTT broker has."""

import re
import unicodedata
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from drivers import Seconds, Settings, msg

_ADDRESS = re.compile(
    r"(?:(mqtts?)://)?(?:\[([0-9a-f:.]+)\]|([\w-]{1,63}(?:\.[\w-]{1,63})*))(?::([0-9]{1,5}))?/?"
)
_PLAIN_PORT, _TLS_PORT = 1883, 8883


class BrokerAddress(NamedTuple):
    host: str
    port: int
    uses_tls: bool


def _split_address(written: str) -> BrokerAddress:
    """Its errors do not quote what is written, which may hold a password."""
    if "@" in written:
        raise ValueError(msg("give the name and the password as `user` and `password`"))
    if match := _ADDRESS.fullmatch(written.strip().lower()):
        uses_tls = match[1] == "mqtts"
        port = int(match[4] or (_TLS_PORT if uses_tls else _PLAIN_PORT))
        if 0 < port < 65536:
            return BrokerAddress(match[2] or match[3], port, uses_tls)
    raise ValueError(msg("expected mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"))


def _check_prefix(prefix: str) -> str:
    if prefix.startswith("$") or any(
        character in "+#" or unicodedata.category(character)[0] == "C" for character in prefix
    ):
        raise ValueError(msg("a topic cannot start with $, or contain +, # or a control character"))
    if not all(prefix.split("/")):
        raise ValueError(msg("a topic needs a name on both sides of each /, as in plant/north"))
    return prefix


TopicPrefix = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_check_prefix)]


class BrokerKeys(Settings):
    enabled: bool = Field(True, description="Run this link")
    broker: str = Field(description="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
    user: str | None = Field(None, min_length=1, max_length=1000, description="Name at the broker")
    password: SecretStr | None = Field(None, description="Best given as ${NAME}")
    ca_file: str | None = Field(
        None, min_length=1, description="The authority to trust, instead of the system's"
    )
    cert_file: str | None = Field(
        None, min_length=1, description="Our own certificate, if the broker asks for one"
    )
    key_file: str | None = Field(None, min_length=1, description="The key of `cert_file`")
    client_id: str | None = Field(
        None, pattern=r"^[!-~]{1,128}$", description="For a broker that prescribes one"
    )
    keepalive_s: Seconds = Field(
        10.0, alias="keepalive", ge=1, le=600, description="Silence after which the link is tested"
    )

    @field_validator("broker")
    @classmethod
    def _check_address(cls, written: str) -> str:
        _split_address(written)
        return written

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.password is not None and self.user is None:
            raise ValueError(msg("`password` needs a `user`"))
        if self.key_file and not self.cert_file:
            raise ValueError(msg("`key_file` needs a `cert_file`"))
        if (self.ca_file or self.cert_file) and not self.address.uses_tls:
            raise ValueError(msg("certificates are for TLS: start `broker` with mqtts://"))
        return self

    @property
    def address(self) -> BrokerAddress:
        return _split_address(self.broker)
