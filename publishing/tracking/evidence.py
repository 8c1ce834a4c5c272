"""What the ledger, the drafts and the operator's rulings say about a span of time.

Owners are merged away in the database, so nothing built on this can name or count them.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate
from typing import NamedTuple

from django.db.models import Exists, Min, OuterRef, Q

from publishing import calendar
from publishing.calendar import BEGINNING
from publishing.declare.vocabulary import CONGESTION, ENERGY, LMP, LOSS
from publishing.fields import Span, union
from publishing.models import Draft, Publication
from publishing.timeline.declare import Feed, Obligation
from publishing.timeline.models import Ruling
from publishing.timeline.obligations import OBLIGATIONS, is_refreshed
from publishing.timeline.times import TICK

Kind = Ruling.Kind
PRICE_PARTS = (LMP.name, ENERGY.name, CONGESTION.name, LOSS.name)


class Piece(NamedTuple):
    start: datetime
    end: datetime
    at: datetime
    measures: Collection[str] | None = None
    """None stands for all."""


class Pieces:
    """Sorted, so that a period finds its own among a day's hundreds."""

    def __init__(self, pieces: Iterable[Piece] = ()) -> None:
        self.all = sorted(pieces, key=lambda piece: piece.start)
        self.starts = [piece.start for piece in self.all]
        self.reach = list(accumulate((piece.end for piece in self.all), max))

    def within(self, start: datetime, end: datetime) -> list[Piece]:
        near = self.all[bisect_right(self.reach, start) : bisect_left(self.starts, end)]
        return [piece for piece in near if piece.end > start]


@dataclass
class Progress:
    met_at: datetime | None = None
    gaps: list[Span] = field(default_factory=list)
    measures: list[str] = field(default_factory=list)
    """Those it lacks, where it has others."""
    is_empty: bool = False
    """Met only by the operator's word that there is nothing to report."""


def needed_measures(feed: Feed) -> tuple[str, ...]:
    """A price needs its components, which RUC prices do not have. Other measures may rightly be null throughout."""
    if not set(PRICE_PARTS) <= set(feed.report.measure_names) or not feed.report.is_public:
        return ()
    return PRICE_PARTS[:1] if feed.market == "RUC" else PRICE_PARTS


