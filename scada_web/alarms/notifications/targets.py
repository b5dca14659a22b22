"""Where a message goes: an apprise URL. It holds secrets, so no error here ever quotes it."""

import asyncio
import logging
import re
import threading
import zlib
from concurrent.futures import Future
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from drivers import msg

if TYPE_CHECKING:
    from apprise import Apprise

# Apprise can also reach the server's own desktop, system log, printers and USB devices.
_SERVERS = ("mailto", "json", "form", "xml", "apprise", "gotify", "mmost", "rocket", "signal")
_WITH_HOST = frozenset(name + tls for name in _SERVERS for tls in ("", "s"))
SCHEMES = _WITH_HOST | {
    *("tgram", "slack", "discord", "workflows", "gchat", "matrix", "matrixs", "zulip", "viber"),
    *("whatsapp", "ntfy", "ntfys", "pover", "pagerduty", "opsgenie", "twilio", "vonage"),
}
# Apprise reads a + in an option's name as a space, and then trims the name.
_FILE_OPTION = re.compile(r"[?&;][\s+]*(template|pgp\w*|\w*file)[\s+]*=", re.IGNORECASE)
_PASSWORD = re.compile(r"(://[^:@/]*):[^@]*(?=@)|[?&;]pass\w*=[^&;]*", re.IGNORECASE)
_HTTP_STATUS = re.compile(r"error=(\d{3})\b")


class TargetError(Exception):
    """Why nothing was sent. It holds no secret, so it is fit to show and to log."""


@dataclass(frozen=True)
class Notification:
    title: str
    body: str


def label(url: str) -> str:
    """The service, and its host where that is no token: enough to tell targets apart."""
    scheme = _scheme(url)
    if scheme not in SCHEMES:
        return msg("unknown service")
    try:
        parts = urlsplit(url)
        port = f":{parts.port}" if parts.port else ""
    except ValueError:
        return f"{scheme}://…"
    # A bare / ? or # in a password ends the host early, and part of it would be taken for the host.
    after_host = parts.path + parts.query.partition("=")[0] + parts.fragment
    if scheme in _WITH_HOST and parts.hostname and "@" not in after_host:
        return f"{scheme}://{parts.hostname}{port}"
    return f"{scheme}://…"


@lru_cache(maxsize=1024)
def key_of(url: str) -> str:
    """Stands for the target in what is saved.

    It is too short to give a token away. A password is left out, so that no guess can be tried
    against the key, and so that what waits still goes out once a wrong password is corrected.
    """
    without_password = _PASSWORD.sub(r"\1", url)
    return f"{zlib.crc32(without_password.encode(errors='replace')):08x}"


def check(url: str) -> None:
    """Raise TargetError if nothing could ever be sent to this URL. Blocks; contacts nobody."""
    _open(url)


async def send(url: str, message: Notification) -> None:
    """Try once, or raise TargetError.

    Each attempt has a thread of its own, so that a target which hangs holds up no other, no shared
    pool of threads, and no shutdown.
    """
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()

    def attempt() -> None:
        try:
            _send(url, message)
        except TargetError as error:
            done.set_exception(error)
        except Exception as error:  # its text may quote the URL
            reason = msg("sending failed with {error}", type(error).__name__)
            done.set_exception(TargetError(reason))
        else:
            done.set_result(None)

    threading.Thread(target=attempt, name="notification", daemon=True).start()
    await asyncio.wrap_future(done)


def _scheme(url: str) -> str:
    return url.partition("://")[0].lower()


def _open(url: str) -> "Apprise":
    if _scheme(url) not in SCHEMES:
        reason = msg(
            "it does not start with a supported service, such as mailtos:// for e-mail, "
            "tgram:// for Telegram or jsons:// for a webhook"
        )
        raise TargetError(reason)
    if re.search(r"\s", url):
        raise TargetError(msg("it has a space or a line break in it: write a space as %20"))
    if _FILE_OPTION.search(unquote(url)):
        raise TargetError(msg("options that read a file (`template`, `pgp`) are not allowed"))
    try:
        import apprise  # an extra, and slow to import
    except ImportError:
        raise TargetError(msg("apprise is not installed: run `pip install apprise`")) from None

    logging.getLogger("apprise").propagate = False  # its warnings quote parts of URLs
    asset = apprise.AppriseAsset(
        app_id="scada-web",
        app_desc="scada-web",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        async_mode=False,
        service_timeout=0,  # the sockets have timeouts, and this one would need another thread
    )
    service = apprise.Apprise.instantiate(url, asset=asset)
    if service is None:
        reason = msg("a part is missing or malformed: check its host, token and recipient")
        raise TargetError(reason)
    return apprise.Apprise(service, asset=asset)


def _send(url: str, message: Notification) -> None:
    with _open(url).notify(message.body, message.title, "warning", body_format="text") as result:
        if result:
            return
        said = " ".join(entry.message for entry in result.logs())
    if status := _HTTP_STATUS.search(said):
        raise TargetError(msg("it answered with HTTP status {status}", status[1]))
    if "connection error" in said.lower():
        reason = msg("no connection or no sign-in: check its host, port, TLS and password")
        raise TargetError(reason)
    raise TargetError(msg("it did not accept the message: check its token and recipient"))
