"""Status codes, by their names in the standard: what each means here, in words."""

import re

from drivers.errors import Busy, Cause, ConnectionLost, DriverError, NoReply, Refused
from drivers.readings import Flaw, bad, stale

FOLDER = "opcua-client"  # in the data folder
CERTIFICATE, KEY = "certificate.der", "key.pem"

TOO_MANY = "BadTooManyOperations"
TOO_LARGE = {
    TOO_MANY, "BadRequestTooLarge", "BadResponseTooLarge", "BadEncodingLimitsExceeded",
}  # fmt: skip
# A gateway says these when it has passed a write on, and heard nothing.
UNCONFIRMED = {"BadTimeout", "BadRequestTimeout", "BadCommunicationError", "BadRequestInterrupted"}

_WORDS = {
    "BadNodeIdUnknown": "the server has no such node; `scada-web browse` lists them",
    "BadNodeIdInvalid": "the server does not accept this node id",
    "BadAttributeIdInvalid": "the node is not a variable",
    "BadUserAccessDenied": "this user is denied access to the node",
    "BadNotReadable": "the node cannot be read",
    "BadNotWritable": "the node cannot be written",
    "BadTypeMismatch": "the node has another data type",
}
# The server has lost touch with its own source, which says nothing against the last value.
_OUT_OF_TOUCH = {
    *UNCONFIRMED, "BadNoCommunication", "BadNotConnected", "BadWaitingForInitialData",
    "UncertainLastUsableValue", "UncertainNoCommunicationLastUsableValue",
}  # fmt: skip
_BUSY = {"BadServerTooBusy", "BadTcpServerTooBusy", "BadResourceUnavailable", "BadOutOfMemory"}
_ENDED = ("BadSession", "BadSecureChannel", "BadTcp", "BadConnection", "BadSequenceNumber")
_STOPPED = {"BadShutdown", "BadServerHalted", "BadServerNotConnected", "BadSecurityChecksFailed"}
_FULL = {"BadTooManySessions", "BadMaxConnectionsReached", "BadTcpNotEnoughResources"}
_WRONG_USER = {"BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid"}


class Rejected(NoReply):
    """No session can be had with these settings. Other devices on the line may fare better."""

    cause = Cause.REFUSED
    hold_off_s = 1.0


class WrongPassword(Rejected):
    hold_off_s = 60.0  # servers lock an account that keeps failing


class ServerFull(Rejected):
    cause = Cause.DEVICE_BUSY


def in_words(status: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", status.removeprefix("Bad")).lower()
    if status.startswith("Uncertain"):
        words = words.replace("uncertain ", "uncertain: ")
        return f"the server calls the value {words} ({status})"
    words = _WORDS.get(status) or f"the server reports {words or 'a fault'}"
    return f"{words} ({status})"


def flaw_of(status: str) -> Flaw:
    return (stale if status in _OUT_OF_TOUCH else bad)(in_words(status))


def request_failure(status: str) -> DriverError:
    """For the status of a whole request within a session."""
    if status in _BUSY:
        return Busy(in_words(status))
    if status in _STOPPED or status.startswith(_ENDED):
        return ConnectionLost(f"the server ended the session ({status})")
    if status in UNCONFIRMED:
        return NoReply(in_words(status), Cause.OTHER)
    return Refused(in_words(status))


def rejection(status: str, user: str) -> Rejected:
    """For the status with which a server turns down a connection or a session."""
    if status in _FULL:
        return ServerFull(f"the server has no session to spare ({status}); close another client")
    if status in _WRONG_USER and user:
        return WrongPassword(f"the server refuses this user or password ({status})")
    if status in _WRONG_USER:
        return Rejected(f"the server refuses anonymous users ({status}); set `user` and `password`")
    if status == "BadCertificateTimeInvalid":
        return Rejected(f"our certificate is not valid by the server's clock ({status}); set it")
    if status.startswith("BadCertificate") or status == "BadSecurityChecksFailed":
        return distrusted(f"the server does not trust our certificate ({status})")
    if status == "BadTcpEndpointUrlInvalid":
        return Rejected(f"the server does not know this URL ({status}); check `path`")
    return Rejected(f"no session: {in_words(status)}")


def distrusted(finding: str) -> Rejected:
    return Rejected(
        f"{finding}; in the server's settings, trust the rejected certificate named scada-web, "
        f"or import data/{FOLDER}/{CERTIFICATE} as a trusted client, and check its clock too"
    )
