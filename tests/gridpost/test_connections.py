"""One real web process, and clients that stall, break off or overreach."""

import http.client
import json
import socket
import time
from contextlib import ExitStack, suppress

import psutil
import pytest
import requests
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from tests.live import ROOT, installation, wait_until

pytestmark = pytest.mark.slow
STALL_SECONDS = 6
SUBMIT = "/api/v1/publications/?report=lmp-dam"
DOWNLOAD = "/api/v1/oasis/lmp-dam.csv?date=2025-07-15"
HEADER = "interval_start,market,node,lmp\n"


@pytest.fixture(scope="module")
def server():
    settings = {"GRIDPOST_WEB_WORKERS": "1", "GRIDPOST_WEB_THREADS": "4", "GRIDPOST_ANONYMOUS_REQUESTS": "0"}
    with installation(GRIDPOST_STALL_SECONDS=str(STALL_SECONDS), **settings) as made:
        made.start("serve", "--role", "web")
        made.run("user", "add", "olive", "--operator")
        made.token = made.run("token", "olive").stdout.strip()
        # Over the size that Django is asked about before it is received.
        name = "SIMULATED_" * 9
        rows = (f"2025-07-15T{hour:02}:00:00Z,DAM,{name}{n},{n}\n" for hour in range(7, 24) for n in range(2500))
        assert made.get(SUBMIT, made.token, (HEADER + "".join(rows)).encode()).status == 201
        made.download = made.get(DOWNLOAD).read()
        yield made


def connect(server, data):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16 << 10)
    client.settimeout(60)
    client.connect(("127.0.0.1", server.port))
    client.sendall(data)
    return client


def head(method, path, *headers):
    return "\r\n".join([f"{method} {path} HTTP/1.1", "Host: localhost", *headers, "", ""]).encode()


def upload(server, *headers):
    return head("POST", SUBMIT, f"Authorization: Bearer {server.token}", *headers)


def reply(client):
    response = http.client.HTTPResponse(client)
    response.begin()
    return response


def web_process(server):
    web = [process for process in server.processes() if "gunicorn" in " ".join(process.cmdline())]
    return max(web, key=psutil.Process.create_time)


def open_connections(server):
    return sum(found.laddr.port == server.port for found in web_process(server).net_connections() if found.raddr)


def test_500_stalled_clients_hold_up_nobody_and_are_dropped(server):
    starts = [
        head("GET", DOWNLOAD),
        b"GET /healthz HT",
        b"",
        upload(server, "Content-Length: 1000") + b"inter",
        upload(server, "Content-Length: 1000000000") + b"inter",
    ]
    with ExitStack() as stack:
        clients = [stack.enter_context(connect(server, start)) for start in starts * 100]
        assert server.get(DOWNLOAD).read() == server.download
        assert open_connections(server) >= 500
        assert web_process(server).memory_info().rss < 500e6
        wait_until(lambda: not open_connections(server), what="the stalled clients to be dropped")
        with pytest.raises((ConnectionResetError, http.client.IncompleteRead)):
            reply(clients[0]).read()
        assert json.load(reply(clients[3]))["code"] == "request_timeout"


def test_readers_that_pause_hold_no_thread_and_get_every_byte(server):
    with ExitStack() as stack:
        urls = [f"{DOWNLOAD}{'&' * n}" for n in range(1, 6)]  # none is kept yet, and there are four threads
        paused = [reply(stack.enter_context(connect(server, head("GET", url)))) for url in urls]
        assert server.get("/api/v1/publications/").status == 200
        assert [response.read() == server.download for response in paused] == [True] * 5


def test_a_slow_reader_is_kept_past_the_stall_time(server):
    with connect(server, head("GET", DOWNLOAD)) as client:
        response, received = reply(client), b""
        for _ in range(2 * STALL_SECONDS + 4):
            received += response.read(50_000)
            time.sleep(0.5)
        assert received + response.read() == server.download


def test_a_cut_upload_stores_nothing_and_a_whole_one_is_taken(server):
    files = [SimpleUploadedFile("a.csv", f"{HEADER}2025-08-01T07:00:00Z,DAM,{name},1\n".encode()) for name in "AB"]
    form, kind = encode_multipart(BOUNDARY, {"file": files}), f"Content-Type: {MULTIPART_CONTENT}"
    chunked = upload(server, kind, "Transfer-Encoding: chunked") + b"%x\r\n%b\r\n" % (len(form), form)
    for cut in (upload(server, kind, f"Content-Length: {len(form)}") + form[:-30], chunked):
        with connect(server, cut) as client:
            client.shutdown(socket.SHUT_WR)
            assert json.load(reply(client))["code"] == "incomplete_body"
    assert json.load(server.get("/api/v1/oasis/lmp-dam.json?date=2025-08-01"))["rows"] == []
    with connect(server, chunked + b"0\r\n\r\n") as client:
        assert reply(client).status == 201


