"""What takes a copy of a report from one ledger position to a later one.

Withdrawn, pruned and expired rows cannot be shown again, even as old values or as keys to delete. So a date that lost
any is reset: the follower drops it, and is given what it holds now.

With filters, the copy is of the rows that pass them. A row that comes to pass is added, and one that no longer does is
removed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache, cached_property
from typing import Any

import polars as pl
from django.db.models import F, Max, Q, Sum

from publishing import calendar, gate
from publishing.declare import EVENT_DRIVEN, AfterPublication, Column, Grain, Report, integer, text
from publishing.declare.columns import INTERVAL_END, INTERVAL_START, TRADE_DATE
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.models import Publication
from publishing.models.ledger import opened_by
from publishing.reads.files import UNDOINGS, rows_of
from publishing.reads.questions import Question

COMPARED_AT_ONCE = 250_000
CHANGE = text("change", "What to do with the row.", choices=("reset", "added", "changed", "removed"))
MEMBER = integer("member", "The row's place in its group, from 1.")
STAMPS = ("published_at", "publication")


def _identity(report: Report) -> list[Column]:
    start = [INTERVAL_START] if report.time_columns else []
    return [*start, *report.key_columns, *([MEMBER] if report.grouped else [])]


def _values(report: Report) -> list[Column]:
    has_own_end = bool(report.time_columns) and not report.finest_grain.is_fixed
    return [*([INTERVAL_END] if has_own_end else []), *report.measures]


@cache
def layout(report: Report) -> Report:
    """The columns of a report's changes, declared as a report so that every format can write them."""
    sides = [value.but(name=f"{value.name}_{side}") for value in _values(report) for side in ("before", "after")]
    return Report(
        slug=f"{report.slug}-changes",
        title=f"Changes to {report.title}",
        group=report.group,
        description=report.description,
        grain=Grain.STATIC,
        keys=(CHANGE, TRADE_DATE, *_identity(report)),
        measures=tuple(sides),
        obligations=EVENT_DRIVEN,
    )


def is_position(sequence: int) -> bool:
    """False for a number that the ledger has not reached, or that a restore took out of it."""
    return not sequence or gate.ledger_for(SYSTEM).filter(sequence=sequence).exists()


