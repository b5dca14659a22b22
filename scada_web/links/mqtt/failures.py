"""Why a broker cannot be used, in plain words.

They name keys and never their values, which may have come from the environment.
"""

import socket
import ssl

from aiomqtt import MqttCodeError
from paho.mqtt.reasoncodes import ReasonCode

_NAME_MISMATCHES = (62, 64)  # OpenSSL's codes for a host name and for an IP address
_SIGN_IN = "the broker did not let us in: check `user` and `password`"
_SILENCE = "the broker does not answer: check `broker`, the network and its firewalls"
_BY_REASON_CODE = {
    0x80: "the broker closed the connection: it has stopped, or another client has our `client_id`",
    0x84: "the broker does not speak MQTT 5",
    0x85: "the broker does not accept our `client_id`",
    0x86: _SIGN_IN,
    0x87: _SIGN_IN,
    0x8D: _SILENCE,
    0x8E: "another client has taken our place: give each server its own `prefix` or `client_id`",
}


class BrokerFailure(Exception):
    """Its text is fit to show."""


def explain(error: BaseException) -> str:
    if isinstance(error, BrokerFailure):
        return str(error)
    if isinstance(error, MqttCodeError):
        if not isinstance(error.rc, ReasonCode):
            return "the connection to the broker was lost"
        return _BY_REASON_CODE.get(error.rc.value, f"the broker says: {error.rc}")
    if isinstance(error, OSError):
        return _explain_network(error)
    # aiomqtt flattens what went wrong into text, but leaves it attached.
    cause = error.__cause__ or error.__context__
    return explain(cause) if cause else "the connection to the broker was lost"


def _explain_network(error: OSError) -> str:
    match error:
        case ssl.SSLCertVerificationError() if error.verify_code in _NAME_MISMATCHES:
            return "the broker's certificate is for another host than the one in `broker`"
        case ssl.SSLCertVerificationError():
            return (
                f"the broker's certificate is not trusted ({error.verify_message}): check `ca_file`"
            )
        case ssl.SSLError() | ConnectionResetError():
            return "the broker broke off: check that its port is for TLS, and `cert_file`"
        case socket.gaierror():
            return "the host name in `broker` is not known"
        case ConnectionRefusedError():
            return "the connection was refused: check that the broker runs, and its port"
        case TimeoutError():
            return _SILENCE
    return f"the broker cannot be reached: {error.strerror}"
