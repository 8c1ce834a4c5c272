"""Rows, from the releases that a viewer may read."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np
import polars as pl
from django.db.models import Count, Max, Q, QuerySet

from publishing import calendar, ledger, store
from publishing.access import audit
from publishing.calendar import BEGINNING, FOREVER, INSTANT, Grain
from publishing.declare import Report
from publishing.gate.access import admit, releases
from publishing.models import Publication
from publishing.query import Query
from publishing.store import dictionary, points
from publishing.store.binary import fetch_binary
from publishing.store.points import Op, Selection
from publishing.viewers import Viewer

BATCH_ROWS = 500_000
TICK = timedelta(microseconds=1)
POSTGRES_EPOCH = date(2000, 1, 1)
# A year of five-minute runs is 105,000 ledger rows, so they cross from PostgreSQL as one packed value.
PACKED = np.dtype([("id", ">i8"), ("sequence", ">i8"), ("published_at", ">i8"), ("day", ">i4"), ("rows", ">i4")])
PACKING = """
    SELECT string_agg(
        int8send(id) || int8send(sequence) || timestamptz_send(published_at)
        || date_send(coalesce(trade_date, '1900-01-01')) || int4send(added - removed), '')
    FROM ({}) AS visible (id, sequence, published_at, trade_date, added, removed)