class Evidence:
    def __init__(self, feeds: Collection[Feed], start: datetime, end: datetime) -> None:
        self.start, self.end = start, end
        self.rulings = list(Ruling.objects.filter(start__lt=end, end__gt=start).order_by("pk"))
        # Drafts are read first: one released between the two reads is then seen twice, not missed.
        self._drafted = self._drafts(feeds)
        self._released = self._releases(feeds)
        self._said: dict[tuple[str, Feed, bool], Pieces] = {}

    def _releases(self, feeds: Collection[Feed]) -> dict[tuple[str, str], Pieces]:
        # A pruned release was still published on time. A withdrawn one never was.
        withdrawn = Publication.objects.filter(target=OuterRef("pk"), kind=Publication.Kind.WITHDRAWAL)
        days = calendar.trade_date(self.start), calendar.trade_date(self.end - TICK)
        found = Publication.objects.filter(
            Q(report__in={feed.report.slug for feed in feeds if feed.report.fits_in_days}, trade_date__range=days)
            | Q(report__in={feed.report.slug for feed in feeds if not feed.report.fits_in_days}),
            ~Exists(withdrawn),
            kind=Publication.Kind.RELEASE,
            period_start__lt=self.end,
            period_end__gt=self.start,
        )
        fields = ("report", "market", "covers", "measures")
        refreshed = {feed.report.slug for feed in feeds if is_refreshed(*feed)}
        firsts = found.exclude(report__in=refreshed).values_list(*fields).annotate(Min("published_at"))
        every = found.filter(report__in=refreshed).values_list(*fields, "published_at").distinct()
        return _by_feed([*firsts, *every])

    def _drafts(self, feeds: Collection[Feed]) -> dict[tuple[str, str], Pieces]:
        found = Draft.objects.filter(
            status__in=Draft.PENDING,
            report__in={feed.report.slug for feed in feeds},
            covers__overlaps=[(self.start, self.end)],
        )
        rows = found.values_list("report", "market", "covers", "measures", "release_at", "status").distinct()
        return _by_feed(
            (slug, market, covers, measures, calendar.FOREVER if status == Draft.Status.HELD else at)
            for slug, market, covers, measures, at, status in rows
        )

    def ruled(self, kind: str, period: Span, **facts: str) -> list[Ruling]:
        return [
            ruling
            for ruling in self.rulings
            if ruling.kind == kind
            and ruling.start < period[1]
            and ruling.end > period[0]
            and all(getattr(ruling, name) in ("", value) for name, value in facts.items())
        ]

    def progress(
        self, obligation: Obligation, feed: Feed, period: Span, *, since: datetime = BEGINNING, drafts: bool = False
    ) -> Progress:
        """How far a feed has got, counting what came after `since`; with `drafts`, how far it is set to get."""
        sources = [self._released, self._drafted] if drafts else [self._released]
        report_and_market = (feed.report.slug, feed.market)
        rows: list[Piece] = []
        for source in sources:
            if report_and_market in source:
                rows += source[report_and_market].within(*period)
        statements = self._statements(obligation, feed, is_refresh=since > BEGINNING).within(*period)
        pieces = [piece for piece in rows + statements if piece.at > since]
        pieces.sort(key=lambda piece: piece.at)

        if not feed.report.finest_grain.is_fixed:
            # Events and listings do not fill a period, so anything that bears on it will do.
            return Progress(pieces[0].at, is_empty=not rows) if pieces else Progress(gaps=[period])
        by_measure = {name: _fill(period, pieces, name) for name in needed_measures(feed) or ("",)}
        gaps = union(gap for _, measure_gaps in by_measure.values() for gap in measure_gaps)
        if not gaps:
            met_at = max(filled_at for filled_at, _ in by_measure.values() if filled_at)
            return Progress(met_at, is_empty=not rows)
        lacking = [name for name, (filled_at, _) in by_measure.items() if not filled_at]
        lacks_all = len(lacking) == len(by_measure)
        return Progress(None, gaps, [] if lacks_all else lacking)

    def _statements(self, obligation: Obligation, feed: Feed, *, is_refresh: bool) -> Pieces:
        key = obligation.id, feed, is_refresh
        if key not in self._said:
            whole, slug = (self.start, self.end), feed.report.slug
            found = self.ruled(Kind.NOTHING, whole, obligation=obligation.id, report=slug)
            if feed.market in FAILABLE:
                found += self.ruled(Kind.FAILED, whole, market=FAILABLE[feed.market])
            if is_refresh:
                found += self.ruled(Kind.RESTATED, whole, report=slug, market=feed.market)
            self._said[key] = Pieces(Piece(ruling.start, ruling.end, ruling.made_at) for ruling in found)
        return self._said[key]


RUNS = {obligation.run: obligation.steps[0].period for obligation in OBLIGATIONS.values() if obligation.run}
"""The market runs that can fail, and the period that each one is for."""
FAILABLE = {run: run for run in RUNS} | {"RUC": "DAM"}


def _by_feed(rows: Iterable[tuple[str, str, list[Span], list[str], datetime]]) -> dict[tuple[str, str], Pieces]:
    found: dict[tuple[str, str], list[Piece]] = defaultdict(list)
    for slug, market, covers, measures, at in rows:
        found[slug, market] += [Piece(start, end, at, measures) for start, end in covers]
    return {feed: Pieces(pieces) for feed, pieces in found.items()}


def _fill(period: Span, pieces: Iterable[Piece], measure: str) -> tuple[datetime | None, list[Span]]:
    """When pieces, taken in order, left none of the period uncovered; or else what they left."""
    gaps = [period]
    for piece in pieces:
        if measure and piece.measures is not None and measure not in piece.measures:
            continue
        halves = (half for a, b in gaps for half in ((a, min(b, piece.start)), (max(a, piece.end), b)))
        gaps = [(start, end) for start, end in halves if start < end]
        if not gaps:
            return piece.at, []
    return None, gaps
