"""One signed POST to a checked address."""

import socket
import threading
from contextlib import closing, suppress
from http.client import HTTPException
from typing import NamedTuple

import standardwebhooks
from django.utils import timezone
from urllib3.exceptions import HTTPError

from publishing.support import retry_after
from publishing.support.conf import Setting
from publishing.support.interim import HTTPConnection, HTTPSConnection
from publishing.webhooks.addresses import Target, Unreachable, check

TIMEOUT = Setting("GRIDPOST_WEBHOOK_SECONDS", 10.0, "How long a webhook's receiver has to connect, and then to answer.")
TRIED_ADDRESSES = 2


class Answer(NamedTuple):
    status: int
    wait: float
    """Seconds that the receiver asked to be left alone for."""


def send(url: str, secret: str, message_id: str, body: str) -> int:
    """`post`, for the status alone."""
    return post(url, secret, message_id, body).status


def post(url: str, secret: str, message_id: str, body: str) -> Answer:
    """A redirect is not followed, no proxy is used and no body is read. Raises `Unreachable`."""
    target, now = check(url), timezone.now()
    headers = {
        "Host": target.url.netloc or target.host,
        "Content-Type": "application/json",
        "User-Agent": "Gridpost",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": standardwebhooks.Webhook(secret).sign(message_id, now, body),
    }
    try:
        with closing(_connect(target)) as connection:
            # A socket's timeout is for each read, so a receiver could otherwise answer a byte at a time for ever.
            watchdog = threading.Timer(TIMEOUT.get(), _hang_up, [connection.sock])
            watchdog.start()
            try:
                connection.request("POST", target.url.request_uri, body.encode(), headers, preload_content=False)
                with closing(connection.getresponse()) as response:
                    return Answer(response.status, retry_after.seconds(response.headers))
            finally:
                watchdog.cancel()
    except (OSError, HTTPError, HTTPException, ValueError) as error:
        raise Unreachable(f"The receiver did not answer ({type(error).__name__}).") from None


def _connect(target: Target) -> HTTPConnection | HTTPSConnection:
    *others, last = target.addresses[:TRIED_ADDRESSES]
    for address in others:
        with suppress(OSError, HTTPError):
            return _open(target, address)
    return _open(target, last)


def _open(target: Target, address: str) -> HTTPConnection | HTTPSConnection:
    connection = (
        HTTPSConnection(address, target.port, timeout=TIMEOUT.get(), server_hostname=target.host)
        if target.url.scheme == "https"
        else HTTPConnection(address, target.port, timeout=TIMEOUT.get())
    )
    connection.connect()
    return connection


def _hang_up(connected: socket.socket) -> None:
    with suppress(OSError):
        connected.shutdown(socket.SHUT_RDWR)
