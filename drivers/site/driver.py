"""The protocol's entry. Nothing passes on its line: the server itself talks to the broker."""

from collections.abc import Mapping

from drivers.errors import Refused
from drivers.line import Line
from drivers.protocol import Driver, Permit, Protocol, ReadPlan
from drivers.readings import Value
from drivers.site.settings import OWN_TAGS, SitePoint, SiteSettings

_NEEDS_SERVER = "a site is reached only by a running server"


class SiteDriver(Driver):
    def __init__(self, line: Line, settings: SiteSettings) -> None:
        pass

    def plan(self, points: Mapping[str, SitePoint]) -> ReadPlan:
        return ReadPlan([])

    async def probe(self, timeout_s: float | None = None) -> None:
        raise Refused(_NEEDS_SERVER)

    async def write(self, point: SitePoint, value: Value, permit: Permit | None = None) -> None:
        raise Refused("a site's tags are read-only: write at the site")

    async def identify(self) -> Mapping[str, str]:
        raise Refused(_NEEDS_SERVER)


SITE = Protocol(
    "scada-web site",
    SiteSettings,
    SitePoint,
    SiteDriver,
    needs_tcp=True,
    has_own_connection=True,
    own_tags=OWN_TAGS,
)
