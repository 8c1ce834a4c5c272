from django.core.management import call_command
from django.utils import timezone

from gridpost.operations import limits
from gridpost.operations.models import Allowance, Tick
from gridpost.services import database
from publishing.api import selections
from publishing.support.sweeps import RELEASES, WORK, sweep


def _tick(queue: str) -> None:
    ticks = [Tick(queue, timezone.now())]
    Tick.objects.bulk_create(ticks, update_conflicts=True, update_fields=["at"], unique_fields=["queue"])


@sweep(every=2, queue=RELEASES)
def tick_releases() -> None:
    _tick(RELEASES)


@sweep(every=2)
def tick_work() -> None:
    _tick(WORK)


@sweep(every=600)
def forget_callers() -> None:
    Allowance.objects.filter(since__lt=timezone.now() - limits.WINDOW).delete()
    selections.forget_old()
    call_command("clearsessions")


@sweep(every=10)
def mark_ledger_position() -> None:
    database.mark_position()
