"""Status codes, by their names in the standard: what each means here, in words."""

import re
from functools import lru_cache

from drivers import msg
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
    "BadNodeIdUnknown": msg("the server has no such node; `scada-web browse` lists them"),
    "BadNodeIdInvalid": msg("the server does not accept this node id"),
    "BadAttributeIdInvalid": msg("the node is not a variable"),
    "BadUserAccessDenied": msg("this user is denied access to the node"),
    "BadNotReadable": msg("the node cannot be read"),
    "BadNotWritable": msg("the node cannot be written"),
    "BadTypeMismatch": msg("the node has another data type"),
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


class SignInRejected(Rejected):
    hold_off_s = 60.0  # servers lock an account that keeps failing


class ServerFull(Rejected):
    cause = Cause.DEVICE_BUSY


@lru_cache(maxsize=1024)  # a status can come back for every value in every poll
def in_words(status: str) -> str:
    """A status that we have no words for is spelt out from its name, which stays in English."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", status.removeprefix("Bad")).lower()
    if status.startswith("Uncertain"):
        detail = name.removeprefix("uncertain").replace(" ", ": ", 1)
        return msg("the server calls the value uncertain{detail} ({status})", detail, status)
    words = _WORDS.get(status) or msg("the server reports {fault}", name or msg("a fault"))
    return msg("{words} ({status})", words, status)


def flaw_of(status: str) -> Flaw:
    return (stale if status in _OUT_OF_TOUCH else bad)(in_words(status))


def request_failure(status: str) -> DriverError:
    """For the status of a whole request within a session."""
    if status in _BUSY:
        return Busy(in_words(status))
    if status in _STOPPED or status.startswith(_ENDED):
        return ConnectionLost(msg("the server ended the session ({status})", status))
    if status in UNCONFIRMED:
        return NoReply(in_words(status), Cause.OTHER)
    return Refused(in_words(status))


def invalid_answer(error: Exception) -> NoReply:
    reason = msg("the server's answer is not valid OPC UA ({error})", type(error).__name__)
    return NoReply(reason, Cause.OTHER)


def rejection(status: str, user: str) -> Rejected:
    """For the status with which a server turns down a connection or a session."""
    if status in _FULL:
        return ServerFull(
            msg("the server has no session to spare ({status}); close another client", status)
        )
    if status in _WRONG_USER and user:
        return SignInRejected(msg("the server refuses this user or password ({status})", status))
    if status in _WRONG_USER:
        return Rejected(
            msg("the server refuses anonymous users ({status}); set `user` and `password`", status)
        )
    if status == "BadCertificateTimeInvalid":
        return Rejected(
            msg("our certificate is not valid by the server's clock ({status}); set it", status)
        )
    if status.startswith("BadCertificate") or status == "BadSecurityChecksFailed":
        return distrusted(msg("the server does not trust our certificate ({status})", status))
    if status == "BadTcpEndpointUrlInvalid":
        return Rejected(msg("the server does not know this URL ({status}); check `path`", status))
    return Rejected(msg("no session: {reason}", in_words(status)))


def distrusted(finding: str) -> Rejected:
    return Rejected(
        msg(
            "{finding}; in the server's settings, trust the rejected certificate named scada-web, "
            "or import {path} as a trusted client, and check its clock too",
            finding,
            f"data/{FOLDER}/{CERTIFICATE}",
        )
    )
