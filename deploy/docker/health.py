"""The image's health check. It finds the server by the same variables as `serve` reads."""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

TIMEOUT_S = 5


def connect() -> HTTPConnection:
    port = int(os.environ["SCADA_PORT"])
    if not os.environ.get("SCADA_TLS_CERT"):
        return HTTPConnection("127.0.0.1", port, TIMEOUT_S)
    # The certificate is not made out to loopback, and nothing secret is sent.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return HTTPSConnection("127.0.0.1", port, timeout=TIMEOUT_S, context=context)


if __name__ == "__main__":
    connection = connect()
    try:
        connection.request("GET", "/healthz")
        status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        sys.exit(f"The server does not answer: {error}")
    if status != 200:
        sys.exit(f"The server answered {status}")
