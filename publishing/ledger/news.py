"""Hearing that the ledger has grown, on any machine, and working out whom that may concern.

The notice itself says nothing. A listener reads the ledger from where it last stood, so a lost notice only delays it.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.db import connection

from publishing.models import Publication
from publishing.support import prepared

CHANNEL = "gridpost_ledger"


@dataclass(frozen=True)
class Interest:
    """The entries that could change an answer."""

    reports: frozenset[str] = frozenset()
    """Empty for every report."""
    rights: frozenset[str] | None = None
    """None for a reader of every owner's entries."""
    first_date: date = date.min
    last_date: date = date.max


class News:
    """What the entries after one sequence number, and up to another, were about."""

    def __init__(self, after: int, position: int, entries: Iterable[tuple[str, list[str], date | None]]) -> None:
        self.after = after
        self.position = position
        self._dates: dict[str, dict[str, set[date | None]]] = defaultdict(lambda: defaultdict(set))
        for report, owners, day in entries:
            for right in owners:
                self._dates[report][right].add(day)

    def concerns(self, interest: Interest) -> bool:
        for report, by_right in self._dates.items():
            if interest.reports and report not in interest.reports:
                continue
            for right in by_right if interest.rights is None else interest.rights:
                dates = by_right.get(right, ())
                if any(day is None or interest.first_date <= day <= interest.last_date for day in dates):
                    return True
        return False


def between(after: int, position: int) -> News:
    entries = Publication.objects.filter(bundle_sequence__gt=after, sequence__gt=after, sequence__lte=position)
    return News(after, position, entries.order_by().values_list("report", "owners", "trade_date").distinct())


def announce() -> None:
    """PostgreSQL tells the listeners when the transaction commits, and never if it does not."""
    prepared.run("SELECT pg_notify(%s, '')", [CHANNEL])


def listen() -> None:
    """This thread's connection hears of every commit from now on."""
    with connection.cursor() as cursor:
        cursor.execute(f"LISTEN {CHANNEL}")


def await_notice(seconds: float) -> None:
    """Return at the next notice, or after so long without one."""
    with connection.wrap_database_errors:
        list(connection.connection.notifies(timeout=seconds, stop_after=1))
