"""Uvicorn's connection, with the one thing it lacks: a limit on how long a client may keep it waiting."""

import asyncio
import fcntl
import re
import socket
import struct
import sys
import termios
from contextlib import suppress
from email.utils import formatdate
from typing import Any

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from gridpost.services.roles import STALL_SECONDS
from gridpost.web import heads

MAX_HEAD_BYTES = 128 << 10
# Each byte moved earns back some waiting time, so a slow client is kept and one that only trickles is not.
MIN_BYTES_A_SECOND = 500
# Left alone, the kernel queues megabytes for each client that has stopped reading.
MAX_KERNEL_BYTES = 512 << 10
NOT_ASCII = re.compile(rb"[\x80-\xff]")


class Stalled(TimeoutError):
    """The client stopped sending."""


class CutShort(ConnectionError):
    """The client will send no more, or has sent what is not HTTP."""


class Connection(H11Protocol):
    """An ASGI application finds its own in `scope["state"]["connection"]`."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.app_state = {"connection": self}
        self.socket = transport.get_extra_info("socket")
        with suppress(OSError, AttributeError):
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, MAX_KERNEL_BYTES)
        self.has_ended = False
        self.lost = asyncio.Event()
        self.leaving: asyncio.Future[None] = self.loop.create_future()
        """Done once the client has hung up or the server is stopping. A waiting request is then answered."""
        self.bytes_sent = 0
        self._bytes_taken = 0
        self._seconds_left = STALL_SECONDS.get()
        self._reading: asyncio.Timeout | None = None
        self._timer = self.loop.call_later(1, self._check_progress)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        self.has_ended = True
        self.lost.set()
        self._leave()
        self.app_state = {}
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self.has_ended:
            return
        self._earn(len(data))
        if self.conn.their_state is h11.IDLE and not data.isascii() and b"\n" not in self.conn.trailing_data[0]:
            data = _with_quoted_url(data)
        super().data_received(data)

    def eof_received(self) -> bool:  # type: ignore[override]
        """A client that has finished sending may still be reading, so its reply is sent first."""
        self._end()
        return self._is_answering()

    def send_400_response(self, msg: str) -> None:
        """Uvicorn calls this while it handles h11's error, which may quote a secret and so is not passed on."""
        self._end()
        if self._is_answering():
            return
        status = getattr(sys.exception(), "error_status_hint", 400)
        if status == 431 and b"\n" not in self.conn.trailing_data[0][: heads.MAX_LINE_BYTES]:
            status = 414
        reply = heads.refusal(status)
        reply["Date"] = formatdate(usegmt=True)
        self.transport.write(f"HTTP/1.1 {status} {reply.reason_phrase}\r\n".encode() + reply.serialize())
        # Closing on a client that is still sending would reset the connection, and lose the reply.
        self.transport.write_eof()

    def shutdown(self) -> None:
        self._leave()
        super().shutdown()

    def on_response_complete(self) -> None:
        self._seconds_left = STALL_SECONDS.get()
        if self.has_ended:
            self.transport.close()
        super().on_response_complete()

    async def read(self, receive: Any) -> tuple[bytes, bool]:
        """Return the body's next bytes, and whether they are its last."""
        try:
            async with asyncio.timeout(0 if self.has_ended else None) as self._reading:
                message = await receive()
        except TimeoutError:
            raise (CutShort if self.has_ended else Stalled) from None
        finally:
            self._reading = None
        if message["type"] == "http.disconnect":
            raise CutShort
        return message["body"], not message["more_body"]

    def reset(self) -> None:
        """End the connection in a way that no client can take for the end of a reply."""
        if not self.lost.is_set():
            with suppress(OSError):
                self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.transport.abort()

    def _is_answering(self) -> bool:
        return self.conn.our_state in (h11.SEND_RESPONSE, h11.SEND_BODY)

    def _end(self) -> None:
        self.has_ended = True
        self._leave()
        self._stop_reading()

    def _leave(self) -> None:
        if not self.leaving.done():
            self.leaving.set_result(None)

    def _stop_reading(self) -> None:
        if self._reading and not self._reading.expired():
            self._reading.reschedule(0)

    def _earn(self, moved: int) -> None:
        self._seconds_left = min(self._seconds_left + moved / MIN_BYTES_A_SECOND, STALL_SECONDS.get())

    def _check_progress(self) -> None:
        """Runs each second. Time that Gridpost itself takes is not counted against the client."""
        self._timer = self.loop.call_later(1, self._check_progress)
        unsent = self.transport.get_write_buffer_size()
        if unsent:
            taken = self.bytes_sent - unsent - self._bytes_in_kernel()
            self._earn(max(taken - self._bytes_taken, 0))
            self._bytes_taken = taken
        elif self._is_answering() and not self._reading:
            return
        self._seconds_left -= 1
        if self._seconds_left >= 0:
            return
        if unsent:
            self.reset()
        elif self._reading:
            self._stop_reading()
        else:
            self.transport.close()

    def _bytes_in_kernel(self) -> int:
        """A slow reader takes bytes from the kernel long before the socket is reported writable."""
        with suppress(OSError, ValueError):
            return int.from_bytes(fcntl.ioctl(self.socket.fileno(), termios.TIOCOUTQ, bytes(4)), sys.byteorder)
        return 0


def _with_quoted_url(data: bytes) -> bytes:
    """curl sends a query such as `node=Zürich` as it was typed, and h11 takes only ASCII."""
    line, end, rest = data.partition(b"\n")
    return NOT_ASCII.sub(lambda found: b"%%%02X" % ord(found[0]), line) + end + rest
