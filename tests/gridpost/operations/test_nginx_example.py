"""The nginx example in front of production settings."""

import http.client
import json
import os
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import ExitStack, closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import requests

from tests.live import ROOT, free_port, installation, wait_until
from tests.publishing.access.authority import issue, needs_openssl

NGINX = shutil.which("nginx", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
pytestmark = [pytest.mark.slow, needs_openssl, pytest.mark.skipif(not NGINX, reason="needs nginx")]
FRAME = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log access.log;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
    include example.conf;
}
"""


@contextmanager
def proxy(folder, port, changes, plain_port=None):
    """Runs the example on loopback, and gives a function that sends it a request."""
    issue(folder, "server", by=issue(folder, "ca"))
    example = (ROOT / "deploy" / "nginx.conf").read_text()
    for there, here in {
        "listen 80": f"listen 127.0.0.1:{plain_port or free_port()}",
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/nginx/tls/cert.pem": "server.pem",
        "/etc/nginx/tls/key.pem": "server.key",
        "/var/log/nginx/": "",
        **changes,
    }.items():
        example = example.replace(there, here)
    (folder / "example.conf").write_text(example)
    (folder / "nginx.conf").write_text(FRAME)

    def get(path, body=None, headers=()):
        context = ssl.create_default_context(cafile=folder / "ca.pem")
        with closing(http.client.HTTPSConnection("127.0.0.1", port, context=context)) as connection:
            connection.request("POST" if body else "GET", path, body, dict(headers))
            return connection.getresponse()

    with (
        (folder / "error.log").open("w") as errors,
        subprocess.Popen([NGINX, "-p", folder, "-c", folder / "nginx.conf", "-e", "stderr"], stderr=errors) as nginx,
    ):
        try:
            wait_until(lambda: nginx.poll() is not None or (folder / "nginx.pid").exists(), what="nginx")
            yield get
        finally:
            nginx.terminate()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, port, plain_port = tmp_path_factory.mktemp("nginx"), free_port(), free_port()
    with installation(GRIDPOST_SITE_URL=f"https://127.0.0.1:{port}", GRIDPOST_TRUSTED_PROXIES="127.0.0.1") as server:
        server.start("serve", "--role", "web")
        changes = {"web:8000": f"127.0.0.1:{server.port}", "https://$host": f"https://$host:{port}"}
        with proxy(folder, port, changes, plain_port) as server.send:
            server.folder, server.tls_port, server.plain_url = folder, port, f"http://127.0.0.1:{plain_port}"
            yield server


def test_a_post_over_http_is_still_a_post(site):
    url = f"{site.plain_url}/api/v1/oasis/lmp-dam.json"
    answer = requests.post(url, json={"nonsense": "x" * (2 << 20)}, verify=site.folder / "ca.pem", timeout=60)
    assert ([step.status_code for step in answer.history], answer.json()["parameter"]) == ([308], "nonsense")


def test_a_stranger_is_refused_before_the_body_and_can_read_the_refusal(site):
    path = "/api/v1/publications/?report=lmp-dam"
    assert site.send(path, b"only the start", {"Content-Length": str(1 << 30)}).status == 401
    assert site.send(path, bytes(60 << 20)).status == 401


def test_a_large_upload_goes_through(site):
    site.run("user", "add", "olive", "--operator")
    token = {"Authorization": f"Bearer {site.run('token', 'olive').stdout.strip()}"}
    rows = "".join(f"2025-07-15T07:00:00Z,DAM,{'SIMULATED_' * 9}{n},1\n" for n in range(40_000))
    chunks = iter([b"interval_start,market,node,lmp\n", rows.encode()])
    assert site.send("/api/v1/publications/?report=lmp-dam", chunks, token).status == 201


def test_no_secret_link_is_logged_even_when_no_web_node_answers(tmp_path):
    plain_port = free_port()
    links = ["/accounts/invitation/SECRET/", "/accounts/reset/1/SECRET/", "/accounts/login/?next=/a/SECRET/"]
    with proxy(tmp_path, free_port(), {"web:8000": f"127.0.0.1:{free_port()}"}, plain_port) as get:
        for link in links:
            assert get(link).status == get("/static/a.css", headers={"Referer": link}).status == 502
            plain = requests.get(f"http://127.0.0.1:{plain_port}{link}", allow_redirects=False, timeout=60)
            assert plain.status_code == 308
    access, errors = (tmp_path / "access.log").read_text(), (tmp_path / "error.log").read_text()
    assert "SECRET" not in access + errors
    paths = [json.loads(line)["path"] for line in access.splitlines()]
    assert paths[:3] == ["/accounts/invitation/", "/static/a.css", "/accounts/invitation/"]


def test_it_serves_over_tls_and_the_limit_holds_across_processes(tmp_path):
    port = free_port()
    settings = dict(SITE_URL=f"https://127.0.0.1:{port}", TRUSTED_PROXIES="127.0.0.1", ANONYMOUS_REQUESTS="10")
    with installation(**{f"GRIDPOST_{name}": value for name, value in settings.items()}) as server:
        server.start("serve", "--role", "web")
        with proxy(tmp_path, port, {"web:8000": f"127.0.0.1:{server.port}"}) as get:
            responses = [get("/api/v1/oasis/lmp-dam.json") for _ in range(12)]
            assert get("/metrics").status == 404
            server.stop()
            away = get("/api/v1/oasis/lmp-dam.json")
            assert (away.status, away.headers["Content-Type"]) == (503, "application/problem+json")
        assert [response.status for response in responses] == [200] * 10 + [429] * 2
        assert "max-age=31536000" in responses[0].headers["Strict-Transport-Security"]


class NameServer(socketserver.BaseRequestHandler):
    """Answers any question with one A record: its server's `address`."""

    def handle(self):
        query, connection = self.request
        header = query[:2] + bytes.fromhex("8180 0001 0001 0000 0000")
        record = bytes.fromhex("c00c 0001 0001 00000001 0004") + socket.inet_aton(self.server.address)
        connection.sendto(header + query[12:] + record, self.client_address)


class WebNode(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(204)
        self.send_header("Reached", self.server.server_address[0] + self.path)
        self.end_headers()


def test_it_finds_a_web_node_at_its_new_address(tmp_path):
    web_port, path = free_port(), "/a%2Fb?node=A%26B"
    names = socketserver.UDPServer(("127.0.0.1", 0), NameServer)
    nodes = {address: HTTPServer((address, web_port), WebNode) for address in ("127.0.0.2", "127.0.0.3")}
    changes = {"web:8000": f"web:{web_port}", "127.0.0.11 valid=5s": f"127.0.0.1:{names.server_address[1]} valid=1s"}
    with ExitStack() as stack:
        for server in (names, *nodes.values()):
            stack.enter_context(server)
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            stack.callback(server.shutdown)
        get = stack.enter_context(proxy(tmp_path, free_port(), changes))
        for names.address in nodes:
            wait_until(lambda: get(path).headers["Reached"] == names.address + path, 20, "the new address")
