"""From a store's current rows to a report's: named, timed, filtered and in order.

Series are shaped with arrays, not expressions. An expression costs a few tenths of a millisecond however few the
rows, and that would be most of a small request.
"""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import polars as pl

from publishing import calendar
from publishing.calendar import BEGINNING, FOREVER, INSTANT, Grain
from publishing.declare import Report
from publishing.declare.columns import KNOWN_SINCE, KNOWN_UNTIL
from publishing.declare.query import Query
from publishing.gate.versions import Versions
from publishing.store import points
from publishing.store.dictionary import Dictionary
from publishing.store.points import Op


@cache
def with_versions(report: Report) -> Report:
    """The shape of a report's versions, for whatever writes or shows them. It is not in the catalogue."""
    return replace(report, measures=(*report.measures, KNOWN_SINCE, KNOWN_UNTIL))


def with_known_times(rows: pl.DataFrame, versions: Versions) -> pl.DataFrame:
    """`rows` are unfolded points. A version is known until the next, which may be the row's deletion."""
    since, row = pl.col(KNOWN_SINCE.name), pl.col("_row")
    claimed = versions.known_since[versions.ids.searchsorted(rows["_publication"].to_numpy())]
    rows = rows.with_columns(pl.Series(KNOWN_SINCE.name, claimed))
    has_next = row == row.shift(-1)
    # Reassigned and mirrored rows may lie over ones that claim a later time.
    if rows.select((has_next & (since.shift(-1) < since)).any()).item():
        rows = rows.with_columns(since.cum_max().over(row))
    until = pl.when(has_next).then(since.shift(-1)).alias(KNOWN_UNTIL.name)
    return rows.with_columns(since.cast(INSTANT), until.cast(INSTANT)).drop("_row")


def shape(report: Report, query: Query, rows: pl.DataFrame, names: Dictionary, versions: Versions) -> pl.DataFrame:
    """`rows` are folded points. The answer has at least the report's columns."""
    if (deleted := rows["_op"].to_numpy() == Op.DELETE).any():
        rows = rows.filter(~deleted)
    rows = _sorted(report, rows, names)
    version = versions.ids.searchsorted(rows["_publication"].to_numpy())
    stamps = [
        pl.Series("published_at", versions.published_at[version]).cast(INSTANT),
        pl.Series("publication", versions.sequences[version]),
    ]
    rows = points.unpack_groups(report, names.name(rows.hstack(stamps)))
    if report.store == "series" and len(report.grains) == 1 and (seconds := report.finest_grain.seconds):
        # The store has already applied the window and every filter.
        return _with_dates(rows.hstack([pl.Series("interval_end", _starts(rows) + seconds * 1_000_000).cast(INSTANT)]))
    return finish(report, query, rows)


def _starts(rows: pl.DataFrame) -> np.ndarray:
    """Microseconds since 1970. `to_physical` would give the same, but it runs an expression."""
    return rows["interval_start"].cast(pl.Int64).to_numpy()


def _sorted(report: Report, rows: pl.DataFrame, names: Dictionary) -> pl.DataFrame:
    """The versions of a row stay in their order."""
    has_versions = KNOWN_UNTIL.name in rows
    if report.store == "records":
        keys = names.name(rows).select("interval_start", *report.key_names)
        return rows[keys.select(pl.arg_sort_by(keys.columns, maintain_order=has_versions)).to_series()]
    minutes = _starts(rows) // 60_000_000
    places = minutes << 31 | names.ranks[rows["_series"].to_numpy()]
    return rows if (places[1:] > places[:-1]).all() else rows[places.argsort(kind="stable" if has_versions else None)]


def finish(report: Report, query: Query, rows: pl.DataFrame) -> pl.DataFrame:
    """Apply the window and filters to named rows in order of time, and add their derived times."""
    start = pl.col("interval_start")
    rows = rows.with_columns(report.interval_end())
    wanted = [pl.col(name).is_in(list(values)) for name, values in query.filters.items()]
    if report.time_columns:
        is_long = report.by_grain(lambda grain: pl.lit(grain.seconds is None))
        under_way = is_long & (pl.col("interval_end").fill_null(_no_end(report)) > query.start)
        wanted += [start < query.end, (start >= query.start) | under_way]
    rows = rows.filter(wanted) if wanted else rows
    if "trade_date" not in report.schema:
        return rows
    has_hour = report.by_grain(lambda grain: pl.lit(bool(grain.seconds) or grain is Grain.EVENT))
    return _with_dates(rows).with_columns(hour_ending=pl.when(has_hour).then("hour_ending"))


def _no_end(report: Report) -> datetime:
    """A listing with no end stays in effect; an event with no end is a moment."""
    return FOREVER if report.finest_grain.is_listing else BEGINNING


def _with_dates(rows: pl.DataFrame) -> pl.DataFrame:
    days, hours = calendar.dates_and_hours(_starts(rows))
    return rows.hstack([pl.Series("trade_date", days).cast(pl.Date), pl.Series("hour_ending", hours.astype(np.int64))])


def with_generated(report: Report, query: Query, loaded: list[pl.DataFrame]) -> pl.DataFrame:
    """A generated report's rows, with loaded ones in place of those that have the same key and start."""
    assert report.generate
    made = report.generate(query)
    if not report.time_columns:
        made = made.with_columns(interval_start=BEGINNING)
    schema = {"interval_start": INSTANT, "interval_end": INSTANT, **report.schema}
    given = {name: dtype for name, dtype in schema.items() if name not in ("trade_date", "hour_ending")}
    blanks = [pl.lit(None).alias(name) for name in given if name not in made]
    made = made.with_columns(blanks).select(list(given)).cast(pl.Schema(given))

    identity = ["interval_start", *report.key_names]
    columns = list(schema)
    made = made.sort(identity, maintain_order=True)
    made = finish(report, query, made).select(columns)
    stored = pl.concat([made.clear(), *(frame.select(columns) for frame in loaded)])
    kept = made.join(stored, on=identity, how="anti", maintain_order="left")
    return pl.concat([kept, stored]).sort(identity, maintain_order=True)
