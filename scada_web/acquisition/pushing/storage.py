"""What the server keeps for drivers that push."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from scada_web.core.events import Event
from scada_web.core.readings import Batch
from scada_web.historian.query.gaps import Horizon
from scada_web.project.model import Device


def state_kind(driver: object, protocol: str) -> str:
    """The kind under which its devices' states are saved. Give a driver, or its class."""
    return getattr(driver, "state_name", "") or f"driver {protocol}"[:32]


class DriverStorage:
    """Keeps states and past samples. This one drops them, as suits a test read or a command."""

    @property
    def is_active(self) -> bool:
        """Whether this server may act. A standby that may not takes nothing from a driver."""
        return True

    @property
    def is_up_to_date(self) -> bool:
        """Whether all that was stored can be read. What waits in the spool cannot."""
        return True

    @property
    def is_clock_trusted(self) -> bool:
        return True

    async def load_state(self, kind: str, device: Device) -> Any:
        return None

    def save_state(self, kind: str, device: Device, encoded: bytes) -> None:
        """`encoded` is JSON."""

    async def store(self, samples: Sequence[Batch]) -> None:
        """Returns once they are durable. Raises DatabaseError, as the next two do."""

    async def log(self, events: Sequence[Event]) -> None:
        """Skips an event with the time and the words of a logged one."""

    async def log_once(self, events: Sequence[Event]) -> None:
        """Skips an event with the words of a logged one."""

    def note_delayed(self, device: str, time_ms: int) -> None:
        """A live value was recorded with a time that lies behind the present."""

    def set_hold(self, tag: str, hold_ms: int) -> None:
        """For how long one of a logged tag's samples can be believed."""

    def set_horizon(self, device: str, horizon: Horizon) -> None:
        """How far the history of a device's logged tags is whole."""

    async def offer_tags(
        self, device: Device, tags: Mapping[str, Mapping[str, Any]]
    ) -> Collection[str]:
        """Have them saved as its profile. Gives the tags that the present one misrepresents."""
        return ()
