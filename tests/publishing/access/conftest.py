import pytest

from publishing.access import accounts
from publishing.access.models import Entity
from tests.publishing.access.steps import PASSWORD, browser
from tests.support import awards, publish


@pytest.fixture
def results(db, clock):
    """A day of awards for each of three SCs."""
    publish("da-generation-results", [row for sc in ("ACME", "BETA", "RIVAL") for row in awards(sc, f"{sc}_1")])


@pytest.fixture
def alice(db, clock):
    return accounts.add_user("alice", grants=["sc:ACME"], password=PASSWORD, email="alice@acme.example")


@pytest.fixture
def administrator(db, clock):
    """The browser of ACME's User Access Administrator."""
    client = browser(user := accounts.add_user("ada", administers=["sc:ACME"], password=PASSWORD))
    client.user, client.entity = user, Entity.objects.get(code="ACME")
    return client
