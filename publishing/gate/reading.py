"""Rows, from the releases that a viewer may read."""

import math
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from django.db.models import BooleanField, Q
from django.db.models.expressions import RawSQL

from publishing import calendar, ledger, store
from publishing.access import audit
from publishing.calendar import BEGINNING, FOREVER
from publishing.declare import Report
from publishing.declare.query import FromTradeDate, Query
from publishing.declare.viewers import Viewer
from publishing.gate import shaping, subtotals
from publishing.gate.access import admit, ledger_for, releases, releases_sql
from publishing.gate.entries import Entries
from publishing.gate.recording import note_read
from publishing.gate.subtotals import Subtotals
from publishing.gate.versions import Versions
from publishing.ledger import replica
from publishing.models import Bundle, Publication
from publishing.store import dictionary, history, points
from publishing.store.points import Selection
from publishing.support import prepared
from publishing.support.faults import Superseded
from publishing.support.fields import runs

UNDOING_KINDS = (Publication.Kind.WITHDRAWAL, Publication.Kind.PRUNING)
BATCH_ROWS = 250_000
SUBTOTALS_AT_ONCE = 100_000
TICK = timedelta(microseconds=1)
OVERLAPPING = "period_end > %s AND period_start < %s"
# The second bound on `period_end` lets its index find a day's latest run without passing the runs before it.
IN_WINDOW = "period_end > %s AND period_end <= %s AND period_start < %s"
OPEN_REVIEWS = """
    SELECT json_agg(json_build_array(period_start, period_end, reason) ORDER BY period_start, sequence)
    FROM publishing_publication AS mark
    WHERE report = %s AND kind = 'review' AND period_end > %s AND period_start < %s
        AND NOT EXISTS (SELECT FROM publishing_share WHERE target_id = mark.id)
"""
# Releases count up to the reading's position, and withdrawals up to the present.
LEDGER_STATE = """
    SELECT count(*), max(id), max(published_at) FROM publishing_publication
    WHERE report = %s AND (sequence <= %s OR kind IN ('withdrawal', 'pruning', 'review_cleared'))
"""

Picker = Callable[[Iterator[pl.DataFrame]], Iterable[pl.DataFrame]]


class Review(NamedTuple):
    start: datetime
    end: datetime
    reason: str


def read(viewer: Viewer, report: Report, query: Query | None = None) -> "Reading":
    query = query or Query()
    admit(viewer, report, query.filters)
    if strays := set(query.filters) - set(report.key_names):
        raise ValueError(f"{report.slug} has no key called {strays.pop()}.")
    if report.generate and (query.versions or query.known_at):
        raise ValueError(f"{report.slug} is made on request, so it has no versions.")
    if isinstance(query.known_at, FromTradeDate) and report.finest_grain.is_listing:
        raise ValueError(f"{report.slug} has no trade dates to count from.")
    note_read(report, query.start, query.end)
    latest = ledger.position()
    return Reading(viewer, report, query, latest if query.position is None else min(query.position, latest))


