"""Which names and dates a report has, as far as a viewer may know."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl
from django.db.models import Aggregate, Max, Min

from publishing.declare import Report
from publishing.fields import NumberSetField, runs
from publishing.gate.access import admit, releases
from publishing.query import Query
from publishing.store import dictionary
from publishing.viewers import Viewer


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
    ranges = found.aggregate(all=Aggregate("series", function="range_agg", output_field=NumberSetField()))["all"]
    numbers = np.concatenate([np.arange(*bounds) for bounds in ranges or [(0, 0)]])
    names = dictionary.load(report).names[numbers].drop("_series")
    for column, values in query.filters.items():
        if column in names.columns:
            names = names.filter(pl.col(column).is_in(list(values)))
    return names.sort(names.columns) if names.width else names


def unknown(viewer: Viewer, report: Report, column: str, values: Sequence[str]) -> list[str]:
    """The values of a text key that were never published to this viewer. A rival's are as unknown as invented ones."""
    names = dictionary.load(report).names.filter(pl.col(column).is_in(list(values)))
    visible = releases(viewer, report)
    remaining = set(values)
    # Each round finds a publication with one of the names still in doubt; one round is usual.
    while names.height:
        ranges = visible.filter(series__overlaps=runs(names["_series"])).values_list("series", flat=True)[:1]
        if not ranges:
            break
        bounds = np.array(ranges[0]).ravel()
        inside = np.searchsorted(bounds, names["_series"].to_numpy(), side="right") % 2 == 1
        remaining -= set(names.filter(inside)[column])
        names = names.filter(pl.col(column).is_in(list(remaining)))
    return [value for value in values if value in remaining]
