"""The keys of `links.centre`."""

from drivers.settings import Settings


class CentreKeys(Settings):
    enabled: bool = True
