"""Which replies a device may still owe us.

Serial protocols number nothing, so a late reply looks like the answer to any later request with
the same signature. This rests on one assumption: a device answers in the order it was asked,
once or not at all. A reply therefore settles everything asked before the earliest request that it
could belong to. Nothing expires, and memory grows only with the number of distinct signatures.
"""

from dataclasses import dataclass

# What can be told of a request from its reply. An error reply tells less: a prefix of it.
Signature = tuple[int | bytes | None, ...]


def could_answer(reply: Signature, request: Signature) -> bool:
    return request[: len(reply)] == reply


@dataclass(slots=True)
class _Unanswered:
    """Unanswered requests of one signature: at most `count`, numbered from `first` to `last`."""

    first: int
    last: int
    count: int = 0


class PendingReplies:
    def __init__(self) -> None:
        self._debts: dict[Signature, _Unanswered] = {}
        self._sent = 0
        self._has_been_late = False

    def __len__(self) -> int:
        return sum(debt.count for debt in self._debts.values())

    def __contains__(self, signature: Signature) -> bool:
        return signature in self._debts

    def owed(self, signature: Signature) -> int:
        """How many replies of this signature may still come, at most."""
        return self._debts[signature].count if signature in self._debts else 0

    def expects(self, reply: Signature) -> bool:
        return any(could_answer(reply, asked) for asked in self._debts)

    def note_request(self, signature: Signature) -> int:
        """Returns the request's number."""
        self._sent += 1
        debt = self._debts.setdefault(signature, _Unanswered(self._sent, self._sent))
        debt.last = self._sent
        debt.count += 1
        return self._sent

    def note_reply(self, reply: Signature) -> int | None:
        """Returns the earliest request that the reply could answer, or None if there is none."""
        fitting = [debt for asked, debt in self._debts.items() if could_answer(reply, asked)]
        if not fitting:
            return None
        settled = min(debt.first for debt in fitting)
        if len(fitting) == 1:
            fitting[0].count -= 1
        for signature, debt in list(self._debts.items()):
            if debt.last <= settled or debt.count == 0:
                del self._debts[signature]
            else:
                debt.first = debt.last if debt.count == 1 else max(debt.first, settled + 1)
        return settled

    def note_lateness(self) -> None:
        self._has_been_late = True

    def take_lateness(self) -> bool:
        """Whether one of the device's replies came late since this was last asked."""
        has_been_late, self._has_been_late = self._has_been_late, False
        return has_been_late

    def clear(self) -> None:
        self._debts.clear()
