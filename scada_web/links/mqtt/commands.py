"""Which commands may go on to the controller. No I/O.

Brokers, bridges and senders all keep messages and send them again, and nothing in MQTT shows
that reliably. So a command says when it was made, and counts only while that is now.
"""

from collections import deque

from pydantic import AwareDatetime, BaseModel, ConfigDict, StrictInt, StrictStr, ValidationError

from scada_web.control.results import RefusalCause, WriteRefused
from scada_web.core.times import iso_utc, to_ms

MAX_AGE_MS = 5000
MAX_LEAD_MS = 2000  # of the sender's clock
MAX_PER_SECOND = 10


class Command(BaseModel):
    """The payload of a write."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    value: object  # taken as it comes: the controller converts nothing
    time: AwareDatetime
    id: StrictStr | StrictInt | None = None


def parse_command(payload: bytes) -> Command:
    try:
        return Command.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors()[0]
        place = f"`{first['loc'][0]!s:.40}`: " if first["loc"] else ""
        example = '{"value": 21.5, "time": "2026-01-02T03:04:05Z"}'
        reason = f"expected JSON such as {example} ({place}{first['msg']})"
        raise WriteRefused(RefusalCause.INVALID, reason) from None


class CommandFilter:
    """Stops one connection's commands that are copies, are not of the present, or come too fast."""

    def __init__(self, connected_ms: int) -> None:
        # Whatever an earlier connection, run or server can have admitted is older than this.
        self._opens_ms = connected_ms + MAX_LEAD_MS
        self._seen: dict[tuple[str, bytes], int] = {}
        self._admitted_ms: deque[int] = deque(maxlen=MAX_PER_SECOND)

    def is_copy(self, topic: str, payload: bytes, now_ms: int) -> bool:
        """Remembers a message for as long as it could be admitted."""
        oldest_ms = now_ms - MAX_AGE_MS - MAX_LEAD_MS
        self._seen = {each: at_ms for each, at_ms in self._seen.items() if at_ms >= oldest_ms}
        is_known = (topic, payload) in self._seen
        self._seen.setdefault((topic, payload), now_ms)
        return is_known

    def admit(self, command: Command, now_ms: int) -> None:
        """Raises WriteRefused."""
        made_ms = to_ms(command.time)
        if not -MAX_LEAD_MS <= now_ms - made_ms <= MAX_AGE_MS:
            reason = f"its `time` is not now: the server's clock says {iso_utc(now_ms)}"
            raise WriteRefused(RefusalCause.NOT_SENT, reason)
        self._opens_ms = min(self._opens_ms, now_ms + MAX_LEAD_MS)  # the clock may be set back
        if made_ms <= self._opens_ms:
            raise WriteRefused(RefusalCause.NOT_SENT, "it was made before the link was ready")
        recent = self._admitted_ms
        if len(recent) == MAX_PER_SECOND and 0 <= now_ms - recent[0] < 1000:
            raise WriteRefused(RefusalCause.TOO_SOON, f"at most {MAX_PER_SECOND} writes a second")
        recent.append(now_ms)
