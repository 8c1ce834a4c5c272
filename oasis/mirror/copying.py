"""One request: fetch it, submit what came, and remember the answer."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, product

import polars as pl
from django.utils import timezone

from oasis.mirror import plan
from oasis.mirror.client import Answered, Client, Failure
from oasis.mirror.feeds import Feed
from oasis.mirror.ledgers import source
from oasis.mirror.plan import ALL_NODES, MAX_DAYS, MAX_NODES, Request
from oasis.models import Period, Upstream
from publishing import calendar, intake
from publishing.declare import Grain
from publishing.intake import files, sources
from publishing.models import Origin
from publishing.staging import Receipt, Table, Terms, submit
from publishing.support.faults import Refused
from publishing.support.fields import Span
from publishing.timeline.times import periods

NO_DATA, TOO_LONG, TOO_OLD, TOO_MANY_NODES, ONE_HOUR_ONLY, BAD_VERSION = 1000, 1004, 1014, 1017, 1018, 1020
REASON = "As published by the source."

Reached = dict[tuple[str, datetime], datetime]
"""For each node and period's start, where its rows end."""


class FoundGridpost(Exception):
    """The server is a Gridpost, whose ledger gives a better copy. Nothing of its reply has been stored."""


@dataclass
class Result:
    request: Request
    receipt: Receipt = field(default_factory=Receipt)
    periods: list[Period] = field(default_factory=list)
    failure: Exception | None = None


@dataclass
class Quirks:
    """What a server has said of a feed so far, so that it need not say it again."""

    most_periods: int = MAX_DAYS
    most_nodes: int = MAX_NODES
    by_hour: bool = False
    bad_versions: set[int] = field(default_factory=set)


class Copier:
    def __init__(
        self,
        upstream: Upstream,
        attempts: int,
        say: Callable[[str], None] = lambda _: None,
        column_map: intake.ColumnMap | None = None,
    ) -> None:
        self.upstream, self.client = upstream, Client(upstream, attempts, say)
        self.column_map = column_map
        self._quirks: dict[Feed, Quirks] = {}

    def copy(self, request: Request) -> Iterator[Result]:
        """One result, or several if the request had to be split."""
        quirks = self._quirks.setdefault(request.feed, Quirks())
        pieces = request.cut(quirks.most_periods, quirks.most_nodes)
        if len(pieces) == 1:
            try:
                yield self._copy(request, quirks)
                return
            except (Failure, Refused) as failure:
                if not (pieces := _instead(request, failure, quirks)):
                    yield Result(request, periods=self._remember(request, failure=failure), failure=failure)
                    return
        for piece in pieces:
            yield from self.copy(piece)

    def _copy(self, request: Request, quirks: Quirks) -> Result:
        asked_at, receipt = timezone.now(), Receipt()
        reached: Reached = {}
        with ExitStack() as stack:
            spans = periods(*request.span, Grain.HOUR) if quirks.by_hour else [request.span]
            uploads = [upload for span in spans for upload in self._download(request, span, quirks, stack)]
            if uploads:
                receipt = self._submit(request, uploads, reached)
        return Result(request, receipt, self._remember(request, asked_at, reached))

    def _download(self, request: Request, span: Span, quirks: Quirks, stack: ExitStack) -> list[intake.Upload]:
        def version() -> int:
            versions = request.feed.versions(of_gridpost=self.upstream.is_gridpost)
            left = [number for number in versions if number not in quirks.bad_versions]
            if not left:
                raise Failure(f"error {BAD_VERSION}: the server knows none of the versions {versions}")
            return left[0]

        def paths() -> list[str]:
            return request.feed.paths(span, request.nodes, version(), of_gridpost=self.upstream.is_gridpost)

        uploads, asked, asked_paths = [], version(), paths()
        for path in asked_paths:
            reply = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            try:
                self.client.fetch(path, reply)
                uploads.append(intake.Upload(request.feed.layouts[0].query, reply))
            except Answered as error:
                # Error 1014 is about the start alone: the later days of a request may be within reach.
                if error.code == BAD_VERSION:
                    quirks.bad_versions.add(asked)
                elif error.code != NO_DATA and (error.code != TOO_OLD or len(request.periods) > 1):
                    raise
        if self.client.was_offered_feed and not self.column_map and source.has_feed(self.upstream):
            raise FoundGridpost
        # A reply may show that the server is to be asked in another way.
        return uploads if paths() == asked_paths else self._download(request, span, quirks, stack)

    def _submit(self, request: Request, uploads: list[intake.Upload], reached: Reached) -> Receipt:
        feed = request.feed

        def tables() -> Iterator[Table]:
            for table in intake.read(uploads, feed.report, self.column_map):
                if table.report is not feed.report:
                    raise Refused(f"The server sent {table.report.slug}, not {feed.report.slug}.")
                _note_reach(request, table.rows, reached)
                yield table

        terms = Terms(
            submitter="mirror",
            origin=Origin.MIRRORED,
            source=self.upstream.url,
            reason=REASON,
            accept_mismatch=True,
            replace=feed.is_whole_truth and not feed.gets_only_aggregates(of_gridpost=self.upstream.is_gridpost),
            checksum=" ".join(map(files.checksum, uploads)),
        )
        found = tables()
        if (first := next((table for table in found if table.rows.height), None)) is None:
            return Receipt()
        return submit(chain([first], found), terms)

    def _remember(
        self,
        request: Request,
        asked_at: datetime | None = None,
        reached: Reached | None = None,
        failure: Exception | None = None,
    ) -> list[Period]:
        """After the rows are stored: a kill between the two costs one request, which then changes nothing."""
        feed, so_far, found = request.feed, plan.known(self.upstream, request.feed, request.nodes, request.span), []
        for node, (start, end) in product(request.nodes, request.periods):
            was = so_far.get((node, (start, end)), Period())
            period = Period(upstream=self.upstream, report=feed.report.slug, market=feed.market, node=node)
            period.start, period.end = start, end
            # Rows stay when upstream stops serving them, as it does after 39 months.
            period.looked_at, period.reached = (
                asked_at or was.looked_at,
                (reached or {}).get((node, start), was.reached),
            )
            if failure:
                period.failures, period.failed_at = was.failures + 1, timezone.now()
                period.error = sources.printable(str(failure).partition("\n")[0][:500])
            found.append(period)
        return Period.objects.bulk_create(
            found,
            update_conflicts=True,
            unique_fields=["upstream", "report", "market", "node", "start"],
            update_fields=["looked_at", "reached", "failures", "failed_at", "error"],
        )


