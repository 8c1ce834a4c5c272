from typing import Any

from django.apps import AppConfig
from django.db.models import F

from publishing.support.signals import submission_refused


class OperationsConfig(AppConfig):
    name = "gridpost.operations"

    def ready(self) -> None:
        submission_refused.connect(count_refusal)


def count_refusal(origin: str, **_: Any) -> None:
    """In the database, because commands and workers on any machine refuse submissions too."""
    from gridpost.operations.models import RefusalCount

    RefusalCount.objects.get_or_create(origin=origin)
    RefusalCount.objects.filter(origin=origin).update(count=F("count") + 1)
