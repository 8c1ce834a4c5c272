"""One request and its reply. Django is given only requests that have arrived, and never waits for a client."""

import asyncio
import logging
import tempfile
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import IO, Any

from django.http import HttpResponse

from gridpost.operations import bodies
from gridpost.operations.limits import UNLIMITED
from gridpost.services.roles import STALL_SECONDS, WEB_CONNECTIONS, WEB_WAITERS
from gridpost.web import heads
from gridpost.web.backlog import BLOCK_BYTES, Backlog
from gridpost.web.connection import Connection, CutShort, Stalled
from gridpost.web.heads import Environ, Scope
from gridpost.web.threads import Threads
from gridpost.web.waiters import Answer, Waiters
from participants.core import submissions
from participants.core.limits import SEND_BYTES
from publishing.api import waiting
from publishing.support.faults import FULL_DISK, is_full_disk
from publishing.timeline import arrivals

log = logging.getLogger(__name__)

BODY_IN_MEMORY_BYTES = 64 << 10
# A client that sent `Expect: 100-continue` is kept waiting this long for a refusal, which would spare it the upload.
EXPECT_SECONDS = 0.5
# How long a refused upload is read and thrown away.
DISCARD_SECONDS = 300


class Application:
    """What Uvicorn runs, with what the requests of one process share."""

    def __init__(self, wsgi: Any, threads: int, most_connections: int) -> None:
        self.wsgi = wsgi
        self.threads = Threads(threads)
        self.waiters = Waiters(wsgi, self.threads)
        self.most_connections = most_connections
        self.watermark = arrivals.Watermark()

    async def __call__(self, scope: Scope, receive: Any, send: Any) -> None:
        await Exchange(self, scope, receive, send).run()


