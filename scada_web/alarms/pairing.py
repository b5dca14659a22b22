"""The alarm of a server that should have a standby."""

from scada_web.alarms.model import Alarm
from scada_web.project.model import Priority

NO_STANDBY = Alarm(
    "server:standby",
    "server",
    Priority.MEDIUM,
    "No standby is ready to take over",
    "Start the other server, check that it reaches the database, and give both the same files.",
    rule="built in",
)
