"""Keeps a process from reaching anything but some loopback ports. It cannot be taken down again."""

import errno
import socket
import sys

import serial

LOOPBACK = "127.0.0.1"
REFUSAL = "refused by the fence"
_NEVER = {
    *("socket.gethostbyname", "socket.gethostbyaddr", "socket.getnameinfo"),
    *("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "syslog.syslog"),
}


def do_without_uvloop():
    """It connects from C, past any fence. Call this before a loop is made."""
    assert "uvloop" not in sys.modules
    sys.modules["uvloop"] = None


def fence_in(ports):
    assert sys.modules.get("uvloop", "importable") is None
    allowed = {(LOOPBACK, port) for port in ports}

    def audit(event, arguments):
        if event in _NEVER or (event == "socket.getaddrinfo" and arguments[:2] not in allowed):
            _refuse()

    def only_if_allowed(connect):
        def checked(self, address):
            if self.type != socket.SOCK_STREAM or address not in allowed:
                _refuse()
            return connect(self, address)

        return checked

    sys.addaudithook(audit)
    # These look a name up before they tell an audit hook.
    socket.socket.connect = only_if_allowed(socket.socket.connect)
    socket.socket.connect_ex = only_if_allowed(socket.socket.connect_ex)
    socket.socket.sendto = socket.socket.bind = _refuse
    socket.socket.sendmsg = _only_connected(getattr(socket.socket, "sendmsg", None))
    serial.Serial.open = _refuse


def _only_connected(sendmsg):
    return lambda self, *arguments: _refuse() if arguments[3:] else sendmsg(self, *arguments)


def _refuse(*_arguments):
    raise OSError(errno.ENETUNREACH, REFUSAL)
