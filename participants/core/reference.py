"""The Master File and other reports as they stand for a trade date, kept in memory until the ledger changes them.

Rows are read as the system and shared between requests. Never change one, and show an SC only what is its own.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Any

import polars as pl
from django.db.models import Max, Q

from cmri.reports.master_file import RESOURCES
from publishing import calendar, gate
from publishing.declare import Grain, Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM

Row = dict[str, Any]
Groups = dict[Any, list[Row]]
Version = tuple[int, bytes]
"""A ledger entry's sequence and hash. The hash tells a restored ledger from the one that was read."""


class Reference:
    """One trade date's view, fixed at the ledger position of its first use. Make one for each request or sweep."""

    def __init__(self, day: date, as_of: datetime | None = None) -> None:
        self.day, self.as_of = day, as_of
        self._versions: dict[Report, Version | None] = {}

    @cached_property
    def head(self) -> Version | None:
        entries = gate.ledger_for(SYSTEM)
        if self.as_of:
            entries = entries.filter(published_at__lte=self.as_of)
        last = entries.order_by("-sequence").values_list("sequence", "chain_hash").first()
        return (last[0], bytes(last[1])) if last else None

    def version(self, report: Report) -> Version | None:
        """The last ledger entry that could have changed the date's rows."""
        if report not in self._versions:
            self._versions[report] = _version(report, self.day, self.head) if self.head else None
        return self._versions[report]

    def frame(self, report: Report) -> pl.DataFrame:
        """The date's rows. Of a listing's rows for one key, the last to take effect by the start of the day."""
        version = self.version(report)
        return _frame(report, self.day, version) if version else pl.DataFrame(schema=report.schema)

    def by(self, report: Report, *names: str) -> Groups:
        """The date's rows by one column's value, or by a tuple of several. Empty if the report has none."""
        version = self.version(report)
        return _grouped(report, self.day, version, names) if version else {}

    def resource(self, name: str) -> Row | None:
        """A resource's registration. If it has changed hands, the one that took effect last."""
        rows = self.by(RESOURCES, "resource").get(name)
        return max(rows, key=lambda row: (row["interval_start"], row["publication"])) if rows else None


def bearing_on(reports: Collection[Report], day: date) -> Q:
    """Pick the ledger entries that could have changed these reports' rows for a date."""
    daily = [report.slug for report in reports if report.finest_grain.seconds or report.finest_grain is Grain.DAY]
    longer = [report.slug for report in reports if report.slug not in daily]
    return Q(Q(trade_date=day) | Q(trade_date=None), report__in=daily) | Q(report__in=longer)


@lru_cache(maxsize=1024)
def _version(report: Report, day: date, head: Version) -> Version | None:
    entries = gate.ledger_for(SYSTEM).filter(bearing_on([report], day), sequence__lte=head[0])
    sequence = entries.aggregate(last=Max("sequence"))["last"]
    if sequence is None:
        return None
    return sequence, bytes(entries.values_list("chain_hash", flat=True).get(sequence=sequence))


@lru_cache(maxsize=128)
def _frame(report: Report, day: date, version: Version) -> pl.DataFrame:
    return rows_in_force(report, day, version)


def rows_in_force(report: Report, day: date, version: Version | None) -> pl.DataFrame:
    """Read a version afresh, so without whatever has been withdrawn since."""
    if version is None:
        return pl.DataFrame(schema=report.schema)
    start, end = calendar.day_bounds(day)
    if report.finest_grain is Grain.STATIC:
        return gate.read(SYSTEM, report, Query(position=version[0])).frame()
    rows = gate.read(SYSTEM, report, Query(start=start, end=end, position=version[0])).frame()
    if not report.finest_grain.is_listing:
        return rows
    begins = pl.col("interval_start")
    rows = rows.filter(begins <= start, pl.col("interval_end").fill_null(calendar.FOREVER) > start)
    return rows.filter(begins == (begins.max().over(report.key_names) if report.key_names else begins.max()))


@lru_cache(maxsize=128)
def _grouped(report: Report, day: date, version: Version, names: tuple[str, ...]) -> Groups:
    return grouped(_frame(report, day, version), names)


def grouped(rows: pl.DataFrame, names: tuple[str, ...]) -> Groups:
    groups = defaultdict(list)
    for row in rows.iter_rows(named=True):
        key = row[names[0]] if len(names) == 1 else tuple(row[name] for name in names)
        groups[key].append(row)
    return dict(groups)
