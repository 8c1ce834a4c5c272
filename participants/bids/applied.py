"""The Master File as it applies to one trade date's bids and trades.

It is applied once, at the date's first revalidation. Say that is 03:10 on the day before, and a pmax is cut at 09:30:
the date's bids keep the old pmax, in both markets, and the next date's get the new one.

Three things do not wait. A resource that was not registered by then is read as it now is. So is one that has since
changed hands, because its results can go only to its new SC. And rows that are withdrawn are gone at once.
"""

from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import NamedTuple

import polars as pl
from django.utils import timezone

from cmri.reports import master_file
from cmri.reports.master_file import RESOURCES
from participants.bids import windows
from participants.core.reference import Groups, Reference, Version, grouped, rows_in_force
from publishing import calendar
from publishing.declare import Report

MASTER_FILE = tuple(report for report in vars(master_file).values() if isinstance(report, Report))


class Change(NamedTuple):
    """A report's version when the Master File was applied, and its version now."""

    then: Version | None
    now: Version | None


class AppliedReference(Reference):
    @cached_property
    def _applied(self) -> Reference | None:
        applied_at = windows.master_file_applied(self.day)
        is_applied = applied_at is not None and applied_at < (self.as_of or timezone.now())
        return Reference(self.day, applied_at) if is_applied else None

    def _changes(self, report: Report) -> tuple[Change, Change] | None:
        """Return how a Master File table and the list of resources have changed, if the table has."""
        if report not in MASTER_FILE or self._applied is None:
            return None
        table = Change(self._applied.version(report), self.version(report))
        if table.then == table.now:
            return None
        return table, Change(self._applied.version(RESOURCES), self.version(RESOURCES))

    def frame(self, report: Report) -> pl.DataFrame:
        changes = self._changes(report)
        return _frame(report, self.day, *changes) if changes else super().frame(report)

    def by(self, report: Report, *names: str) -> Groups:
        changes = self._changes(report)
        return _grouped(report, self.day, *changes, names) if changes else super().by(report, *names)


def first_open_date(now: datetime) -> date:
    """Return the first trade date whose bids a change to the Master File can still reach."""
    day = calendar.trade_date(now) + calendar.DAY
    while (applied_at := windows.master_file_applied(day)) and applied_at < now:
        day += calendar.DAY
    return day


@lru_cache(maxsize=64)
def _frame(report: Report, day: date, table: Change, resources: Change) -> pl.DataFrame:
    settled = pl.col("resource").is_in(_settled(day, resources))
    then, now = (rows_in_force(report, day, version) for version in table)
    return pl.concat([then.filter(settled), now.filter(~settled)])


@lru_cache(maxsize=64)
def _grouped(report: Report, day: date, table: Change, resources: Change, names: tuple[str, ...]) -> Groups:
    return grouped(_frame(report, day, table, resources), names)


@lru_cache(maxsize=16)
def _settled(day: date, resources: Change) -> list[str]:
    """Return the resources that were registered when the Master File was applied, and have passed to nobody else."""
    then, now = (_owners(rows_in_force(RESOURCES, day, version)) for version in resources)
    return [resource for resource, sc in then.items() if now.get(resource, sc) == sc]


def _owners(rows: pl.DataFrame) -> dict[str, str]:
    return dict(rows.sort("interval_start", "publication").select("resource", "sc").iter_rows())
