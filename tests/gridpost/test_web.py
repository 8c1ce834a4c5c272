"""The web server's own parts, in front of a stand-in for Django. `test_connections.py` has the real thing."""

import asyncio
import errno
import http.client
import random
import socket
import tempfile
import threading
from contextlib import ExitStack, suppress

import pytest
import uvicorn

from gridpost.web import backlog
from gridpost.web.connection import Connection
from gridpost.web.exchange import Application
from gridpost.web.threads import Threads
from tests.live import wait_until

CHUNKS = [random.Random(n).randbytes(n * 700) for n in range(40)]


def site(environ, start_response):
    start_response("200 OK", [("Content-Type", "text/plain")])
    if environ["PATH_INFO"] == "/broken":
        return (bytes(100_000 // n) for n in (2, 1, 0))
    if environ["PATH_INFO"] == "/who":
        return (name.encode() for name in [environ.get("HTTP_X_CLIENT_VERIFY", "nobody")])
    return (chunk for chunk in CHUNKS)


def no_space(**_):
    raise OSError(errno.ENOSPC, "No space left on device")


def filling():
    reply, environ = backlog.Backlog(), {"REQUEST_METHOD": "GET", "PATH_INFO": "/"}
    reply.follow(Threads(1).start(lambda: reply.fill(site, environ), is_urgent=False))
    return reply


@pytest.fixture(params=["a disk", "a full disk"])
def little_room(request, monkeypatch):
    limits = dict(
        BLOCK_BYTES=4000, WAKE_BYTES=1000, MAX_MEMORY_BYTES=10_000, MAX_BACKLOG_BYTES=50_000, PROMPT_SECONDS=0
    )
    for name, value in limits.items():
        monkeypatch.setattr(backlog, name, value)
    if request.param == "a full disk":
        monkeypatch.setattr(tempfile, "TemporaryFile", no_space)


def test_a_reply_far_ahead_of_its_reader_arrives_whole_and_in_order(little_room):
    async def read_slowly():
        reply, received = filling(), b""
        async for block in reply.blocks():
            received += block
            await asyncio.sleep(0.0005)
        await reply.close()
        return received

    assert asyncio.run(read_slowly()) == b"".join(CHUNKS)


def test_a_reader_that_leaves_frees_the_thread(little_room):
    async def leave():
        reply = filling()
        await reply.wait_for_start()
        assert not reply.filling.done()
        await asyncio.wait_for(reply.close(), 60)

    asyncio.run(leave())


def test_a_submission_goes_ahead_of_queued_reads():
    async def order():
        threads, gate, done = Threads(1), threading.Event(), []
        work = [threads.start(gate.wait, is_urgent=True)]
        for name in ("read 1", "bid 1", "read 2", "bid 2"):
            work.append(threads.start(lambda name=name: done.append(name), is_urgent="bid" in name))
        gate.set()
        await asyncio.wait(work)
        return done

    assert asyncio.run(order()) == ["bid 1", "bid 2", "read 1", "read 2"]


@pytest.fixture
def port():
    config = uvicorn.Config(Application(site, 2, 5), http=Connection, ws="none", lifespan="off", log_config=None)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        yield listener.getsockname()[1]
        server.should_exit = True
        thread.join()


def ask(port, line, *headers):
    with socket.create_connection(("127.0.0.1", port), 60) as client:
        client.sendall("\r\n".join([line, "Host: localhost", *headers, "", ""]).encode())
        response = http.client.HTTPResponse(client)
        response.begin()
        return response.status, response.read()


@pytest.mark.slow
@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_a_reply_that_fails_partway_cannot_pass_for_whole(port, version):
    with pytest.raises(ConnectionResetError):
        ask(port, f"GET /broken HTTP/{version}")


@pytest.mark.slow
def test_a_header_with_underscores_cannot_pass_for_the_proxys(port):
    assert ask(port, "GET /who HTTP/1.1", "X-Client-Verify: SUCCESS")[1] == b"SUCCESS"
    assert ask(port, "GET /who HTTP/1.1", "X_Client_Verify: SUCCESS")[1] == b"nobody"


@pytest.mark.slow
def test_past_the_limit_on_connections_reads_are_refused_and_bids_are_not(port):
    with ExitStack() as stack:
        for _ in range(5):
            stack.enter_context(socket.create_connection(("127.0.0.1", port)))
        wait_until(lambda: ask(port, "GET / HTTP/1.1")[0] == 503)
        assert ask(port, "POST /api/v1/sibr/bids/ HTTP/1.1")[0] == ask(port, "GET /healthz HTTP/1.1")[0] == 200
    wait_until(lambda: ask(port, "GET / HTTP/1.1")[0] == 200)


@pytest.mark.slow
def test_a_client_that_trickles_is_dropped(port, settings):
    settings.GRIDPOST_STALL_SECONDS = 1.0
    with socket.create_connection(("127.0.0.1", port), 0.1) as client:

        def is_dropped():
            with suppress(TimeoutError):
                try:
                    client.sendall(b"G")
                    return client.recv(1) == b""
                except ConnectionError:
                    return True
            return False

        wait_until(is_dropped, 30)
