"""From the source's feed to the dates that are due. Nothing is copied here, so one bad date holds up no other."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from oasis.mirror.ledgers.source import MAX_NAMES_IN_URL, Entry, Source
from oasis.models import SourceDate, Upstream
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.support import locks

FEW_DATES = 31
"""So few are asked of the feed one by one, which spares reading years of it."""


@dataclass(frozen=True)
class Wanted:
    """An empty list stands for all."""

    reports: list[str]
    markets: list[str]
    nodes: list[str]
    first: date
    last: date = date.max

    @property
    def private_reports(self) -> list[str]:
        return [slug for slug in self.reports if not REPORTS[slug].is_public]

    def has(self, slug: str, market: str) -> bool:
        if slug not in (self.reports or REPORTS) or slug not in REPORTS or REPORTS[slug].generate:
            return False
        return not (self.markets and market) or market in self.markets

    def takes(self, entry: Entry) -> bool:
        """A listing comes whole, and a month or an event comes if it reaches into the dates."""
        if entry.kind not in ("release", "withdrawal") or not self.has(entry.report, entry.market):
            return False
        return entry.trade_date is None or (entry.trade_date <= self.last and entry.end > calendar.at(self.first))

    def nodes_of(self, slug: str) -> list[str]:
        return self.nodes if "node" in REPORTS[slug].key_names else []


def require_known(source: Source, wanted: Wanted) -> None:
    """Have the source itself say at once if it lacks a report or a node, or will not take the token."""
    source.page(0, wanted.reports, limit=1)
    by_node = [REPORTS[slug] for slug in wanted.reports if wanted.nodes_of(slug)]
    if len(by_node) == 1:
        path = f"/api/v1/{by_node[0].section}/{by_node[0].slug}.json"
        source.json(path, node=wanted.nodes[:MAX_NAMES_IN_URL], limit=1)


def scan_all(source: Source, wanted: Wanted, *, doubts: bool = False) -> list[SourceDate]:
    """For a single run. Return the dates that are due, newest first. `doubts` has them all checked afresh."""
    upstream = source.upstream
    furthest = upstream.dates.aggregate(position=Max("position"))["position"]
    if furthest and (kept := source.page(furthest, limit=1).kept_up_to) is not None:
        doubt_after(upstream, kept)

    by_day = bool(wanted.reports) and all(REPORTS[slug].fits_in_days for slug in wanted.reports)
    is_few = by_day and (wanted.last - wanted.first).days < FEW_DATES
    days: list[date | None] = [*calendar.dates(wanted.first, wanted.last)] if is_few else [None]
    seen: set[int] = set()
    for day in days:
        for page in source.pages(0, wanted.reports, day):
            seen |= mark(upstream, wanted, page.entries)

    def is_wanted(known: SourceDate) -> bool:
        in_dates = known.trade_date is None or wanted.first <= known.trade_date <= wanted.last
        return in_dates and wanted.has(known.report, known.market) and known.nodes == wanted.nodes_of(known.report)

    if doubts:
        upstream.dates.filter(pk__in=seen).update(due_at=timezone.now(), is_in_doubt=True)
    due = upstream.dates.exclude(due_at=None).order_by("-trade_date", "pk")
    return [known for known in due if known.pk in seen or is_wanted(known)]


@transaction.atomic
def mark(upstream: Upstream, wanted: Wanted, entries: Iterable[Entry]) -> set[int]:
    """Make due the dates that some entries are news to. Return the ids of all the dates that they are of."""
    latest = {
        (entry.report, entry.market, entry.trade_date): entry.sequence for entry in entries if wanted.takes(entry)
    }
    if latest:
        locks.take(f"dates of upstream {upstream.pk}")
    seen = set()
    for (slug, market, day), sequence in latest.items():
        known, _ = upstream.dates.get_or_create(report=slug, market=market, trade_date=day, nodes=wanted.nodes_of(slug))
        upstream.dates.filter(pk=known.pk, position__lt=sequence).update(due_at=timezone.now())
        seen.add(known.pk)
    return seen


def doubt_after(upstream: Upstream, kept: int) -> None:
    """The source went back to this entry, so what was copied of later ones may be gone."""
    upstream.dates.filter(position__gt=kept).update(due_at=timezone.now(), is_in_doubt=True)
    upstream.dates.filter(entries__sequence__gt=kept).update(due_at=timezone.now(), is_in_doubt=True)
