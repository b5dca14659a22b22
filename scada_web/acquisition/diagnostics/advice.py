"""Each fault in plain words, with the next thing to try."""

from collections.abc import Callable
from typing import NamedTuple

from scada_web.acquisition.diagnostics.diagnosis import Diagnosis, Fault


class Advice(NamedTuple):
    finding: str
    next_step: str

    def __str__(self) -> str:
        return f"{self.finding}. {self.next_step}"


def N_(text: str) -> str:  # noqa: N802
    """Marks a text for translation, under the name that extractors look for."""
    return text


_ADVICE = {
    Fault.NO_PERMISSION: Advice(
        N_("The server has no permission to use the port"),
        N_("Add the server's user to the port's group, usually dialout, and restart the server."),
    ),
    Fault.PORT_BUSY: Advice(
        N_("Another program is using the port"),
        N_(
            "Close the terminal, configurator or second server that holds it. On Linux, also stop"
            " ModemManager."
        ),
    ),
    Fault.PORT_MISSING: Advice(
        N_("The port does not exist"),
        N_(
            "Plug the adapter in, and choose its port in the line's settings. Its name may have "
            "changed."
        ),
    ),
    Fault.PORT_UNUSABLE: Advice(
        N_("The port cannot be set up"),
        N_(
            "Check that it is a serial port, and that the adapter supports this baud rate and "
            "format."
        ),
    ),
    Fault.CONNECTION_REFUSED: Advice(
        N_("The host refuses the connection"),
        N_(
            "Check the port number, and that the device's server is switched on and has a "
            "connection to spare."
        ),
    ),
    Fault.UNREACHABLE: Advice(
        N_("The host cannot be reached"),
        N_("Check its address, cable and power, then the subnet and any firewall between you."),
    ),
    Fault.UNKNOWN_HOST: Advice(
        N_("The host's name is unknown"),
        N_("Check its spelling, or give the IP address instead."),
    ),
    Fault.HANGS_UP: Advice(
        N_("The host accepts the connection and closes it"),
        N_(
            "Disconnect other programs, as many devices take only one. Then check its list of "
            "allowed addresses."
        ),
    ),
    Fault.SILENT_LINE: Advice(
        N_("Nothing answers on this line"),
        N_(
            "Check the power and swap wires A and B. Then check the baud rate, parity, protocol "
            "and address."
        ),
    ),
    Fault.SILENT_SERVER: Advice(
        N_("The connection is open, but nothing answers"),
        N_(
            "Check the unit address: try 1, 255 and 0. Behind a serial server, check its baud "
            "rate and wiring."
        ),
    ),
    Fault.SILENT_DEVICE: Advice(
        N_("Nothing comes from this address"),
        N_(
            "Check the device's power and address, and that its baud rate and protocol are as set"
            " here."
        ),
    ),
    Fault.GARBAGE: Advice(
        N_("Bytes come back, but never an intact reply"),
        N_(
            "Match the baud rate and parity to the device's. Then look for two devices at one "
            "address."
        ),
    ),
    Fault.WRONG_REPLIES: Advice(
        N_("Replies are intact, but do not fit the requests"),
        N_(
            "Compare them in the frames. A gateway may need ignore_unit_id or "
            "ignore_transaction_id."
        ),
    ),
    Fault.WRONG_FRAMING: Advice(
        N_("This TCP port carries other frames: the device answers in {protocol}"),
        N_("Set the device's protocol to {protocol}, or change the gateway's mode."),
    ),
    Fault.EMPTY_GATEWAY: Advice(
        N_("The gateway answers, but finds no device behind it"),
        N_(
            "Check the unit address, then the baud rate, parity and wiring on the gateway's "
            "serial side."
        ),
    ),
    Fault.LATE_REPLIES: Advice(
        N_("Replies come after their timeout"),
        N_("First try a longer timeout. A gateway's own timeout must be shorter than this line's."),
    ),
    Fault.ANOTHER_MASTER: Advice(
        N_("Frames pass that nobody here asked for"),
        N_(
            "Look for another master, such as a PLC or a panel, and disconnect it. Its replies "
            "can pass for ours."
        ),
    ),
    Fault.NOISE: Advice(
        N_("Stray or damaged bytes are on the line"),
        N_(
            "Check the bias resistors, termination and shield, and keep the cable away from drives."
        ),
    ),
    Fault.ECHO: Advice(
        N_("The adapter returns what it sends"),
        N_(
            "The echo is removed and does no harm. Set the line's echo to on, or switch it off in"
            " the adapter."
        ),
    ),
    Fault.OVERLOADED: Advice(
        N_("Overloaded: polls asked for every {period} s come every {cycle} s"),
        N_("Lengthen periods, poll less or raise the baud rate."),
    ),
}


def advise(diagnosis: Diagnosis, translate: Callable[[str], str] = str) -> Advice:
    texts = _ADVICE[diagnosis.fault]
    return Advice(*(translate(text).format_map(diagnosis.details) for text in texts))
