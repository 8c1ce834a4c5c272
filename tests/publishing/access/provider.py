"""A real OpenID provider on loopback, and a browser's way through it."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import requests
from django.urls import reverse
from lxml import html

from tests.live import free_port
from tests.publishing.access.steps import browser


@contextmanager
def running(site, instant=""):
    """Give two providers, whose client is the Gridpost at `site`."""
    port, callbacks = free_port(), [f"{site}/accounts/sso/callback/{name}" for name in ("", "acme/")]
    environment = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, Path(__file__).with_name("provider_site.py"), str(port), folder, instant, *callbacks]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
            try:
                assert process.stdout.readline() == b"ready\n"
                yield [OpenIdProvider(f"http://{host}:{port}/o") for host in ("localhost", "127.0.0.1")]
            finally:
                process.kill()


class OpenIdProvider:
    client_id, client_secret = "gridpost", "the-clients-secret"

    def __init__(self, issuer):
        self.issuer = issuer

    def answer(self, leaving, subject, **claims):
        """Follow a reply that leads to the provider, sign in there, and return the address that it sends back."""
        url = leaving.get("Location") or html.fromstring(leaving.content).get_element_by_id("provider").get("href")
        assert url.startswith(f"{self.issuer}/")
        with requests.Session() as http:
            http.trust_env = False
            for form in (None, {"subject": subject, "claims": json.dumps(claims)}, None):
                reply = http.request("POST" if form else "GET", url, data=form, allow_redirects=False)
                url = urljoin(url, reply.headers["Location"])
        return "{0.path}?{0.query}".format(urlsplit(url))

    def sign_in(self, subject, name="", following="", **claims):
        """Return a new browser, whose `landed` is the reply to the provider's answer."""
        client = browser()
        leaving = client.get(reverse("sso"), {"provider": name, "next": following})
        client.landed = client.get(self.answer(leaving, subject, **claims))
        return client
