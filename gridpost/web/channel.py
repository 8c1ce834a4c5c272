"""A client's socket, with a limit on how long the client may keep it waiting."""

import os
import select
import socket
import struct
import tempfile
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

# Each byte moved earns back some waiting time, so a slow client is kept and one that only trickles is not.
MIN_BYTES_A_SECOND = 500
# How long a write waits for the client before the rest is put on disk.
PROMPT_SECONDS = 0.1
MAX_BACKLOG_BYTES = 64 << 20
# Left alone, the kernel queues megabytes for each client that has stopped reading.
MAX_KERNEL_BYTES = 512 << 10
# Gunicorn asks for a megabyte, which hundreds of connections cannot each hold.
MAX_READ_BYTES = 128 << 10


class Stalled(TimeoutError):
    pass


@dataclass
class Unsent:
    file: IO[bytes]
    start: int
    end: int


class Channel:
    """Has the socket methods that Gunicorn calls. Writes return early, and `flush` sends what they left."""

    def __init__(self, client: socket.socket, stall_seconds: float) -> None:
        client.setblocking(False)
        if hasattr(socket, "TCP_NOTSENT_LOWAT"):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, MAX_KERNEL_BYTES)
        self.client = client
        self.stall_seconds = stall_seconds
        self.seconds_left = stall_seconds
        self.unsent: deque[Unsent] = deque()
        self.backlog: Unsent | None = None

    def recv(self, size: int) -> bytes:
        while True:
            try:
                data = self.client.recv(min(size, MAX_READ_BYTES))
            except BlockingIOError:
                self._wait(select.POLLIN)
            else:
                self._moved(len(data))
                return data

    def sendall(self, data: bytes) -> None:
        self._send_unsent()
        rest = memoryview(data) if self.unsent else self._send_promptly(memoryview(data))
        if not rest:
            return
        if not self.unsent or self.unsent[-1] is not self.backlog:
            self.backlog = Unsent(tempfile.TemporaryFile(), 0, 0)  # noqa: SIM115
            self.unsent.append(self.backlog)
        backlog = self.unsent[-1]
        backlog.end += backlog.file.write(rest)
        backlog.file.flush()
        if backlog.end > MAX_BACKLOG_BYTES:
            self.flush()

    send = sendall

    def sendfile(self, file: IO[bytes], offset: int, count: int) -> None:
        # The application closes its own descriptor as soon as this returns.
        copy = os.fdopen(os.dup(file.fileno()), "rb", buffering=0)
        self.unsent.append(Unsent(copy, offset, offset + count))

    def flush(self) -> None:
        self._send_unsent()
        while self.unsent:
            self._wait(select.POLLOUT)
            self._send_unsent()

    def abort(self) -> None:
        """Resets the connection, which no client can take for the end of a reply."""
        while self.unsent:
            with suppress(OSError):
                self.unsent.pop().file.close()
        with suppress(OSError):
            self.client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.client.close()

    def _send_promptly(self, data: memoryview) -> memoryview:
        """Returns what the client did not take."""
        deadline = time.monotonic() + PROMPT_SECONDS
        while data and time.monotonic() < deadline:
            try:
                sent = self.client.send(data)
            except BlockingIOError:
                self._wait(select.POLLOUT, PROMPT_SECONDS)
            else:
                self._moved(sent)
                data = data[sent:]
        return data

    def _send_unsent(self) -> None:
        """As much as the socket takes now."""
        while self.unsent:
            piece = self.unsent[0]
            try:
                sent = os.sendfile(self.client.fileno(), piece.file.fileno(), piece.start, piece.end - piece.start)
            except BlockingIOError:
                return
            if not sent:
                raise OSError("A file ended before its stated length.")
            self._moved(sent)
            piece.start += sent
            if piece.start == piece.end:
                self.unsent.popleft().file.close()

    def _wait(self, event: int, seconds: float = 1.0) -> None:
        """Briefly, since a socket has room for a slow reader's next bytes long before it is reported writable."""
        if self.seconds_left <= 0:
            raise Stalled
        poll = select.poll()
        poll.register(self.client, event)
        started = time.monotonic()
        poll.poll(1000 * min(seconds, self.seconds_left))
        self.seconds_left -= time.monotonic() - started

    def _moved(self, count: int) -> None:
        self.seconds_left = min(self.seconds_left + count / MIN_BYTES_A_SECOND, self.stall_seconds)
