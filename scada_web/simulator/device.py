"""What simulated devices of all protocols share."""

import threading

from scada_web.simulator.faults import Faults


class Device:
    """Any thread may set a device's values or silence it while it is being served."""

    def __init__(self) -> None:
        self.silent = False  # as if its cable were pulled: it neither answers nor obeys
        self.faults = Faults()
        self.requests = 0  # addressed to it, answered or not
        self.lock = threading.RLock()  # hold it to change several values between two requests

    def hear_from(self, master: object) -> None:
        """Told before each request whose connection it came by, for a device with sessions."""
