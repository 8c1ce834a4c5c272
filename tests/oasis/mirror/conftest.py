import pytest

from oasis.mirror import client
from tests.oasis.mirror.strict_server import Oasis, serving
from tests.support import run


@pytest.fixture
def oasis(db, clock, monkeypatch):
    """A strict server. `.mirror(options)` runs the command against it."""
    monkeypatch.setattr(client, "SHORTEST_BACKOFF", 0.001)
    server = Oasis()
    with serving(server.reply) as server.url:
        server.mirror = lambda options: run("mirror", "--from", server.url, "--pause", 0, *options.split())
        yield server
