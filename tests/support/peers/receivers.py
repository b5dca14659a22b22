"""A webhook and a mail server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from tests.support.ports import free_port

SECRET = "s3cr3t"


@contextmanager
def webhook():
    """Set its `status`, or clear `answering` to make it hang."""
    hook = SimpleNamespace(messages=[], status=200, answering=threading.Event())
    hook.answering.set()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.answering.wait()
            hook.messages.append(message)
            self.send_response(hook.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.label = f"json://127.0.0.1:{server.server_port}"
        hook.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}?rto=60"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield hook
        finally:
            hook.answering.set()
            server.shutdown()


@contextmanager
def mail_server():
    mails = []

    class Handler:
        async def handle_DATA(self, _server, _session, envelope):  # noqa: N802 - aiosmtpd's name
            mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
            mails.append((envelope.rcpt_tos, mail))
            return "250 OK"

    port = free_port()
    controller = Controller(Handler(), "127.0.0.1", port, server_hostname="localhost")
    controller.start()
    try:
        url = f"mailto://127.0.0.1:{port}?from=scada@example.com&to=operator1@example.com"
        yield SimpleNamespace(url=url, mails=mails)
    finally:
        controller.stop()
