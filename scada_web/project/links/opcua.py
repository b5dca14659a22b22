"""The keys of `links.opcua`."""

from drivers.settings import Settings


class OpcUaKeys(Settings):
    enabled: bool = True
