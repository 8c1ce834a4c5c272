"""The rows that some entries of the source stand for, ready to be submitted."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

import polars as pl
from django.utils import timezone

from oasis.mirror.client import Rejected
from oasis.mirror.ledgers.mending import Owners
from oasis.mirror.ledgers.source import MAX_NAMES_IN_URL, Download, Entry, Source
from oasis.models import SourceDate
from publishing import calendar, intake
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.intake import files
from publishing.models import Origin
from publishing.staging import Scope, Table, Terms
from publishing.staging.slices import lane_columns
from publishing.support.fields import Span

Frames = Callable[[], Iterator[pl.DataFrame]]


@dataclass
class Fetched:
    report: Report
    frames: Frames
    terms: Terms
    times: dict[Entry, datetime] = field(default_factory=dict)
    """The entries that it copies, each with its issue time here."""

    def tables(self) -> Iterator[Table]:
        return (Table(self.report, rows, self.report.slug) for rows in self.frames())


@dataclass
class Fetcher:
    source: Source
    date: SourceDate

    @property
    def report(self) -> Report:
        return REPORTS[self.date.report]

    def span_of(self, entry: Entry) -> Span:
        """A row that is not a fixed part of a day may have moved its end, so its whole date is taken."""
        if self.report.fits_in_days:
            return entry.start, entry.end
        return calendar.day_bounds(entry.trade_date) if entry.trade_date else (calendar.BEGINNING, calendar.FOREVER)

    def changes(self, stack: ExitStack, after: int, entries: Sequence[Entry]) -> Fetched | None:
        """What neighbouring entries added and changed. None if that cannot simply be merged into the copy."""
        path, day = f"/api/v1/changes/{self.report.slug}.parquet", self.date.trade_date
        try:
            reply = self._download(stack, path, after=after, until=entries[-1].sequence, start=day, end=day)
        except Rejected:
            return None
        times = _times(entries)
        by_sequence = {entry.sequence: time for entry, time in times.items()}
        if not self._can_merge(reply, by_sequence):
            return None

        def frames() -> Iterator[pl.DataFrame]:
            for rows in self._own(reply):
                values = {name: f"{name}_after" for name in self.report.schema if f"{name}_after" in rows}
                issued = pl.col("publication").replace_strict(by_sequence, return_dtype=calendar.INSTANT)
                yield rows.select(*self.report.order, **values, known_since=issued)

        return Fetched(self.report, frames, self._terms(reply, entries[0].reason), times)

    def _can_merge(self, reply: Download, sequences: Collection[int]) -> bool:
        """A merge removes no row and no value, and it replaces a group whole."""
        stored = {"added"} if self.report.grouped else {"added", "changed"}
        previous = pl.DataFrame()
        for rows in self._own(reply):
            emptied = [
                pl.col(name).is_not_null() & pl.col(f"{name.removesuffix('_before')}_after").is_null()
                for name in rows.columns
                if name.endswith("_before") and name not in self.report.schema
            ]
            if not (set(rows["change"].unique()) <= stored and set(rows["publication"].unique()) <= set(sequences)):
                return False
            if rows.select(pl.any_horizontal(False, *emptied).any()).item():
                return False
            if self.report.grouped:
                members = pl.concat([previous, rows.select(*self.report.order, "member")], how="diagonal")
                opens = pl.struct(self.report.order).is_first_distinct()
                if (
                    members.with_columns(_opens=opens)
                    .slice(previous.height)
                    .filter("_opens", pl.col("member") > 1)
                    .height
                ):
                    return False
                previous = members.tail(1)
        return True

    def state_after(self, stack: ExitStack, entries: Sequence[Entry]) -> Fetched:
        """The whole truth for entries that differ only in their owners, as they left it."""
        first, times = entries[0], _times(entries)
        known_at = first.known_since if first.known_since != first.published_at else None
        owners = {entry.owners for entry in entries}
        found = self.state(stack, owners, self.span_of(first), first.published_at, known_at)
        return replace(found, terms=replace(found.terms, reason=first.reason, known_since=times[first]), times=times)

    def state(
        self,
        stack: ExitStack,
        owners: Collection[Owners],
        span: Span,
        as_of: datetime,
        known_at: datetime | None = None,
    ) -> Fetched:
        report, day = self.report, self.date.trade_date
        window = {"start": calendar.iso(span[0]), "end": calendar.iso(span[1])} if day else {}
        moments = {"as_of": calendar.iso(as_of), "known_at": known_at and calendar.iso(known_at)}
        reply = self._download(stack, f"/api/v1/{report.section}/{report.slug}.parquet", **window, **moments)
        markets = [self.date.market] if self.date.market else []
        terms = replace(
            self._terms(reply, ""),
            replace=True,
            scopes=[Scope(report, *span, markets=markets, owners=each) for each in owners],
            replaces_only={"node": self.date.nodes} if self.date.nodes else {},
        )
        return Fetched(report, partial(self._of_owners, reply, owners), terms)

    def _of_owners(self, reply: Download, owners: Collection[Owners]) -> Iterator[pl.DataFrame]:
        columns = lane_columns(self.report)
        for rows in self._own(reply):
            known = rows.select(name for name in self.report.schema if name in rows)
            if not columns:
                yield known
                continue
            lanes = rows.select(columns).unique()
            wanted = lanes.filter([self.report.owners_of(lane) in owners for lane in lanes.iter_rows(named=True)])
            yield known.join(wanted, on=columns, how="semi", maintain_order="left")

    def _download(self, stack: ExitStack, path: str, **parameters: object) -> Download:
        if 0 < len(self.date.nodes) <= MAX_NAMES_IN_URL:
            try:
                return self.source.download(stack, path, market=self.date.market, node=self.date.nodes, **parameters)
            except Rejected:
                pass  # The source refuses a node that has no rows, as after a withdrawal.
        return self.source.download(stack, path, market=self.date.market, **parameters)

    def _own(self, reply: Download) -> Iterator[pl.DataFrame]:
        """A reply may also hold other nodes, and long rows that began on earlier dates. A reset has no node."""
        for rows in reply.frames():
            tests = [pl.col("node").is_in(self.date.nodes).fill_null(value=True)] if self.date.nodes else []
            tests += [pl.col("trade_date") == self.date.trade_date] if self.date.trade_date else []
            if (own := rows.filter(True, *tests)).height:
                yield own

    def _terms(self, reply: Download, reason: str) -> Terms:
        return Terms(
            submitter="mirror",
            origin=Origin.MIRRORED,
            source=self.source.upstream.url,
            reason=reason,
            accept_mismatch=True,
            checksum=files.checksum(intake.Upload(self.report.slug, reply.file)),
        )


def _times(entries: Sequence[Entry]) -> dict[Entry, datetime]:
    """The source's clock may be ahead of this one."""
    now = timezone.now()
    return {entry: min(entry.known_since, now) for entry in entries}
