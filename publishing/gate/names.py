"""Which names and dates a report has, as far as a viewer may know."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import polars as pl

from publishing import ledger
from publishing.calendar import BEGINNING, FOREVER
from publishing.declare import Report
from publishing.declare.audiences import owner_right
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.gate.access import admit, releases, releases_sql
from publishing.gate.reading import OVERLAPPING
from publishing.models.ledger import KNOWN_SINCE, opened_by
from publishing.store import dictionary
from publishing.support import prepared
from publishing.support.fields import NumberSetField, numbers_in, runs

# A release that only removed a series' rows does not name it, or a withdrawn name would outlive its withdrawal.
NAMED = "(series - coalesce(deleted_series, '{}'))"
# Each from the end of an index, however long the ledger.
FIRST_AND_LAST = """
    SELECT
        (SELECT period_start FROM ({visible}) AS visible ORDER BY trade_date, period_start LIMIT 1),
        (SELECT period_end FROM ({visible}) AS visible ORDER BY period_end DESC LIMIT 1)
"""


@dataclass(frozen=True)
class Coverage:
    start: datetime
    end: datetime


def coverage(viewer: Viewer, report: Report, markets: Sequence[str] = ()) -> Coverage | None:
    admit(viewer, report)
    visible, params = _in_markets(viewer, report, markets)
    [(start, end)] = prepared.run(FIRST_AND_LAST.format(visible=visible), params * 2)
    return Coverage(start, end) if start else None


def latest_date(viewer: Viewer, report: Report, query: Query) -> date | None:
    """The newest trade date that this viewer can read, in a query's markets and for the owners that it names."""
    found = releases(viewer, report).exclude(trade_date=None)
    if report.markets and (markets := query.filters.get("market")):
        found = found.filter(market__in=markets)
    for audience in report.audiences:
        if codes := query.filters.get(audience.column or ""):
            found = found.filter(opened_by(owner_right(audience.kind, code) for code in codes))
    if query.as_of:
        found = found.filter(published_at__lte=query.as_of)
    if isinstance(query.known_at, datetime):
        found = found.alias(known=KNOWN_SINCE).filter(known__lte=query.known_at)
    return found.order_by("-trade_date").values_list("trade_date", flat=True).first()


def has_releases(viewer: Viewer, report: Report, query: Query, markets: Sequence[str] = ()) -> bool:
    """Whether anything is published to this viewer in a query's window, whatever its filters."""
    visible, params = _in_markets(viewer, report, markets)
    return bool(
        prepared.run(
            f"SELECT FROM ({visible}) AS visible WHERE {OVERLAPPING} LIMIT 1", [*params, query.start, query.end]
        )
    )


def _in_markets(viewer: Viewer, report: Report, markets: Sequence[str]) -> tuple[str, list[Any]]:
    visible, params = releases_sql(viewer, report)
    if not markets:
        return visible, list(params)
    return f"SELECT * FROM ({visible}) AS visible WHERE market = ANY(%s::text[])", [*params, list(markets)]


def choices(viewer: Viewer, report: Report, query: Query | None = None) -> pl.DataFrame:
    """The combinations of text keys published to this viewer, sorted; within a query's window and filters."""
    query = query or Query()
    admit(viewer, report, query.filters)
    visible, params = releases_sql(viewer, report)
    sql = f"SELECT range_agg({NAMED}) FROM ({visible}) AS visible WHERE {OVERLAPPING}"
    given = [*params, query.start, query.end]
    if report.fits_in_days and BEGINNING < query.end < FOREVER:
        # It lets the index stop at that day, and not go on through every later one.
        sql, given = f"{sql} AND period_end <= %s", [*given, ledger.end_of_day(query.end)]
    [(found,)] = prepared.run(sql, given)
    numbers = numbers_in((part.lower, part.upper) for part in found or ())
    names = dictionary.load(report).names[numbers].drop("_series")
    for column, values in query.filters.items():
        if column in names.columns:
            names = names.filter(pl.col(column).is_in(list(values)))
    return names.sort(names.columns) if names.width else names


def unknown(viewer: Viewer, report: Report, column: str, values: Sequence[str]) -> list[str]:
    """The values of a text key that were never published to this viewer. A rival's are as unknown as invented ones."""
    names, (visible, params) = dictionary.load(report), releases_sql(viewer, report)
    # Latest first: a name in use is in the latest runs, however many came before it was added.
    sql = (
        f"SELECT {NAMED} FROM ({visible}) AS visible WHERE {NAMED} && %s::int4multirange"
        " ORDER BY period_end DESC LIMIT 1"
    )
    doubtful = {value: names.with_value(column, value) for value in values}
    # Each round finds a publication with one of the names still in doubt; one round is usual.
    # It runs even for names that nobody has, or its time would tell a rival's name from an invented one.
    while doubtful:
        numbers = [number for found in doubtful.values() for number in found] or [-1]
        holders = prepared.run(sql, [*params, NumberSetField().get_prep_value(runs(numbers))])
        if not holders:
            break
        bounds = np.array([bound for part in holders[0][0] for bound in (part.lower, part.upper)])
        seen = {value for value, found in doubtful.items() if (bounds.searchsorted(found, "right") % 2).any()}
        doubtful = {value: found for value, found in doubtful.items() if value not in seen}
    return list(doubtful)
