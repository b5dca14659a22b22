"""Making the reports that are due."""

from collections.abc import Callable

from sqlalchemy import Engine

from scada_web.events import EventKind
from scada_web.project.model import Project
from scada_web.times import Clock

Log = Callable[[EventKind, str, str], object]


async def run_schedule(
    get_project: Callable[[], Project], engine: Engine, log: Log, clock: Clock
) -> None:
    """Runs until cancelled."""