@dataclass
class Changes:
    viewer: Viewer
    report: Report
    dates: Q
    after: int
    until: int | None = None
    filters: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    question: Question = field(default_factory=Question)
    """Its hours, and its comparisons of the report's columns or of the changes' own, such as `lmp_after`."""

    def __post_init__(self) -> None:
        gate.admit(self.viewer, self.report, self.filters)

    @cached_property
    def position(self) -> int:
        """Where the follower stands afterwards. It is one of the viewer's own entries, so it tells of no others."""
        entries = self._entries.filter(sequence__lte=self.until) if self.until is not None else self._entries
        later = entries.filter(sequence__gt=self.after).order_by("-sequence")
        return later.values_list("sequence", flat=True).first() or self.after

    @cached_property
    def most_rows(self) -> int:
        """About how many rows there will be, known before any is read."""
        if self._is_up_to_date:
            return 0
        resent = Q(trade_date__in=self._resets - {None}) | (Q(trade_date=None) if None in self._resets else Q())
        wanted = self._releases.filter(Q(bundle_sequence__gt=self.after, sequence__gt=self.after) | resent)
        count: int = wanted.aggregate(rows=Sum(F("added") + F("extended") + F("changed") + F("removed")))["rows"] or 0
        if count > COMPARED_AT_ONCE and self.filters:
            return min(count, gate.read(self.viewer, self.report, Query(filters=self.filters)).most_rows)
        return count

    def frames(self) -> Iterator[pl.DataFrame]:
        """In order of trade date. A reset comes before its date's rows."""
        if self._is_up_to_date:
            return
        schema = layout(self.report).schema
        touched = set(self._new_releases.values_list("trade_date", flat=True).distinct())
        for day in sorted(touched | self._resets, key=lambda day: day or date.min):
            for frame in self._resent(day) if day in self._resets else self._compared(day):
                dated = frame.with_columns(trade_date=pl.lit(day, pl.Date))
                rows = pl.concat([pl.DataFrame(schema=schema), dated], how="diagonal").select(schema.names())
                if (rows := rows.filter((pl.col("change") == "reset") | self._passes(of_report=False))).height:
                    yield rows

    @property
    def _is_up_to_date(self) -> bool:
        """Most who follow a report are, most of the time, and this spares them the rest of the queries."""
        return self.position == self.after and self.until is None and not self._expiries

    def _passes(self, *, of_report: bool) -> pl.Expr:
        """The filters on the report's own rows, or those on the changes."""
        comparisons = [each for each in self.question.comparisons if (each.column in self.report.schema) == of_report]
        question = Question(hours=self.question.hours if of_report else (), comparisons=tuple(comparisons))
        return question.in_hours & question.compares_well

    def _reading(self, day: date | None) -> gate.Reading:
        window = Query.days(day) if day else Query()
        return gate.read(self.viewer, self.report, replace(window, filters=self.filters, position=self.position))

    def _side(self, rows: pl.DataFrame, side: str) -> pl.DataFrame:
        report = self.report
        if report.grouped:
            rows = rows.with_columns(member=pl.int_range(1, pl.len() + 1).over(report.order))
        return rows.filter(self._passes(of_report=True)).select(
            *(column.name for column in _identity(report)),
            *(pl.col(value.name).alias(f"{value.name}_{side}") for value in _values(report)),
            *(STAMPS if side == "after" else ()),
            pl.repeat(value=True, n=pl.len()).alias(f"_{side}"),
        )

    @cached_property
    def _entries(self) -> gate.Entries:
        """The viewer's own entries, expired ones too. Only dates and numbers are taken from them."""
        entries = gate.ledger_for(SYSTEM).filter(report=self.report.slug)
        return entries if self.viewer.reads_all else entries.filter(opened_by(self.viewer.rights))

    @property
    def _releases(self) -> gate.Entries:
        found = gate.releases(self.viewer, self.report).filter(self.dates, sequence__lte=self.position)
        return (
            found.filter(market__in=self.filters["market"])
            if self.report.markets and "market" in self.filters
            else found
        )

    @property
    def _new_releases(self) -> gate.Entries:
        return self._releases.filter(sequence__gt=self.after)

    @cached_property
    def _resets(self) -> set[date | None]:
        # Even past `until`: every read already leaves out what has been withdrawn.
        undoings = self._entries.filter(self.dates, kind__in=UNDOINGS, sequence__gt=self.after)
        undone = undoings.filter(target__sequence__lte=self.after).values_list("trade_date", flat=True)
        # Reassigned rows count from when they were first released, so no comparison of two positions shows them.
        backdated = self._entries.filter(self.dates, sequence__gt=self.after, effective_sequence__lte=self.after)
        return {*undone.distinct(), *backdated.values_list("trade_date", flat=True).distinct(), *self._expiries}

    @cached_property
    def _expiries(self) -> set[date | None]:
        """Dates with rows that the follower may hold and must drop, or may have dropped and must have again."""
        retention = self.report.retention
        if not retention:
            return set()
        seen = self._entries.filter(sequence__lte=self.after)
        # The follower last asked at this time or later.
        asked_at = seen.order_by("-sequence").values_list("published_at", flat=True).first()
        if asked_at is None:
            return set()
        then, now = retention.earliest(calendar.trade_date(asked_at)), retention.earliest(calendar.today())
        held = seen.filter(self.dates, kind=Publication.Kind.RELEASE)
        if not isinstance(retention, AfterPublication):
            lost = held.filter(trade_date__gte=then, trade_date__lt=now)
            return set(lost.values_list("trade_date", flat=True).distinct())

        # A market's rows for one date and owner expire together, and a correction brings them all back.
        lanes = held.active().values("trade_date", "market", "owners").annotate(last=Max("published_at"))
        corrected = Q(trade_date__in=self._new_releases.values("trade_date")) | Q(trade_date=None)
        lapsed = lanes.filter(last__gte=calendar.at(then), last__lt=calendar.at(now))
        revived = lanes.filter(corrected, last__lt=calendar.at(now))
        return {lane["trade_date"] for lane in (*lapsed, *revived)}

    def _resent(self, day: date | None) -> Iterator[pl.DataFrame]:
        yield pl.DataFrame({"change": ["reset"]})
        for rows in rows_of(self._reading(day), day):
            yield self._side(rows, "after").drop("_after").with_columns(change=pl.lit("added"))

    def _compared(self, day: date | None) -> Iterator[pl.DataFrame]:
        whole = self._reading(day)
        for start, end in self._windows(day, whole):
            sides = []
            for side, position in (("before", self.after), ("after", self.position)):
                query = replace(whole.query, start=start, end=end, position=position)
                batches = rows_of(gate.read(self.viewer, self.report, query), day)
                sides.append(self._side(pl.concat([pl.DataFrame(schema=self.report.schema), *batches]), side))
            yield _differences(self.report, *sides)

    def _windows(self, day: date | None, whole: gate.Reading) -> list[tuple[datetime, datetime]]:
        """A large day is compared an hour at a time, and only in the hours that were written to."""
        is_divisible = all(grain.seconds for grain in self.report.grains)
        if day is None or not is_divisible or whole.most_rows <= COMPARED_AT_ONCE:
            return [(whole.query.start, whole.query.end)]
        periods = set(self._new_releases.filter(trade_date=day).values_list("period_start", "period_end"))
        hours = [(start, start + calendar.HOUR) for start in calendar.starts(day)]
        return [(start, end) for start, end in hours if any(first < end and start < last for first, last in periods)]


def _differences(report: Report, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    identity = [column.name for column in _identity(report)]
    unequal = [pl.col(f"{value.name}_before").ne_missing(pl.col(f"{value.name}_after")) for value in _values(report)]
    change = (
        pl.when(pl.col("_before").is_null()).then(pl.lit("added"))
        .when(pl.col("_after").is_null()).then(pl.lit("removed"))
        .when(pl.any_horizontal(False, *unequal)).then(pl.lit("changed"))
    )  # fmt: skip
    paired = before.join(after, on=identity, how="full", coalesce=True, nulls_equal=True)
    return paired.with_columns(change=change).drop_nulls("change").drop("_before", "_after").sort(identity)
