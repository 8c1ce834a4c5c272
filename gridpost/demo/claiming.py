"""Marking an installation as a demo's."""

from django.core.management.base import CommandError
from django.db import transaction
from django.utils import timezone

from gridpost.demo.clock import SIMULATED
from publishing import calendar, gate
from publishing.declare.viewers import SYSTEM
from publishing.market import current, loading
from publishing.models import Fact, Submission

LOCK = "demo"
BEGAN = "demo:began"
WELCOME = "This market is simulated. No price, schedule or participant in it is real."


def is_in_full() -> bool:
    """The default market has a simulation of its own. Any other has the small one."""
    return current().folder == loading.find(loading.DEFAULT)


def claim() -> None:
    """Mark the database as simulated, unless anything was ever handed in to it."""
    if Fact.read(SIMULATED):
        return
    if Submission.objects.exists() or gate.ledger_for(SYSTEM).exists():
        raise CommandError(
            "This installation holds real data, so the demo will not add simulated data to it. "
            "Set GRIDPOST_HOME to an empty folder, and leave DATABASE_URL unset."
        )
    with transaction.atomic():
        Fact.write(SIMULATED, "true")
        Fact.write(BEGAN, calendar.iso(timezone.now()))
