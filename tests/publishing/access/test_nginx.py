"""Client certificates through a real nginx on loopback."""

import http.client
import json
import os
import shutil
import ssl
import subprocess
from contextlib import closing
from urllib.parse import quote

import pytest

from publishing.access import accounts
from publishing.access.models import AuditEvent
from tests.live import free_port, wait_until
from tests.publishing.access.authority import issue, needs_openssl
from tests.publishing.access.steps import RESULTS
from tests.support import awards, publish, run

NGINX = shutil.which("nginx", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
pytestmark = [pytest.mark.slow, needs_openssl, pytest.mark.skipif(not NGINX, reason="needs nginx")]

# nginx connects from an address of its own, so that a client that goes round it is told apart.
PROXY = "127.0.0.2"
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_certificate server.pem;
        ssl_certificate_key server.key;
        ssl_client_certificate ca.pem;
        ssl_verify_client optional;
        location / {{
            proxy_pass http://127.0.0.1:{upstream};
            proxy_bind {proxy};
            proxy_set_header Host $http_host;
            proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
            proxy_set_header X-Forwarded-Proto $scheme;
            proxy_set_header X-Client-Verify $ssl_client_verify;
            proxy_set_header X-Client-Certificate $ssl_client_escaped_cert;
        }}
    }}
}}
"""


@pytest.fixture
def nginx(live_server, settings, tmp_path):
    settings.GRIDPOST_CLIENT_CERTIFICATES, settings.GRIDPOST_TRUSTED_PROXIES = True, (PROXY,)
    issue(tmp_path, "server", by=issue(tmp_path, "ca"))
    port, file = free_port(), tmp_path / "nginx.conf"
    file.write_text(CONFIGURATION.format(port=port, upstream=live_server.thread.port, proxy=PROXY))
    with subprocess.Popen([NGINX, "-p", tmp_path, "-c", file, "-e", "stderr"]) as process:
        try:
            wait_until(lambda: process.poll() is not None or (tmp_path / "nginx.pid").exists(), what="nginx")
            assert process.poll() is None
            yield port
        finally:
            process.terminate()


def owners_read(connection, headers):
    with closing(connection):
        connection.request("GET", RESULTS, headers=headers)
        response = connection.getresponse()
        return {row["sc"] for row in json.load(response)["rows"]} if response.status == 200 else response.status


def test_a_certificate_signs_in_its_holder_and_nobody_else(nginx, live_server, tmp_path):
    def through_nginx(certificate=None, headers=()):
        context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
        if certificate:
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
        return owners_read(http.client.HTTPSConnection("127.0.0.1", nginx, context=context), dict(headers))

    publish("da-generation-results", awards("ACME") + awards("RIVAL", "RIVAL_1"))
    alice, rob = (issue(tmp_path, name, by=tmp_path / "ca.pem") for name in ("alice", "rob"))
    namesake = issue(tmp_path, "namesake", by=tmp_path / "ca.pem", subject="alice")
    foreign = issue(tmp_path, "foreign", by=issue(tmp_path, "other-ca"), subject="alice")
    accounts.add_user("alice", grants=["sc:ACME"]), accounts.add_user("rob", grants=["sc:RIVAL"])
    for name, certificate in [("alice", alice), ("rob", rob), ("alice", foreign)]:
        run("user", "certificate", name, certificate)
    claimed = {"X-Client-Verify": "SUCCESS", "X-Client-Certificate": quote(alice.read_text())}

    assert through_nginx(alice, {"X-Forwarded-For": "203.0.113.9"}) == {"ACME"}
    assert AuditEvent.objects.values_list("actor", "address", "rows").get(action="read") == ("alice", "127.0.0.1", 24)
    assert through_nginx() == 401
    assert through_nginx(namesake) == 401
    assert through_nginx(foreign) == 400, "nginx refuses another authority's certificate, registered or not"
    assert through_nginx(headers=claimed) == 401
    assert through_nginx(rob, claimed) == {"RIVAL"}
    assert owners_read(http.client.HTTPConnection("127.0.0.1", live_server.thread.port), claimed) == 401
    run("user", "revoke", "alice", "sc:ACME")
    assert through_nginx(alice) == 403