def _instead(request: Request, failure: Exception, quirks: Quirks) -> list[Request]:
    """The smaller requests that might get past a failure."""
    code = failure.code if isinstance(failure, Answered) else None
    half, nodes = -(-len(request.periods) // 2), len(request.nodes)
    is_several = len(request.periods) > 1
    if code == TOO_MANY_NODES and nodes > 1:
        quirks.most_nodes = -(-nodes // 2)
    elif code in (TOO_LONG, ONE_HOUR_ONLY) and is_several:
        quirks.most_periods = half if code == TOO_LONG else 1
    elif code in (TOO_LONG, ONE_HOUR_ONLY) and not (quirks.by_hour or request.feed.is_bundled):
        quirks.most_periods, quirks.by_hour = 1, True
    else:
        # One bad line, or one day too old, should not cost the other days of the request.
        is_local = code == TOO_OLD or (isinstance(failure, Refused) and all(fault.line for fault in failure.faults))
        return request.cut(half, nodes) if is_local and is_several else []
    return [request]


def _note_reach(request: Request, rows: pl.DataFrame, reached: Reached) -> None:
    feed, report = request.feed, request.feed.report
    if "market" in rows:
        rows = rows.filter(pl.col("market").replace(report.market_synonyms) == feed.market)
    node = pl.col("node") if feed.by_node else pl.lit(ALL_NODES)
    if not rows.height:
        return
    if not report.fits_in_days or feed.layouts[0].dated_by:
        for name, span in product(rows.select(node).to_series().unique(), request.periods):
            reached[name, span[0]] = span[1]
        return
    start = pl.col("interval_start")
    ends = (
        rows.select(start, node=node)
        .unique()
        .filter(start.is_between(*request.span, closed="left"))
        .group_by("node", period=calendar.floors(start, feed.period))
        .agg(calendar.ends(start, report.grain_of(feed.market)).max())
    )
    for name, period, end in ends.iter_rows():
        reached[name, period] = max(end, reached.get((name, period), end))
