import pytest


@pytest.fixture
def outbox(settings, mailoutbox):
    settings.GRIDPOST_ALERT_EMAILS = ("desk@example.com",)
    return mailoutbox
