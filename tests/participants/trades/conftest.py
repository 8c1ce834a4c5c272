import pytest

from tests.participants.trades.steps import Market, register


@pytest.fixture
def market(acme_sender, rival_sender, caller):
    register()
    return Market({"ACME": acme_sender, "RIVAL": rival_sender, "CORE": caller("cora", submits=["sc:CORE"])})
