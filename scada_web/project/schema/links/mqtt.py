"""The keys of `links.mqtt`."""

from typing import Self

from pydantic import Field, model_validator

from drivers import Seconds, msg
from drivers.toolkit.mqtt.keys import BrokerKeys, TopicPrefix
from scada_web.project.schema.keys import TagPatterns


class MqttKeys(BrokerKeys):
    prefix: TopicPrefix = Field("scada", description="Every topic starts with this")
    tags: TagPatterns = ("*",)
    interval_s: Seconds = Field(
        1.0, alias="interval", ge=0.1, le=3600, description="Least time between a tag's messages"
    )
    repeat_s: Seconds = Field(
        30.0, alias="repeat", ge=1, le=3600, description="What has not changed is sent this often"
    )
    allow_writes: bool = Field(False, description="Take writes from whoever may publish to us")

    @model_validator(mode="after")
    def _check_repeat(self) -> Self:
        if self.repeat_s < self.interval_s:
            raise ValueError(
                msg("`repeat` ({repeat_s:g}s) cannot be shorter than `interval`", self.repeat_s)
            )
        return self
