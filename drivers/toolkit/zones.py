"""Time zones that stay loaded.

Python forgets a zone that nobody holds, and would read its file again on the event loop.
"""

from zoneinfo import ZoneInfo

_kept = {ZoneInfo("UTC")}


def keep_zone(name: str) -> str:
    """Load a zone for good, so that `ZoneInfo(name)` never blocks. Raises as that does."""
    _kept.add(zone := ZoneInfo(name))
    return zone.key
