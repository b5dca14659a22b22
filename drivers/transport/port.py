"""A way to move bytes, with no idea of what they mean."""

from abc import ABC, abstractmethod
from collections.abc import Callable

OnBytes = Callable[[bytes], None]
OnLost = Callable[[str], None]


class Port(ABC):
    """Calls back on the event loop, and never after `close`. It can be opened again."""

    @abstractmethod
    async def open(self, on_bytes: OnBytes, on_lost: OnLost) -> None:
        """Raises LineDown with the cause, but not the address, which may be a secret."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Never blocks. A failure is told through `on_lost`."""

    @abstractmethod
    def close(self) -> None: ...

    async def wait_closed(self) -> None:  # noqa: B027
        """Return once someone else could open it."""
