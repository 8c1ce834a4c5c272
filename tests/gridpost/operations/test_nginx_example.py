"""The nginx example in front of production settings."""

import http.client
import os
import shutil
import ssl
import subprocess
from contextlib import closing

import pytest

from tests.live import ROOT, free_port, installation, wait_until
from tests.publishing.access.authority import issue, needs_openssl

NGINX = shutil.which("nginx", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
pytestmark = [pytest.mark.slow, needs_openssl, pytest.mark.skipif(not NGINX, reason="needs nginx")]
FRAME = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
    include example.conf;
}
"""


def test_it_serves_over_tls_and_the_limit_holds_across_processes(tmp_path):
    issue(tmp_path, "server", by=issue(tmp_path, "ca"))
    port = free_port()
    settings = dict(SITE_URL=f"https://127.0.0.1:{port}", TRUSTED_PROXIES="127.0.0.1", ANONYMOUS_REQUESTS="10")
    with installation(**{f"GRIDPOST_{name}": value for name, value in settings.items()}) as server:
        example = (ROOT / "deploy" / "nginx.conf").read_text()
        for there, here in {
            "web:8000": f"127.0.0.1:{server.port}",
            "listen 80": f"listen 127.0.0.1:{free_port()}",
            "listen 443": f"listen 127.0.0.1:{port}",
            "/etc/nginx/tls/cert.pem": "server.pem",
            "/etc/nginx/tls/key.pem": "server.key",
        }.items():
            example = example.replace(there, here)
        (tmp_path / "example.conf").write_text(example)
        (tmp_path / "nginx.conf").write_text(FRAME)
        server.start("serve", "--role", "web")

        def get(path):
            context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
            with closing(http.client.HTTPSConnection("127.0.0.1", port, context=context)) as connection:
                connection.request("GET", path)
                return connection.getresponse()

        with subprocess.Popen([NGINX, "-p", tmp_path, "-c", tmp_path / "nginx.conf", "-e", "stderr"]) as nginx:
            try:
                wait_until(lambda: nginx.poll() is not None or (tmp_path / "nginx.pid").exists(), what="nginx")
                responses = [get("/api/v1/oasis/lmp-dam.json") for _ in range(12)]
                assert get("/metrics").status == 404
            finally:
                nginx.terminate()
        assert [response.status for response in responses] == [200] * 10 + [429] * 2
        assert "max-age=31536000" in responses[0].headers["Strict-Transport-Security"]
