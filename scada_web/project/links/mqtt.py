"""The keys of `links.mqtt`."""

from drivers.settings import Settings


class MqttKeys(Settings):
    enabled: bool = True
