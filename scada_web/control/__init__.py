"""Writing to the plant: checked, recorded, sent once and read back."""

from scada_web.control.controller import Controller
from scada_web.control.results import Outcome, RefusalCause, WriteRefused, WriteResult

__all__ = ["Controller", "Outcome", "RefusalCause", "WriteRefused", "WriteResult"]