@dataclass
class Reading:
    """An admitted query, fixed at one ledger position however long it is read for, and however often."""

    viewer: Viewer
    report: Report
    query: Query
    position: int

    @property
    def shape(self) -> Report:
        """The report, with any further columns that the rows have."""
        return shaping.with_versions(self.report) if self.query.versions else self.report

    def batches(self, rows_at_once: int = BATCH_ROWS, pick: Picker = iter) -> Generator[pl.DataFrame, None, None]:
        """Frames of `shape`'s columns, in order of time and then key. A group is never split, nor a row's versions.

        `pick` cuts them down, as to a page, so that the audit trail counts only the rows given.
        """
        return self._audited(self._frames, rows_at_once, pick)

    @property
    def has_subtotals(self) -> bool:
        """Whether `subtotals` can be asked for: the rows are stored numbers, over intervals of an hour or less."""
        report = self.report
        is_stored = report.store == "series" and not report.generate
        return is_stored and all(grain.seconds for grain in report.grains) and not self.query.versions

    def subtotals(self, wanted: Subtotals, pick: Picker = iter) -> Generator[pl.DataFrame, None, None]:
        """The rows of `batches`, added up by series and trade date, in order of date. A series may have two for one.

        Each has the report's keys, the times that its rows span and their latest publication, the measures wanted,
        the `count_of` every measure, and `ROW_MINUTES`. `pick` is as for `batches`.
        """
        return self._audited(partial(self._subtotals, wanted), SUBTOTALS_AT_ONCE, pick)

    def leading_series(self, measure: str, count: int, *, greatest: bool, hours: Collection[int] = ()) -> "Reading":
        """The same reading, of only those series that may have one of its `count` greatest or least values.

        No value leaves here, so nothing goes on the audit trail until the rows are read.
        """
        if count >= len(self._names if self._series is None else self._series):
            return self
        sign, best = 1 if greatest else -1, np.full(len(self._names), np.nan)
        for frame in self._subtotals(Subtotals({measure: "max" if greatest else "min"}, hours), SUBTOTALS_AT_ONCE):
            np.fmax.at(best, frame["_series"].to_numpy(), frame[measure].to_numpy() * sign)
        ranked = np.sort(best[~np.isnan(best)])
        if len(ranked) < count:
            return self
        # There are `count` rows at least as good as this, so a series that falls short of it has none of them.
        leaders = np.flatnonzero(best >= ranked[-count])
        narrowed = replace(self, query=replace(self.query, series=tuple(leaders.tolist())))
        # A withdrawal in the meantime must not give the rows other releases than the leaders were chosen by.
        narrowed._versions = self._versions
        return narrowed

    def _audited(
        self, frames: Callable[[int], Iterator[pl.DataFrame]], rows_at_once: int, pick: Picker
    ) -> Generator[pl.DataFrame, None, None]:
        with audit.reading(self.viewer, self.report, self.query) as tally:
            for frame in pick(frames(rows_at_once)):
                tally.add(frame)
                yield frame

    def _subtotals(self, wanted: Subtotals, rows_at_once: int) -> Iterator[pl.DataFrame]:
        if not self.has_subtotals:
            raise ValueError(f"These rows of {self.report.slug} have no subtotals.")
        adder = subtotals.Adder(self.report, wanted, self._versions)
        pieces = (piece for selection, _ in self._selections(BATCH_ROWS) for piece in adder.add_up(selection))
        for frame in subtotals.batched(pieces, rows_at_once):
            yield subtotals.shape(self.report, self.query, frame, self._names)

    def _frames(self, rows_at_once: int) -> Iterator[pl.DataFrame]:
        frames = self._stored(rows_at_once)
        if self.report.generate:
            pinned = replace(self.query, position=self.position)
            frames = iter([shaping.with_generated(self.report, pinned, list(frames))])
        return (pl.DataFrame([frame[name] for name in self.shape.schema]) for frame in frames if frame.height)

    def has_lost_rows_since(self, position: int) -> bool:
        """Whether a repair has changed what this query gave when the ledger stood at some position."""
        later = ledger_for(self.viewer).filter(report=self.report.slug, bundle_sequence__gt=position)
        if self.report.fits_in_days:
            later = later.filter(period_start__lt=self.query.end, period_end__gt=self.query.start)
        if "market" in self.query.filters and self.report.markets:
            later = later.filter(market__in=self.query.filters["market"])
        if self._series is not None:
            later = later.filter(series__overlaps=runs(self._series))
        undone = Q(kind__in=UNDOING_KINDS) & (
            Q(target__sequence__lte=position) | Q(target__effective_sequence__lte=position)
        )
        return later.filter(undone | Q(effective_sequence__lte=position)).exists()

    def frame(self) -> pl.DataFrame:
        return pl.concat(list(self.batches()) or [pl.DataFrame(schema=self.shape.schema)])

    @cached_property
    def publications(self) -> Entries:
        """The releases that the answer is drawn from."""
        found = releases(self.viewer, self.report).filter(RawSQL(*self._conditions, output_field=BooleanField()))
        if isinstance(self.query.known_at, FromTradeDate):
            return found.filter(pk__in=RawSQL("SELECT unnest(%s::bigint[])", [self._versions.ids.tolist()]))
        return found

    @cached_property
    def _chosen(self) -> tuple[str, list[Any]]:
        visible, params = releases_sql(self.viewer, self.report)
        conditions, given = self._conditions
        return f"SELECT * FROM ({visible}) AS visible WHERE {conditions}", [*params, *given]

    @cached_property
    def _conditions(self) -> tuple[str, list[Any]]:
        """What the query asks of a release that the viewer may read."""
        report, query = self.report, self.query
        sql = "coalesce(effective_sequence, sequence) <= %s"
        given: list[Any] = [self.position]
        if query.start >= query.end or not all(query.filters.values()):
            sql += " AND false"
        if query.as_of:
            sql, given = f"{sql} AND coalesce(effective_at, published_at) <= %s", [*given, query.as_of]
        if isinstance(query.known_at, datetime):
            sql, given = f"{sql} AND coalesce(known_since, effective_at, published_at) <= %s", [*given, query.known_at]
        if "market" in query.filters and report.markets:
            sql, given = f"{sql} AND market = ANY(%s::text[])", [*given, list(query.filters["market"])]
        if report.fits_in_days:
            return f"{sql} AND {IN_WINDOW}", [*given, *self._window]
        if report.finest_grain.is_listing:
            return sql, given
        # A later version may move a row's end out of the window, so a date's versions are read together.
        visible, params = releases_sql(self.viewer, report)
        dates = f"SELECT trade_date FROM ({visible}) AS visible WHERE {sql} AND {OVERLAPPING}"
        return f"{sql} AND trade_date IN ({dates})", [*given, *params, *given, query.start, query.end]

    @cached_property
    def fingerprint(self) -> str | None:
        """Changes whenever the answer could. None if the answer must not be kept."""
        report, query = self.report, self.query
        if report.generate or not report.is_public:
            return None
        sql = LEDGER_STATE
        params: list[Any] = [report.slug, self.position]
        if report.fits_in_days:
            sql += f" AND {IN_WINDOW}"
            params += self._window
        [state] = prepared.run(sql, params)
        return f"{report.slug} {query} {state} {report.retention and calendar.today()}"

    @cached_property
    def most_rows(self) -> int:
        """An upper bound on the stored rows (or groups) in the answer, known before any is read."""
        return sum(self._rows_by_date.values())

    @property
    def most_subtotals(self) -> int:
        """An upper bound on the pairs of a series and a trade date that have rows."""
        count = len(self._names if self._series is None else self._series)
        return sum(min(rows, count) for rows in self._rows_by_date.values())

    @property
    def trade_dates(self) -> list[date]:
        """The dates of the releases that the answer is drawn from, in order."""
        return [] if self.report.finest_grain.is_listing else list(self._rows_by_date)

    @cached_property
    def reviews(self) -> list[Review]:
        """The periods asked for that an operator has marked as under review, and not yet cleared."""
        found: list[Review] = []
        for start, end, reason in self._versions.marks:
            review = Review(datetime.fromisoformat(start), datetime.fromisoformat(end), reason)
            # A mark has a ledger entry for each trade date.
            if found and (found[-1].end, found[-1].reason) == (review.start, reason):
                review = review._replace(start=found.pop().start)
            found.append(review)
        return found

    @property
    def _window(self) -> list[datetime]:
        start, end = self.query.start, self.query.end
        last_day = calendar.trade_date(max(end - TICK, BEGINNING))
        return [start, calendar.day_bounds(last_day)[1], end]

    @cached_property
    def _versions(self) -> Versions:
        query = self.query
        found = Versions.of(*self._chosen, (OPEN_REVIEWS, [self.report.slug, query.start, query.end]))
        return found.known_by(query.known_at.on) if isinstance(query.known_at, FromTradeDate) else found

    @cached_property
    def _run(self) -> Callable[[str, Any], list[Any]]:
        """The stored values of a public report may come from the replica. Which of them count never does."""
        if replica.URL.get() and self.report.is_public and not self.viewer.is_system:
            return replica.Source.up_to(int(self._versions.sequences.max())).run
        return prepared.run

    @cached_property
    def _names(self) -> dictionary.Dictionary:
        return dictionary.load(self.report)

    @cached_property
    def _series(self) -> np.ndarray | None:
        limits = [self._names.matching(self.query.filters), self.query.series, self._own_series()]
        given = [np.asarray(limit, np.int32) for limit in limits if limit is not None]
        if not given:
            return None
        found = reduce(np.intersect1d, given[1:], np.unique(given[0]))
        return found[found < len(self._names)]

    def _own_series(self) -> list[int] | None:
        """Spares decoding other owners' rows. What keeps those from the viewer is its choice of releases."""
        held = [audience for audience in self.report.audiences if audience.kind in self.viewer.rights]
        if self.viewer.reads_all or not all(audience.column for audience in held):
            return None
        return [
            number
            for audience in held
            for code in self.viewer.entities(audience.kind)
            for number in self._names.with_value(audience.column or "", code)
        ]

    @cached_property
    def _rows_by_date(self) -> dict[date, int]:
        found, most = self._versions.rows_by_date(), math.inf
        if found and self.report.store == "series":
            count = len(self._names) if self._series is None else len(self._series)
            seconds = min((self.query.end - self.query.start).total_seconds(), 25 * 3600)
            most = count * math.ceil(seconds / (self.report.finest_grain.seconds or 25 * 3600))
        if self.query.versions:
            written, releases = self._versions.points_by_date(), self._versions.releases_by_date()
            return {day: int(min(max(rows, 1), most * releases[day])) for day, rows in written.items()}
        return {day: int(min(max(rows, 1), most)) for day, rows in found.items()}

    def _rows_at_once(self, day: date, rows_at_once: int) -> int:
        """The store counts a row once however many versions it has, so it is asked for fewer."""
        if not self.query.versions:
            return rows_at_once
        depth = self._versions.points_by_date()[day] / max(self._versions.rows_by_date()[day], 1)
        return max(int(rows_at_once / max(depth, 1)), 1)

    def _stored(self, rows_at_once: int) -> Iterator[pl.DataFrame]:
        for selection, at_once in self._selections(rows_at_once):
            # `map` keeps no batch alive while the next is being read, as a loop's variable would.
            yield from map(self._shaped, store.read(self.report, selection, at_once))

    def _selections(self, rows_at_once: int) -> Iterator[tuple[Selection, int | None]]:
        """What to ask of the store for each stretch of dates, and how many rows at once if not all."""
        report, query = self.report, self.query
        by_start = all(grain.seconds for grain in report.grains)
        start, end = (query.start, query.end) if by_start else (BEGINNING, FOREVER)
        pruned = {"report": report.slug, "kind": Publication.Kind.PRUNING, "sequence__gt": self.position}
        for number, (days, rows) in enumerate(self._stretches(rows_at_once)):
            selection = Selection(days, self._versions.ids_between(days[0], days[-1]), self._series, start, end)
            at_once = self._rows_at_once(days[0], rows_at_once) if rows > rows_at_once else None
            yield replace(selection, run=self._run), at_once
            # A withdrawal leaves the points where they are, but a pruning deletes them under a long download.
            if number and Bundle.objects.filter(**pruned, trade_date__in=days).exists():
                raise Superseded(f"Rows of {report.slug} were pruned while they were being read. Ask again.")

    def _shaped(self, found: pl.DataFrame) -> pl.DataFrame:
        if self.query.versions:
            rows = history.unfold(self.report, found, self._versions.anchors)
            rows = shaping.with_known_times(rows, self._versions)
        else:
            rows = points.fold(self.report, found, self._versions.anchors)
        return shaping.shape(self.report, self.query, rows, self._names, self._versions)

    def _stretches(self, rows_at_once: int) -> Iterator[tuple[list[date], int]]:
        """Runs of trade dates that together make about one batch."""
        days: list[date] = []
        total = 0
        for day, rows in self._rows_by_date.items():
            if days and total + rows > rows_at_once:
                yield days, total
                days, total = [], 0
            days.append(day)
            total += rows
        if days:
            yield days, total
