"""Release 1's names for what a `Framing` is given, which protocols in other packages import."""

from drivers.toolkit.pending_replies import PendingReplies as Ledger
from drivers.toolkit.pending_replies import Signature

__all__ = ["Ledger", "Signature"]