def test_refusals_before_the_body_or_the_view_are_problems(server):
    refused = {
        "url_too_long": head("GET", f"{DOWNLOAD}&node={'A,' * 5000}"),
        "headers_too_large": head("GET", DOWNLOAD, f"X-Long: {'a' * 9000}"),
        "expectation_failed": upload(server, "Content-Length: 5", "Expect: a-miracle"),
        "not_implemented": upload(server, "Transfer-Encoding: gzip, chunked"),
        "bad_request": b"nonsense\r\n\r\n",
        "too_large": upload(server, f"Content-Length: {3 << 30}"),
        "not_signed_in": head("POST", SUBMIT, f"Content-Length: {1 << 30}"),
    }
    for code, request in refused.items():
        with connect(server, request) as client:
            assert json.load(reply(client))["code"] == code


def test_heads_that_are_huge_or_ambiguous_are_refused(server):
    refused = [
        (414, head("GET", "/" + "a" * 1_000_000)),
        (431, head("GET", "/healthz", f"X-Long: {'a' * 1_000_000}")),
        (400, b"GET /healthz HTTP/1.1\r\n\r\n"),
        (400, upload(server, "Content-Length: 5", "Transfer-Encoding: chunked") + b"0\r\n\r\n"),
        (400, upload(server, "Transfer-Encoding: chunked") + b"nonsense\r\n"),
    ]
    for status, request in refused:
        with connect(server, request) as client:
            assert json.load(reply(client))["status"] == status


def test_what_ordinary_clients_send_is_understood(server):
    rows, query = "/api/v1/oasis/lmp-dam.json", b'{"limit": 3}'
    # Java's client offers HTTP/2 on every first request.
    upgrade = ["Connection: Upgrade", "Upgrade: h2c", "Content-Type: application/json", f"Content-Length: {len(query)}"]
    for request in (head("POST", rows, *upgrade) + query, head("GET", f"http://localhost{rows}?limit=3")):
        with connect(server, request) as client:
            client.shutdown(socket.SHUT_WR)
            assert len(json.load(reply(client))["rows"]) == 3
    with connect(server, head("GET", f"{rows}?Zürich=1")) as client:
        assert json.load(reply(client))["parameter"] == "Zürich"
    with connect(server, f"GET {DOWNLOAD}&market=DAM& HTTP/1.0\r\n\r\n".encode()) as client:
        assert client.makefile("rb").read().partition(b"\r\n\r\n")[2] == server.download


def test_a_refused_upload_reads_its_refusal(server):
    large = bytes(40 << 20)
    for token in (None, "expired"):
        assert json.load(server.get(SUBMIT, token, large))["code"] == "not_signed_in"
    in_chunks = requests.post(server.url + "/api/v1/sibr/bids/", iter([large]), timeout=60)
    assert in_chunks.status_code == 401


def test_a_client_that_expects_100_hears_it_only_if_it_is_welcome(server):
    asking = [f"Content-Length: {5 << 20}", "Expect: 100-continue"]
    for request, status in ((upload(server, *asking), b"100"), (head("POST", SUBMIT, *asking), b"401")):
        with connect(server, request) as client:
            assert client.recv(12).endswith(status)


def test_the_documented_way_to_resume_works_with_requests(server, tmp_path):
    recipe = (ROOT / "docs" / "api.md").read_text().partition("### Resuming")[2].split("```")[1].removeprefix("python")
    names = {}
    exec(recipe, names)
    url, file = f"{server.url}{DOWNLOAD}&&market=DAM", tmp_path / "prices.csv"
    names["download"](url, file)
    assert file.read_bytes() == server.download
    # The marks show that only the rest was fetched.
    file.write_bytes(b"#" * 3_000_000)
    names["download"](url, file)
    assert file.read_bytes() == b"#" * 3_000_000 + server.download[3_000_000:]
    names["download"](url, file)
    assert file.stat().st_size == len(server.download)

    # With its defaults, requests is given the tag of the compressed copy.
    resume = {"Range": "bytes=3000000-", "If-Range": requests.get(url, timeout=60).headers["ETag"]}
    again = requests.get(url, headers=resume, timeout=60)
    assert (again.status_code, again.content == server.download) == (200, True)


def test_one_connection_carries_head_a_range_and_a_post(server):
    client = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    client.request("HEAD", f"{DOWNLOAD}&market=DAM")
    assert client.getresponse().read() == b""
    first = client.sock
    client.request("GET", DOWNLOAD, headers={"Range": "bytes=1000-2000999"})
    assert client.getresponse().read() == server.download[1000:2_001_000]
    client.request("POST", "/api/v1/oasis/lmp-dam.json", '{"limit": 3}', {"Content-Type": "application/json"})
    assert len(json.load(client.getresponse())["rows"]) == 3
    assert client.sock is first
    client.close()


def test_a_dropped_database_connection_costs_no_request(server):
    dropped = []
    for process in server.processes():
        with suppress(psutil.Error):
            if process.cmdline()[0].startswith("postgres:") and " ".join(process.cmdline()).strip().endswith("idle"):
                process.terminate()
                dropped.append(process)
    assert dropped
    psutil.wait_procs(dropped, 30)
    assert [server.get("/api/v1/publications/").status for _ in range(8)] == [200] * 8
