"""The protocol's entry. Nothing passes on its line: the driver itself talks to the broker."""

from drivers import Feed, Line, Protocol, PushDriver, msg
from drivers.site.settings import OWN_TAGS, SitePoint, SiteSettings
from drivers.toolkit.threads import import_off_loop


class SiteDriver(PushDriver):
    """Shows a site's readings, and copies its history."""

    is_mirror = True
    state_name = "site"
    test_wait_s = 120.0  # its own timeouts end a test sooner, unless the site is very large

    def __init__(self, line: Line, settings: SiteSettings) -> None:
        self._line, self._settings = line, settings
        self.location = msg("site {site}", settings.site)

    async def run(self, feed: Feed) -> None:
        # The MQTT library is slow to import, and a server without sites has no need of it.
        await import_off_loop("drivers.site.follower")
        from drivers.site.follower import Follower

        await Follower(feed, self._line.settings, self._settings, await feed.load_state()).run()


SITE = Protocol(
    "scada-web site",
    SiteSettings,
    SitePoint,
    SiteDriver,
    needs_tcp=True,
    has_own_connection=True,
    own_tags=OWN_TAGS,
)