class Exchange:
    def __init__(self, application: Application, scope: Scope, receive: Any, send: Any) -> None:
        self.application = application
        self.scope = scope
        self.receive = receive
        self.send = send
        self.connection: Connection = scope["state"]["connection"]
        self.environ: Environ = heads.environ_of(scope) | {waiting.CAN_HOLD: True}
        self.declared_bytes = int(self.environ.get("CONTENT_LENGTH", 0))
        self.has_arrived = not self.declared_bytes and "HTTP_TRANSFER_ENCODING" not in self.environ
        self.is_submission = submissions.is_submission(scope["method"], self.environ["PATH_INFO"])
        self.cleanup = AsyncExitStack()

    async def run(self) -> None:
        async with self.cleanup:
            self.cleanup.callback(self._let_closes_run)
            try:
                reply = heads.check(self.scope, self.environ) or self._check_room() or await self._answer()
                await self._send_reply(reply)
            except Exception:
                log.exception("A reply was broken off.")
                self.connection.reset()
                await self.connection.lost.wait()

    def _check_room(self) -> HttpResponse | None:
        if len(self.connection.connections) <= self.application.most_connections:
            return None
        if self.is_submission or self.environ["PATH_INFO"] in UNLIMITED:
            return None
        return _busy(f"{WEB_CONNECTIONS.name} are open already.")

    async def _answer(self) -> HttpResponse | Backlog | Answer:
        if self.has_arrived:
            self._stamp()
        elif refusal := await self._receive_or_refuse():
            self._let_closes_run()
            return refusal
        if self.scope["method"] in ("GET", "HEAD"):
            return await self._answer_read()
        reply = self._ask_django(self.environ)
        # Closes wait for Django, and not for the client to read the reply.
        reply.filling.add_done_callback(lambda _: self._let_closes_run())
        return reply

    async def _answer_read(self) -> HttpResponse | Backlog | Answer:
        """Hold a request that asks to wait, for as long as Django has nothing new for it."""
        loop, waiters, leaving = asyncio.get_running_loop(), self.application.waiters, self.connection.leaving
        started, request = loop.time(), self.environ
        while True:
            # Django notes in the environment who the caller is, and each asking must find that out anew.
            environ = dict(request)
            reply = self._ask_django(environ)
            await reply.wait_for_start()
            ticket: waiting.Ticket | None = environ.get(waiting.TICKET)
            if ticket is None or ticket.has_news or reply.status != 200:
                return reply
            deadline = started + ticket.seconds
            if leaving.done() or loop.time() >= deadline:
                return reply
            if waiters.count >= WEB_WAITERS.get():
                return _busy(f"{WEB_WAITERS.name} are waiting already.")
            request = self.environ | waiting.repeat_of(ticket)
            if answer := await waiters.hold(request, ticket, reply.headers, deadline, leaving):
                return answer

    def _ask_django(self, environ: Environ) -> Backlog:
        reply = Backlog()
        work = partial(reply.fill, self.application.wsgi, environ)
        reply.follow(self.application.threads.start(work, is_urgent=self.is_submission))
        self.cleanup.push_async_callback(reply.close)
        return reply

    def _stamp(self) -> None:
        if self.is_submission:
            self.environ[arrivals.STAMP] = self.application.watermark.stamp()

    def _let_closes_run(self) -> None:
        if stamp := self.environ.get(arrivals.STAMP):
            stamp.release()

    async def _receive_or_refuse(self) -> HttpResponse | Backlog | None:
        try:
            return await self._receive_body()
        except Stalled:
            return heads.refusal(408, f"The body stopped arriving. {STALL_SECONDS.name} is {STALL_SECONDS.get():g}.")
        except CutShort:
            return heads.refusal(400, "The body is cut short or malformed. Nothing was stored.", "incomplete_body")
        except OSError as error:
            if not is_full_disk(error):
                raise
            reply = heads.refusal(503, FULL_DISK, "disk_full")
            reply["Retry-After"] = "60"
            return reply

    async def _receive_body(self) -> Backlog | None:
        """Return Django's refusal, if it will not take a body of this size from this caller."""
        body = tempfile.SpooledTemporaryFile(BODY_IN_MEMORY_BYTES)  # noqa: SIM115
        self.cleanup.callback(_close_quietly, body)
        for allowed in (bodies.ANONYMOUS_BYTES, bodies.UPLOAD_BYTES.get()):
            await self._copy(body, allowed)
            if not self.has_arrived and (refusal := await self._ask_about_size(body)):
                return refusal
        received = body.tell()
        body.seek(0)
        self.environ.pop("HTTP_TRANSFER_ENCODING", None)
        self.environ["CONTENT_LENGTH"] = str(received)
        self.environ.update({"wsgi.input": body, bodies.RECEIVED: received, bodies.BODY_FILE: body})
        return None

    async def _copy(self, body: IO[bytes], allowed: int) -> None:
        """Receive until the body is whole, or is known to be larger than is allowed."""
        while not self.has_arrived and max(self.declared_bytes, body.tell()) <= allowed:
            block, self.has_arrived = await self.connection.read(self.receive)
            if self.has_arrived:
                self._stamp()
            if body.tell() + len(block) <= BODY_IN_MEMORY_BYTES:
                body.write(block)
            else:
                await asyncio.to_thread(body.write, block)

    async def _ask_about_size(self, body: IO[bytes]) -> Backlog | None:
        """Django answers 100 for a body that it will take. A large file of bids goes on arriving meanwhile."""
        size = max(self.declared_bytes, body.tell())
        reply = self._ask_django({**self.environ, "CONTENT_LENGTH": str(size), bodies.ASKING: True})
        if "HTTP_EXPECT" in self.environ:
            await asyncio.wait([reply.filling], timeout=EXPECT_SECONDS)
        is_pressing = self.is_submission and not reply.filling.done()
        copying = asyncio.create_task(self._copy(body, SEND_BYTES.get() if is_pressing else 0))
        await asyncio.wait([reply.filling])
        if reply.status == 100:
            await copying
            return None
        copying.cancel()
        await asyncio.gather(copying, return_exceptions=True)
        return reply

    async def _send_reply(self, reply: HttpResponse | Backlog | Answer) -> None:
        if isinstance(reply, Backlog):
            await reply.wait_for_start()
            await self._send_head(reply.status, reply.headers)
            blocks = reply.blocks()
        elif isinstance(reply, Answer):
            await self._send_head(reply.status, reply.headers)
            blocks = _in_blocks(reply.blocks)
        else:
            await self._send_head(reply.status_code, reply.items())
            blocks = _in_blocks([reply.content])
        async for block in blocks:
            await self.send({"type": "http.response.body", "body": block, "more_body": True})
            self.connection.bytes_sent += len(block)
            if self.connection.lost.is_set():
                return
        if not self.has_arrived:
            await self._discard_body()
        await self.send({"type": "http.response.body"})

    async def _send_head(self, status: int, headers: Iterable[tuple[str, str]]) -> None:
        encoded = [(name.encode(), value.strip(" \t").encode("latin-1")) for name, value in headers]
        if not self.has_arrived and (b"Connection", b"close") not in encoded:
            encoded.append((b"Connection", b"close"))
        await self.send({"type": "http.response.start", "status": status, "headers": encoded})

    async def _discard_body(self) -> None:
        """Most clients read no reply until they have sent everything, and would see only a broken pipe."""
        with suppress(TimeoutError, CutShort):
            async with asyncio.timeout(DISCARD_SECONDS):
                while not self.has_arrived:
                    _, self.has_arrived = await self.connection.read(self.receive)


def _busy(cause: str) -> HttpResponse:
    reply = heads.refusal(503, f"{cause} Try again shortly.", "unavailable")
    reply["Retry-After"] = "5"
    return reply


async def _in_blocks(chunks: Iterable[bytes]) -> AsyncIterator[bytes]:
    for chunk in chunks:
        for start in range(0, len(chunk), BLOCK_BYTES):
            yield chunk[start : start + BLOCK_BYTES]


def _close_quietly(body: IO[bytes]) -> None:
    """On a full disk, closing fails to write what is buffered, which nobody needs."""
    with suppress(OSError):
        body.close()
