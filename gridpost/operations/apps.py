from typing import Any

from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models import F

from gridpost.services import sessions
from publishing.support.signals import submission_refused


class OperationsConfig(AppConfig):
    name = "gridpost.operations"

    def ready(self) -> None:
        from publishing.ledger import replica

        submission_refused.connect(count_refusal)
        connection_created.connect(sessions.prepare)
        replica.url()  # A misspelt setting stops the start, not some later request.


def count_refusal(origin: str, **_: Any) -> None:
    """In the database, because commands and workers on any machine refuse submissions too."""
    from gridpost.operations.models import RefusalCount

    RefusalCount.objects.get_or_create(origin=origin)
    RefusalCount.objects.filter(origin=origin).update(count=F("count") + 1)