"""


def read(viewer: Viewer, report: Report, query: Query | None = None) -> "Reading":
    query = query or Query()
    admit(viewer, report, query.filters)
    if strays := set(query.filters) - set(report.key_names):
        raise ValueError(f"{report.slug} has no key called {strays.pop()}.")
    latest = ledger.position()
    return Reading(viewer, report, query, latest if query.position is None else min(query.position, latest))


@dataclass
class Reading:
    """An admitted query, fixed at one ledger position however long it is read for, and however often."""

    viewer: Viewer
    report: Report
    query: Query
    position: int

    def batches(self, rows_at_once: int = BATCH_ROWS) -> Generator[pl.DataFrame, None, None]:
        """Frames of the report's columns, in order of time and then key. A group is never split."""
        with audit.reading(self.viewer, self.report, self.query) as tally:
            frames = self._with_generated() if self.report.generate else self._stored(rows_at_once)
            for frame in frames:
                if frame.height:
                    tally.rows += frame.height
                    yield frame.select(self.report.schema.names())

    def frame(self) -> pl.DataFrame:
        return pl.concat([pl.DataFrame(schema=self.report.schema), *self.batches()])

    @cached_property
    def publications(self) -> QuerySet[Publication]:
        """The releases that the answer is drawn from."""
        report, query = self.report, self.query
        found = releases(self.viewer, report).filter(sequence__lte=self.position)
        if query.as_of:
            found = found.filter(published_at__lte=query.as_of)
        if "market" in query.filters:
            found = found.filter(market__in=query.filters["market"])
        overlapping = Q(period_end__gt=query.start, period_start__lt=query.end)
        if report.fits_in_days:
            return found.filter(overlapping, trade_date__range=self._dates)
        # A later version may move a row's end out of the window, so a date's versions are read together.
        if report.finest_grain.is_listing:
            return found
        return found.filter(trade_date__in=found.filter(overlapping).values("trade_date"))

    @cached_property
    def fingerprint(self) -> str | None:
        """Changes whenever the answer could. None if the answer must not be kept."""
        report, query = self.report, self.query
        if report.generate or not report.is_public:
            return None
        found = Publication.objects.filter(report=report.slug)
        if report.fits_in_days:
            found = found.filter(period_end__gt=query.start, period_start__lt=query.end, trade_date__range=self._dates)
        # Releases count up to this reading's position, and withdrawals up to the present.
        found = found.filter(Q(sequence__lte=self.position) | Q(target__isnull=False))
        state = found.aggregate(Count("id"), Max("id"), Max("published_at"))
        return f"{report.slug} {query} {list(state.values())} {report.retention and calendar.today()}"

    @property
    def _dates(self) -> tuple[date, date]:
        return calendar.trade_date(self.query.start), calendar.trade_date(self.query.end - TICK)

    @cached_property
    def most_rows(self) -> int:
        """An upper bound on the stored rows (or groups) in the answer, known before any is read."""
        return int(self._days["rows"].sum())

    @cached_property
    def _versions(self) -> pl.DataFrame:
        fields = ("id", "sequence", "published_at", "trade_date", "added", "removed")
        packed = b""
        if self.query.start < self.query.end and all(self.query.filters.values()):
            sql, params = self.publications.values_list(*fields).query.sql_with_params()
            packed = fetch_binary(PACKING.format(sql), params)[0][0] or b""
        rows = np.frombuffer(packed, PACKED)
        days_to_epoch = (POSTGRES_EPOCH - date(1970, 1, 1)).days
        return pl.DataFrame(
            {
                "_publication": rows["id"].astype(np.int64),
                "publication": rows["sequence"].astype(np.int64),
                "published_at": pl.Series(rows["published_at"] + days_to_epoch * 86_400_000_000).cast(INSTANT),
                "day": pl.Series(rows["day"].astype(np.int32) + days_to_epoch).cast(pl.Date),
                "rows": rows["rows"].astype(np.int64),
            }
        ).sort("_publication")

    @cached_property
    def _dictionary(self) -> dictionary.Dictionary:
        return dictionary.load(self.report)

    @cached_property
    def _series(self) -> np.ndarray | None:
        names = self._dictionary.names
        wanted = [pl.col(name).is_in(list(values)) for name, values in self.query.filters.items() if name in names]
        chosen = names.filter(wanted) if wanted else names
        return None if chosen.height == names.height else chosen["_series"].to_numpy()

    @cached_property
    def _days(self) -> pl.DataFrame:
        rows = pl.col("rows").sum().clip(lower_bound=1)
        if self.report.store == "series":
            count = len(self._dictionary) if self._series is None else len(self._series)
            seconds = min((self.query.end - self.query.start).total_seconds(), 25 * 3600)
            rows = rows.clip(upper_bound=count * int(np.ceil(seconds / (self.report.finest_grain.seconds or 86_400))))
        return self._versions.group_by("day").agg(rows).sort("day")

    def _stored(self, rows_at_once: int) -> Iterator[pl.DataFrame]:
        report, query = self.report, self.query
        by_start = all(grain.seconds for grain in report.grains)
        start, end = (query.start, query.end) if by_start else (BEGINNING, FOREVER)
        for days, rows in self._stretches(rows_at_once):
            versions = self._versions.filter(pl.col("day").is_between(days[0], days[-1]))
            selection = Selection(days, versions["_publication"].to_numpy(), self._series, start, end)
            for found in store.read(report, selection, rows_at_once if rows > rows_at_once else None):
                current = points.fold(report, found).filter(pl.col("_op") != Op.DELETE)
                version = versions["_publication"].search_sorted(current["_publication"])
                stamped = current.hstack(versions.select("published_at", "publication")[version])
                yield self._finish(points.unpack_groups(report, self._dictionary.name(self._sorted(stamped))))

    def _stretches(self, rows_at_once: int) -> Iterator[tuple[list[date], int]]:
        """Runs of trade dates that together make about one batch."""
        days: list[date] = []
        total = 0
        for day, rows in self._days.iter_rows():
            if days and total + rows > rows_at_once:
                yield days, total
                days, total = [], 0
            days.append(day)
            total += rows
        if days:
            yield days, total

    def _sorted(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self.report.store == "records":
            keys = self._dictionary.name(rows).select("interval_start", *self.report.key_names)
            return rows[keys.select(pl.arg_sort_by(keys.columns)).to_series()]
        minutes = rows["interval_start"].to_physical().to_numpy() // 60_000_000
        return rows[np.argsort(minutes << 31 | self._dictionary.ranks[rows["_series"].to_numpy()])]

    def _finish(self, rows: pl.DataFrame) -> pl.DataFrame:
        report, query = self.report, self.query
        start = pl.col("interval_start")
        rows = rows.with_columns(report.interval_end())
        wanted = [pl.col(name).is_in(list(values)) for name, values in query.filters.items()]
        if report.time_columns:
            is_long = report.by_grain(lambda grain: pl.lit(grain.seconds is None))
            under_way = is_long & (pl.col("interval_end").fill_null(self._no_end) > query.start)
            wanted += [start < query.end, (start >= query.start) | under_way]
        rows = rows.filter(wanted) if wanted else rows
        if "trade_date" not in report.schema:
            return rows
        # Worked out once for each start: time zone arithmetic is slow, and thousands of rows share one.
        starts = rows.select(start.rle()).unnest("interval_start").rename({"value": "interval_start"})
        derived = starts.select(trade_date=calendar.trade_dates(start), hour_ending=calendar.hours_ending(start))
        rows = rows.hstack(derived[np.repeat(np.arange(starts.height), starts["len"].to_numpy())])
        has_hour = report.by_grain(lambda grain: pl.lit(bool(grain.seconds) or grain is Grain.EVENT))
        return rows.with_columns(hour_ending=pl.when(has_hour).then("hour_ending"))

    @property
    def _no_end(self) -> datetime:
        """A listing with no end stays in effect; an event with no end is a moment."""
        return FOREVER if self.report.finest_grain.is_listing else BEGINNING

    def _with_generated(self) -> Iterator[pl.DataFrame]:
        report = self.report
        assert report.generate
        query = Query(**{**vars(self.query), "position": self.position})
        made = report.generate(query)
        if not report.time_columns:
            made = made.with_columns(interval_start=BEGINNING)
        schema = {"interval_start": INSTANT, "interval_end": INSTANT, **report.schema}
        given = [name for name in schema if name not in ("trade_date", "hour_ending")]
        made = made.select(
            pl.col(name).cast(schema[name]) if name in made else pl.lit(None, schema[name]).alias(name)
            for name in given
        )
        identity = ["interval_start", *report.key_names]
        made = self._finish(made.sort(identity, maintain_order=True)).select(list(schema))
        loaded = pl.concat([made.clear(), *(frame.select(list(schema)) for frame in self._stored(BATCH_ROWS))])
        yield pl.concat([made.join(loaded, on=identity, how="anti"), loaded]).sort(identity, maintain_order=True)
