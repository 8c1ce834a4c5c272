import pytest


@pytest.fixture
def acme_sender(caller):
    return caller("sam", submits=["sc:ACME"])


@pytest.fixture
def rival_sender(caller):
    return caller("rita", submits=["sc:RIVAL"])
