"""Movement points: a binding schedule, and where the same run expected it to go next."""

from datetime import date, timedelta
from functools import partial

import polars as pl

from cmri.derivations.views import summed
from cmri.reports import real_time, real_time_operations
from publishing import calendar, gate
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.derive import Derivation, rows_on, ship
from publishing.models import Publication

ENERGY = {"product": ["EN"], "schedule_type": ["CLEARED"]}


def movement_points(output: Report, binding: Report, advisory: Report, day: date) -> pl.DataFrame:
    is_flagged = "binding" in binding.key_names
    starts = rows_on(binding, day, **ENERGY, **({"binding": ["Y"]} if is_flagged else {}))
    if starts.is_empty():
        return pl.DataFrame()
    ends = _first_advisory(advisory, starts, ENERGY | ({"binding": ["N"]} if is_flagged else {}))
    ends = ends.with_columns(market=pl.lit(output.markets[0]))
    return summed(starts.rename({"mw": "start_point"}), output, "start_point").join(
        summed(ends.rename({"mw": "end_point"}), output, "end_point"), on=output.order
    )


def _first_advisory(advisory: Report, binding: pl.DataFrame, filters: dict[str, list[str]]) -> pl.DataFrame:
    """Each run's first advisory interval, moved back to the binding interval just before it."""
    step = timedelta(seconds=advisory.finest_grain.seconds or 0)
    first, end = binding.select(pl.col("interval_start").min(), pl.col("interval_end").max()).row(0)
    start, run = pl.col("interval_start"), pl.col("run_start")
    # A run's look-ahead is contiguous, so an earlier run opens at `first` and moves back out of the span.
    reading = gate.read(SYSTEM, advisory, Query(start=first, end=end + step, filters=filters))
    rows = pl.DataFrame(schema=advisory.schema)
    for batch in reading.batches():
        rows = pl.concat([rows, batch]).filter(start == start.min().over(run))
    return rows.filter(run == run.max().over(start)).with_columns(start - step)


def _dates_moved(publication: Publication) -> set[date]:
    """A day's first advisory interval ends the movement of the day before."""
    just_before = publication.period_start - timedelta(seconds=1)
    return {calendar.trade_date(just_before), calendar.trade_date(publication.period_start)}


for output, binding, advisory in (
    (real_time_operations.FMM_MOVEMENT_POINTS, real_time.FMM_SCHEDULES, real_time.RTUC_ADVISORY_SCHEDULES),
    (real_time_operations.RTD_MOVEMENT_POINTS, real_time.RTD_SCHEDULES, real_time.RTD_ADVISORY_SCHEDULES),
):
    compute = partial(movement_points, output, binding, advisory)
    grain = output.finest_grain
    one_interval = timedelta(seconds=grain.seconds or 0)
    ship(
        Derivation(
            output=output,
            inputs=(binding, advisory),
            compute=compute,
            affects=_dates_moved,
            within=grain,
            looks_ahead=one_interval,
        )
    )
