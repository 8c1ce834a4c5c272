"""From when Gridpost's own code read and wrote sockets, and answered HEAD without making the reply."""

import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import IO

from gunicorn.http import errors

from gridpost.web import heads
from gridpost.web.backlog import MAX_BACKLOG_BYTES, PROMPT_SECONDS, Unsent
from gridpost.web.connection import MAX_KERNEL_BYTES, MIN_BYTES_A_SECOND, Stalled

__all__ = [
    "MAX_BACKLOG_BYTES",
    "MAX_KERNEL_BYTES",
    "MAX_READ_BYTES",
    "MIN_BYTES_A_SECOND",
    "PROMPT_SECONDS",
    "REFUSALS",
    "Channel",
    "Stalled",
    "Unsent",
    "headers_only",
]

MAX_READ_BYTES = 128 << 10
REFUSALS = {
    errors.LimitRequestLine: (414, heads.REFUSALS[414]),
    errors.LimitRequestHeaders: (431, heads.REFUSALS[431]),
    errors.ExpectationFailed: (417, heads.REFUSALS[417]),
    errors.UnsupportedTransferCoding: (501, heads.REFUSALS[501]),
}

headers_only = ContextVar("headers_only", default=False)


class Channel:
    """Each call waits for the client, and raises `Stalled` if that takes too long."""

    def __init__(self, client: socket.socket, stall_seconds: float) -> None:
        client.settimeout(stall_seconds)
        self.client = client
        self.stall_seconds = self.seconds_left = stall_seconds

    def recv(self, size: int) -> bytes:
        with _as_stalled():
            return self.client.recv(min(size, MAX_READ_BYTES))

    def sendall(self, data: bytes) -> None:
        with _as_stalled():
            self.client.sendall(data)

    send = sendall

    def sendfile(self, file: IO[bytes], offset: int, count: int) -> None:
        with _as_stalled():
            self.client.sendfile(file, offset, count)

    def flush(self) -> None:
        """Writes leave nothing behind."""

    def abort(self) -> None:
        with suppress(OSError):
            self.client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.client.close()


@contextmanager
def _as_stalled() -> Iterator[None]:
    try:
        yield
    except TimeoutError:
        raise Stalled from None
