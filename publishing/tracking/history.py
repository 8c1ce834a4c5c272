"""What the ledger says of some feeds' periods, with the owners of each submission merged."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from django.db.models import Exists, Max, Q, Subquery, Sum
from django.db.models.functions import Coalesce

from publishing import calendar
from publishing.ledger import UNDOINGS
from publishing.models import Origin, Publication
from publishing.support.fields import Span
from publishing.timeline.declare import Feed
from publishing.timeline.times import TICK

READABLE_FROM = Coalesce("effective_at", "published_at")


class Release(NamedTuple):
    covers: list[Span]
    measures: list[str]
    at: datetime
    origin: str
    withdrawn_at: datetime | None
    is_pruned: bool
    sequence: int
    added: int
    extended: int
    changed: int
    removed: int

    def overlaps(self, period: Span) -> bool:
        return any(start < period[1] and end > period[0] for start, end in self.covers)

    @property
    def revises(self) -> bool:
        return bool(self.extended or self.changed or self.removed)

    @property
    def is_derived(self) -> bool:
        return self.origin == Origin.DERIVED


def releases_in(spans: Mapping[Feed, list[Span]], position: int | None = None) -> dict[Feed, list[Release]]:
    """In order of sequence, withdrawn ones included."""
    found: dict[Feed, list[Release]] = defaultdict(list)
    if not spans:
        return found
    rows = Publication.objects.filter(_within(spans), kind=Publication.Kind.RELEASE)
    if position is not None:
        rows = rows.filter(sequence__lte=position)
    merged = (
        rows.annotate(
            at=READABLE_FROM,
            withdrawn_at=Subquery(UNDOINGS.filter(kind=Publication.Kind.WITHDRAWAL).values("published_at")[:1]),
            is_pruned=Exists(UNDOINGS.filter(kind=Publication.Kind.PRUNING)),
        )
        .values_list("report", "market", "covers", "measures", "at", "origin", "withdrawn_at", "is_pruned")
        .annotate(Max("sequence"), Sum("added"), Sum("extended"), Sum("changed"), Sum("removed"))
    )
    feeds = {(feed.report.slug, feed.market): feed for feed in spans}
    for slug, market, *facts in merged:
        if (slug, market) in feeds:
            found[feeds[slug, market]].append(Release(*facts))
    for releases in found.values():
        releases.sort(key=lambda release: release.sequence)
    return found


def _within(spans: Mapping[Feed, list[Span]]) -> Q:
    slugs = defaultdict(set)
    for feed, own in spans.items():
        for span in own:
            slugs[span, feed.report.fits_in_days].add(feed.report.slug)
    rule = Q(pk__in=[])
    for ((start, end), fits_in_days), reports in slugs.items():
        overlapping = Q(report__in=reports, period_start__lt=end, period_end__gt=start)
        if fits_in_days:
            overlapping &= Q(trade_date__range=(calendar.trade_date(start), calendar.trade_date(end - TICK)))
        rule |= overlapping
    return rule
