"""Which names and dates a report has, as far as a viewer may know."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl
from django.db.models import Aggregate, Max, Min
from django.db.models.expressions import RawSQL

from publishing.declare import Report
from publishing.fields import NumberSetField, runs
from publishing.gate.access import admit, releases, releases_sql
from publishing.query import Query
from publishing.store import dictionary
from publishing.store.binary import fetch_binary
from publishing.viewers import Viewer

# A release that only removed a series' rows does not name it, or a withdrawn name would outlive its withdrawal.
NAMED_SQL = "(series - coalesce(deleted_series, '{}'))"
NAMED = RawSQL(NAMED_SQL, (), NumberSetField())


@dataclass(frozen=True)
class Coverage:
    start: datetime
    end: datetime


def coverage(viewer: Viewer, report: Report, markets: Sequence[str] = ()) -> Coverage | None:
    admit(viewer, report)
    found = releases(viewer, report).filter(market__in=markets) if markets else releases(viewer, report)
    span = found.aggregate(start=Min("period_start"), end=Max("period_end"))
    return Coverage(**span) if span["start"] else None


def choices(viewer: Viewer, report: Report, query: Query | None = None) -> pl.DataFrame:
    """The combinations of text keys published to this viewer, sorted; within a query's window and filters."""
    query = query or Query()
    admit(viewer, report, query.filters)
    found = releases(viewer, report).filter(period_end__gt=query.start, period_start__lt=query.end)
    ranges = found.aggregate(all=Aggregate(NAMED, function="range_agg", output_field=NumberSetField()))["all"]
    numbers = np.concatenate([np.arange(*bounds) for bounds in ranges or [(0, 0)]])
    names = dictionary.load(report).names[numbers].drop("_series")
    for column, values in query.filters.items():
        if column in names.columns:
            names = names.filter(pl.col(column).is_in(list(values)))
    return names.sort(names.columns) if names.width else names


def unknown(viewer: Viewer, report: Report, column: str, values: Sequence[str]) -> list[str]:
    """The values of a text key that were never published to this viewer. A rival's are as unknown as invented ones."""
    names, (visible, params) = dictionary.load(report), releases_sql(viewer, report)
    # Newest first: a name in use is in the latest runs, however many came before it was added.
    sql = (
        f"SELECT {NAMED_SQL} FROM ({visible}) AS visible WHERE {NAMED_SQL} && %s::int4multirange"
        " ORDER BY sequence DESC LIMIT 1"
    )
    doubtful = {value: names.with_value(column, value) for value in values}
    # Each round finds a publication with one of the names still in doubt; one round is usual.
    # It runs even for names that nobody has, or its time would tell a rival's name from an invented one.
    while doubtful:
        numbers = [number for found in doubtful.values() for number in found] or [-1]
        holders = fetch_binary(sql, [*params, NumberSetField().get_prep_value(runs(numbers))])
        if not holders:
            break
        bounds = np.array([bound for part in holders[0][0] for bound in (part.lower, part.upper)])
        seen = {value for value, found in doubtful.items() if (bounds.searchsorted(found, "right") % 2).any()}
        doubtful = {value: found for value, found in doubtful.items() if value not in seen}
    return list(doubtful)
