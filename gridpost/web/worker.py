"""Gunicorn's threaded worker, with the waiting taken off the threads that run Django.

Each busy connection has a thread that does nothing but receive the request and send the reply. Django runs on a
small pool, which holds the database connections, and is given only requests that have arrived.
"""

import resource
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from gunicorn import util
from gunicorn.http import errors, wsgi
from gunicorn.http.parser import RequestParser
from gunicorn.workers.gthread import ThreadWorker

from gridpost.services.roles import STALL_SECONDS
from gridpost.web.channel import Channel, Stalled
from publishing.support.faults import FULL_DISK, is_full_disk

Environ = dict[str, Any]

BLOCK_BYTES = 64 << 10
# Gunicorn's own messages quote the request, which may hold a secret.
REFUSALS: dict[type[Exception], tuple[int, str]] = {
    errors.LimitRequestLine: (414, "The URL is too long. POST the parameters to a row route as JSON instead."),
    errors.LimitRequestHeaders: (431, "The request has too many headers, or one that is too long."),
    errors.ExpectationFailed: (417, "The only Expect understood is 100-continue."),
    errors.UnsupportedTransferCoding: (501, "The only Transfer-Encoding understood is chunked."),
}


class Worker(ThreadWorker):
    def get_thread_pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.cfg.worker_connections, "connection")

    def init_process(self) -> None:
        # A connection may have a file or two open beside its socket, and the usual limit is 1,024.
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        self.django_threads = ThreadPoolExecutor(self.cfg.threads, "django")
        super().init_process()

    def handle(self, conn: Any) -> bool:
        """Serves one request. True keeps the connection for another; otherwise it has been closed."""
        if conn.parser is None:
            conn.channel = Channel(conn.sock, STALL_SECONDS.get())
            conn.parser = RequestParser(self.cfg, conn.channel, conn.client)
        channel: Channel = conn.channel
        channel.seconds_left = channel.stall_seconds
        try:
            keep_alive = self._exchange(conn)
            channel.flush()
        except (StopIteration, errors.NoMoreData):
            keep_alive = False
        except Exception as error:
            if not isinstance(error, ConnectionError | TimeoutError):
                self.log.exception("A reply was broken off.")
            channel.abort()
            return False
        if not keep_alive:
            util.close_graceful(conn.sock)
        return keep_alive

    def finish_request(self, conn: Any, fs: Future[bool]) -> None:
        if not fs.cancelled() and not fs.exception() and fs.result():
            super().finish_request(conn, fs)
            return
        # Gunicorn would wait here for the client to close, on the thread that accepts connections.
        self.nr_conns -= 1
        conn.close()

    def _exchange(self, conn: Any) -> bool:
        try:
            request = next(conn.parser)
            response, environ = wsgi.create(request, conn.channel, conn.client, conn.server, self.cfg)
        except errors.ParseException as error:
            status, detail = REFUSALS.get(type(error), (400, f"The request is not HTTP: {type(error).__name__}."))
            _refuse(conn.channel, status, detail)
            return False
        environ["wsgi.multithread"] = True
        if not self.alive:
            response.force_close()
        if "HTTP_TRANSFER_ENCODING" in environ or int(environ.get("CONTENT_LENGTH") or 0):
            try:
                self._answer_with_body(conn.channel, environ, response)
            except OSError as error:
                if response.status or not is_full_disk(error):
                    raise
                # A client that is still sending would see a reset, and never the reply.
                while environ["wsgi.input"].read(BLOCK_BYTES):
                    pass
                _refuse(conn.channel, 503, FULL_DISK, "disk_full")
        else:
            self._answer(environ, response)
        return not response.should_close()

    def _answer_with_body(self, channel: Channel, environ: Environ, response: Any) -> None:
        from gridpost.operations import bodies  # Django is loaded after this module

        must_close = response.must_close
        response.force_close()  # unless the whole body is read
        with tempfile.SpooledTemporaryFile(BLOCK_BYTES) as body:
            try:
                if not self._receive(environ, response, body):
                    return
            except Stalled:
                _refuse(channel, 408, f"The body stopped arriving. {STALL_SECONDS.name} is {STALL_SECONDS.get():g}.")
                return
            except (errors.NoMoreData, errors.ParseException):
                _refuse(channel, 400, "The body's chunks are cut short or malformed.", "incomplete_body")
                return
            received = body.tell()
            body.seek(0)
            environ.pop("HTTP_TRANSFER_ENCODING", None)
            environ.setdefault("CONTENT_LENGTH", str(received))
            environ.update({"wsgi.input": body, bodies.RECEIVED: received, bodies.BODY_FILE: body})
            if received == int(environ["CONTENT_LENGTH"]):
                response.must_close = must_close
            self._answer(environ, response)

    def _receive(self, environ: Environ, response: Any, body: IO[bytes]) -> bool:
        """Copies the body. False if Django has refused to take one of its size."""
        from gridpost.operations import bodies

        declared = int(environ.get("CONTENT_LENGTH") or 0)
        allowed = bodies.ANONYMOUS_BYTES
        while True:
            size = max(declared, body.tell())
            if size > allowed:
                self._answer({**environ, "CONTENT_LENGTH": str(size), bodies.ASKING: True}, response)
                if response.status:
                    return False
                allowed = bodies.UPLOAD_BYTES.get()
            block = environ["wsgi.input"].read(BLOCK_BYTES)
            if not block:
                return True
            body.write(block)

    def _answer(self, environ: Environ, response: Any) -> None:
        self.django_threads.submit(self._run_django, environ, response).result()

    def _run_django(self, environ: Environ, response: Any) -> None:
        """Writes Django's reply, unless it is 100, which asks for the body."""

        def start_response(status: str, headers: list[tuple[str, str]]) -> None:
            if not status.startswith("100"):
                response.start_response(status, headers)

        chunks = self.wsgi(environ, start_response)
        try:
            if not response.status:
                return
            if environ["REQUEST_METHOD"] == "HEAD":
                response.send_headers()
            elif isinstance(chunks, wsgi.FileWrapper):
                response.write_file(chunks)
            else:
                for chunk in chunks:
                    response.write(chunk)
            response.close()
        finally:
            chunks.close()


def _refuse(channel: Channel, status: int, detail: str, code: str = "") -> None:
    from publishing.api.problems import problem

    reply = problem(status, detail, code=code)
    reply["Content-Length"] = len(reply.content)
    reply["Connection"] = "close"
    reply["Access-Control-Allow-Origin"] = "*"
    channel.sendall(f"HTTP/1.1 {status} {reply.reason_phrase}\r\n".encode() + reply.serialize())
