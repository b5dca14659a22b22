"""Writing to the plant: checked, recorded, sent once and read back."""

from scada_web.control.controller import Controller
from scada_web.control.results import Cause, Outcome, WriteRefused, WriteResult

__all__ = ["Cause", "Controller", "Outcome", "WriteRefused", "WriteResult"]
