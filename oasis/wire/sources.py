"""The rows behind one layout's part of a download. They are always read as the anonymous public."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import polars as pl

from oasis.wire.columns import Form
from oasis.wire.fields import Field
from oasis.wire.layout import Layout
from oasis.wire.lines import Batch, Filters
from publishing import calendar, gate
from publishing.declare import Type
from publishing.declare.query import Query
from publishing.declare.viewers import ANONYMOUS

BATCH_ROWS = 600_000  # a 25-hour day at 24,000 nodes
SECOND = timedelta(seconds=1)


class Window(NamedTuple):
    start: datetime
    end: datetime


@dataclass
class Source:
    layout: Layout
    form: Form
    markets: Sequence[str]
    filters: Filters
    window: Window

    @cached_property
    def _key_filters(self) -> dict[str, str]:
        """The filters that the gate can apply, and the key that each is on."""
        keys = {key.name for key in self.layout.report.text_keys} - {"market", *self.layout.when}
        contents = {name: self.layout.contents[name] for name in self.filters}
        return {
            name: content.column
            for name, content in contents.items()
            if type(content) is Field and content.column in keys
        }

    @cached_property
    def _every_name(self) -> dict[str, dict[str, list[str]]]:
        """For each filter on a key, the present and former names of each value."""
        return {name: gate.every_name(key, self.filters[name]) for name, key in self._key_filters.items()}

    @cached_property
    def _query(self) -> Query:
        layout = self.layout
        filters: dict[str, Sequence[str]] = {
            key: gate.flattened(self._every_name[name]) for name, key in self._key_filters.items()
        }
        filters |= {key: [value] for key, value in layout.when.items()}
        filters |= {"market": list(self.markets)} if self.markets else {}
        start, end = self.window
        if layout.dated_by:
            start, end = start - layout.reach, end + layout.reach
        elif start == end and not layout.report.finest_grain.seconds:
            end += SECOND  # what is in effect at that moment
        return Query(start=start, end=end, filters=filters)

    @cached_property
    def reading(self) -> gate.Reading:
        return gate.read(ANONYMOUS, self.layout.report, self._query)

    def latest(self) -> Window | None:
        """The last interval published."""
        report = self.layout.report
        covered = gate.coverage(ANONYMOUS, report, self.markets)
        since = covered.end - calendar.HOUR if covered else calendar.BEGINNING
        recent = gate.read(ANONYMOUS, report, replace(self._query, start=since, end=calendar.FOREVER)).frame()
        return Window(*recent.select("interval_start", "interval_end").row(-1)) if recent.height else None

    def unmatched(self) -> dict[str, list[str]]:
        """For each filter on a key, the names that it gives which have no rows."""
        if not self._key_filters:
            return {}
        if self.reading.most_rows <= BATCH_ROWS:
            series = [batch.series for batch in self._only_batch]
        else:
            series = [gate.choices(ANONYMOUS, self.layout.report, self._query)]
        unmatched = {}
        for name, key in self._key_filters.items():
            published = {value for frame in series for value in frame[key].unique()}
            present = {value for value, names in self._every_name[name].items() if not published.isdisjoint(names)}
            # The last is the parameter uncut, in case a name holds a comma.
            *parts, whole = self.filters[name]
            unmatched[name] = [] if whole in present else [part for part in parts or [whole] if part not in present]
        return unmatched

    def batches(self) -> Iterable[Batch]:
        """Once for each member. What fits in one batch is read only once."""
        return self._only_batch if self.reading.most_rows <= BATCH_ROWS else self._read()

    @cached_property
    def _only_batch(self) -> list[Batch]:
        return list(self._read())

    def _read(self) -> Iterator[Batch]:
        filters = {name: wanted for name, wanted in self.filters.items() if name not in self._key_filters}
        for frame in self.reading.batches(BATCH_ROWS):
            if (rows := self._on_the_wire(frame)).height:
                yield Batch(self.form, rows, filters)

    def _on_the_wire(self, rows: pl.DataFrame) -> pl.DataFrame:
        layout, (start, end) = self.layout, self.window
        if layout.where is not None:
            rows = rows.filter(layout.where)
        if layout.dated_by:
            dated = pl.col(layout.dated_by)
            if layout.report.column(layout.dated_by).type is Type.INSTANT:
                dated = calendar.trade_dates(dated)
            last = max(start, end - SECOND)
            rows = rows.filter(dated.is_between(calendar.trade_date(start), calendar.trade_date(last)))
        if layout.hourly:
            hours = pl.datetime_ranges("interval_start", "interval_end", "1h", closed="left")
            rows = (
                rows.with_columns(interval_start=hours)
                .explode("interval_start")
                .filter(pl.col("interval_start").is_between(start, end, closed="left"))
                .with_columns(interval_end=pl.col("interval_start") + calendar.HOUR)
            )
        return self.form.reshaped.written(rows) if self.form.reshaped and rows.height else rows
