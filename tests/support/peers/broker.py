"""A real Mosquitto on loopback, its own clients as independent peers, and a link to cut."""

import datetime
import getpass
import ipaddress
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.needs import need_program
from tests.support.ports import free_port

USER, PASSWORD = "scada", "broker-secret"


class Heard(NamedTuple):
    topic: str
    payload: str
    is_retained: bool


class Broker:
    """Use it in a `with`. Its listeners, all on 127.0.0.1:

    `port` is open to all. `password_port` wants USER and PASSWORD, and keeps them out of topics
    under `forbidden/`. `tls_port` is the same over TLS, with a certificate for 127.0.0.1 from
    `folder`/ca.pem. `certificate_port` wants `folder`/client.pem and client.key instead.
    """

    def __init__(self, folder):
        self._program = need_program("mosquitto", package="mosquitto", also_in=["/usr/sbin"])
        self.folder = folder
        ports = set()
        while len(ports) < 4:
            ports.add(free_port())
        self.port, self.password_port, self.tls_port, self.certificate_port = ports
        self.url = f"mqtt://127.0.0.1:{self.port}"
        folder.mkdir(parents=True, exist_ok=True)
        write_certificates(folder)
        add_user = [need_program("mosquitto_passwd", package="mosquitto"), "-c", "-b"]
        subprocess.run([*add_user, folder / "passwords", USER, PASSWORD], check=True)
        (folder / "acl").write_text(f"user {USER}\ntopic deny forbidden/#\ntopic readwrite #\n")
        guarded = f"password_file {folder}/passwords\nacl_file {folder}/acl\n"
        tls = f"certfile {folder}/server.pem\nkeyfile {folder}/server.key\n"
        (folder / "mosquitto.conf").write_text(
            f"per_listener_settings true\nuser {getpass.getuser()}\n"
            f"listener {self.password_port} 127.0.0.1\n{guarded}"
            f"listener {self.tls_port} 127.0.0.1\n{guarded}{tls}"
            f"listener {self.certificate_port} 127.0.0.1\n{tls}cafile {folder}/ca.pem\n"
            "require_certificate true\nallow_anonymous true\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Also after `kill`: on the same ports, remembering nothing."""
        command = [self._program, "-c", self.folder / "mosquitto.conf"]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        while True:
            with suppress(ConnectionRefusedError):
                return socket.create_connection(("127.0.0.1", self.port)).close()
            assert self.process.poll() is None, (self.folder / "log").read_text()
            time.sleep(0.01)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def publish(self, topic, payload, *options):
        source = "-s" if payload else "-n"
        command = [*self._client("mosquitto_pub"), "-t", topic, "-q", "1", source, *options]
        payload = payload.encode() if isinstance(payload, str) else payload
        subprocess.run(command, input=payload, check=True, timeout=30)

    @contextmanager
    def subscriber(self, topics="#"):
        """Yields a list of `Heard` that grows by itself. Payloads must be one line of text."""
        heard, ready = [], threading.Event()
        self.publish("ready", "yes", "-r")
        command = [*self._client("mosquitto_sub"), "-t", "ready", "-t", topics, "-F", r"%r\t%t\t%p"]

        def read():
            for line in process.stdout:
                retained, topic, payload = line.rstrip("\n").split("\t", 2)
                if topic == "ready":
                    ready.set()
                else:
                    heard.append(Heard(topic, payload, retained == "1"))

        with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
            reader = threading.Thread(target=read)
            reader.start()
            try:
                assert ready.wait(30), "mosquitto_sub did not subscribe"
                yield heard
            finally:
                process.kill()
                reader.join()

    def _client(self, name):
        program = need_program(name, package="mosquitto-clients")
        return [program, "-h", "127.0.0.1", "-p", str(self.port)]


@contextmanager
def cable(port):
    """Yields a port that leads to `port`, and an event: while it is clear, nothing passes."""
    intact, ends = threading.Event(), []
    intact.set()

    def carry(source, sink):
        with suppress(OSError):
            while (chunk := source.recv(65536)) and intact.wait():
                sink.sendall(chunk)
        intact.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while True:
                ends.append(near := listener.accept()[0])
                try:
                    ends.append(far := socket.create_connection(("127.0.0.1", port)))
                except ConnectionRefusedError:
                    near.close()
                    continue
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=carry, args=pair, daemon=True).start()

    listener = socket.create_server(("127.0.0.1", 0))
    threading.Thread(target=accept, daemon=True).start()
    try:
        yield listener.getsockname()[1], intact
    finally:
        intact.set()
        for end in (listener, *ends):
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)


def write_certificates(folder):
    """ca.pem, and server.pem and client.pem from it, each with its .key."""
    keys = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("ca", "server", "client")}
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    for name, key in keys.items():
        certificate = (
            x509.CertificateBuilder()
            .subject_name(x509.Name.from_rfc4514_string(f"CN={name}"))
            .issuer_name(x509.Name.from_rfc4514_string("CN=ca"))
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - day)
            .not_valid_after(now + day)
            .add_extension(x509.BasicConstraints(name == "ca", None), critical=True)
            .add_extension(loopback, critical=False)
            .sign(keys["ca"], hashes.SHA256())
        )
        pem = serialization.Encoding.PEM
        (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
        (folder / f"{name}.key").write_bytes(
            key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        )
