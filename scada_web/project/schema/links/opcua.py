"""The keys of `links.opcua`."""

import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from drivers import Settings, Whole, msg
from scada_web.project.schema.keys import TagPatterns

_HOST = re.compile(r"[\w.-]+|(?:[0-9A-Fa-f]*:){2,}[0-9A-Fa-f.]*")


class OpcUaKeys(Settings):
    enabled: bool = Field(True, description="Run this link")
    host: str = Field("127.0.0.1", description="The address to listen on")
    port: Whole = Field(4840, ge=1, le=65535, description="The port to listen on")
    tags: TagPatterns = Field(("*",), min_length=1)
    allow_writes: bool = Field(False, description="Let operators write to writable tags")
    allow_unencrypted: bool = Field(False, description="Also offer an endpoint with no security")
    cert_file: str | None = Field(
        None, min_length=1, description="The server's certificate file; by default one is made"
    )
    key_file: str | None = Field(None, min_length=1, description="The key of `cert_file`")

    @field_validator("host")
    @classmethod
    def _check_host(cls, written: str) -> str:
        if not _HOST.fullmatch(written):
            raise ValueError(msg("give only an address, such as 0.0.0.0; the port goes in `port`"))
        return written

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError(msg("`key_file` needs a `cert_file`"))
        return self
