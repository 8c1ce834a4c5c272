"""Keep each period's verdict, and work it out again only when the ledger touches it.

Any reader may do that work, so a status is right without a worker. None waits for another: a reader that cannot take
the lock stores nothing.
"""

import secrets
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from django.db import transaction
from django.db.models import Max, Q
from django.utils import timezone

from publishing import ledger
from publishing.calendar import Grain
from publishing.declare.rosters import ROSTERS
from publishing.models import Bundle, Cursor, Fact, Publication
from publishing.support import locks
from publishing.support.fields import Span, union
from publishing.timeline.declare import Feed
from publishing.timeline.models import Verdict
from publishing.timeline.rules import Rulebook
from publishing.tracking.coverage import CoverageReader
from publishing.tracking.expected import Listings
from publishing.tracking.history import Release, releases_in
from publishing.tracking.presence import NODE_SHARE

LOCK = CURSOR = "verdicts"
RECONSIDERED = "verdicts:reconsidered"
"""This fact changes whenever verdicts go out of date without an entry in the ledger."""
IDENTITY = ("report", "market", "start", "end")


class Part(NamedTuple):
    """One period of one feed."""

    feed: Feed
    grain: Grain
    period: Span


class Change(NamedTuple):
    start: datetime
    end: datetime
    at: datetime
    sequence: int


@dataclass
class Changes:
    """The ledger's entries after some position, by report and market."""

    by_feed: dict[tuple[str, str], list[Change]]

    @classmethod
    def between(cls, after: int, position: int) -> "Changes":
        by_feed = defaultdict(list)
        if after < position:
            entries = Bundle.objects.filter(sequence__gt=after, sequence__lte=position)
            kinds = (Publication.Kind.RELEASE, Publication.Kind.WITHDRAWAL)
            merged = entries.filter(kind__in=kinds).values_list(
                "report", "market", "period_start", "period_end", "published_at"
            )
            for slug, market, *facts in merged.annotate(Max("sequence")):
                by_feed[slug, market].append(Change(*facts))
        return cls(dict(by_feed))

    def last_touch(self, verdict: Verdict) -> datetime | None:
        """When the verdict's rows last changed or, until they are fixed, the members expected of it."""
        own = self.by_feed.get((verdict.report, verdict.market), [])
        earlier = [change for change in own if change.start < verdict.end]
        of_rows = [change for change in earlier if change.end > verdict.start]
        of_members = [*earlier, *self._of_listings.get(verdict.report, [])]
        touching = of_rows + [change for change in of_members if change.at <= verdict.expected_as_of]
        return max((change.at for change in touching if change.sequence > verdict.position), default=None)

    def candidates(self) -> Q:
        rule = Q(pk__in=[])
        for (slug, market), changes in self.by_feed.items():
            is_near = Q(start__lt=max(change.end for change in changes))
            is_open = Q(expected_as_of__gte=min(change.at for change in changes))
            rule |= Q(is_near | is_open, report=slug, market=market, end__gt=min(change.start for change in changes))
        for slug, changes in self._of_listings.items():
            rule |= Q(report=slug, expected_as_of__gte=min(change.at for change in changes))
        return rule

    @cached_property
    def _of_listings(self) -> dict[str, list[Change]]:
        """By the report whose members they name."""
        found: dict[str, list[Change]] = {}
        for (slug, _), roster in ROSTERS.items():
            for listing in roster.listings:
                if changes := self.by_feed.get((listing.report.slug, "")):
                    found[slug] = [*found.get(slug, []), *changes]
        return found


class Verdicts:
    """As of one ledger position, so make one for each piece of work."""

    def __init__(self, rules: Rulebook) -> None:
        self.rules, self.listings = rules, Listings()
        self._known: dict[Part, Verdict | None] = {}

    def of(self, part: Part) -> Verdict | None:
        """None if nothing has been published for it."""
        if part not in self._known:
            self.fetch([part])
        return self._known[part]

    def fetch(self, parts: Iterable[Part]) -> None:
        """Asking for many at once shares the queries."""
        wanted = {_identity(part): part for part in parts if part not in self._known}
        if not wanted:
            return
        changes, stale = self._changes, {}
        for verdict in Verdict.objects.filter(_stored(wanted.values())):
            if part := wanted.get((verdict.report, verdict.market, verdict.start, verdict.end)):
                verdict.stale_at = changes.last_touch(verdict) or verdict.stale_at
                is_outdated = verdict.node_share != NODE_SHARE.get() and timezone.now() <= verdict.expected_as_of
                if verdict.stale_at or is_outdated:
                    stale[part] = verdict
                else:
                    self._known[part] = verdict
        unsettled = [part for part in wanted.values() if part not in self._known]
        made = self._work_out(unsettled, stale)
        self._known |= dict.fromkeys(unsettled) | made
        if made:
            follow_ledger(list(made.values()))

    @cached_property
    def _position(self) -> int:
        return ledger.position()

    @cached_property
    def _changes(self) -> Changes:
        """Those that the stored verdicts have not yet been marked for."""
        cursor = _cursor()
        return Changes.between(self._position if cursor is None else cursor, self._position)

    def _work_out(self, parts: list[Part], stale: dict[Part, Verdict]) -> dict[Part, Verdict]:
        wanted: dict[tuple[Feed, Grain], list[Span]] = defaultdict(list)
        spans: dict[Feed, list[Span]] = defaultdict(list)
        for feed, grain, period in parts:
            wanted[feed, grain].append(period)
            spans[feed].append(period)
        releases = releases_in({feed: union(own) for feed, own in spans.items()}, self._position)
        made = {}
        for (feed, grain), periods in wanted.items():
            by_period = _by_period(releases[feed], sorted(periods))
            old = {period: stale[part] for period in by_period if (part := Part(feed, grain, period)) in stale}
            reader = CoverageReader(feed, grain, self._position, self.rules, self.listings)
            for period, verdict in reader.verdicts(by_period, old).items():
                made[Part(feed, grain, period)] = verdict
        return made


def follow_ledger(fresh: list[Verdict] | None = None) -> None:
    """Store fresh verdicts, and mark all that the ledger has touched since the last call or since they were made."""
    fresh = fresh or []
    with transaction.atomic():
        if not locks.try_take(LOCK):
            return
        position, cursor = ledger.position(), _cursor()
        values = [field.name for field in Verdict._meta.concrete_fields if field.name not in ("id", *IDENTITY)]
        Verdict.objects.bulk_create(
            fresh, update_conflicts=True, update_fields=values, unique_fields=IDENTITY, batch_size=500
        )
        after = min([position if cursor is None else cursor, *(verdict.position for verdict in fresh)])
        changes = Changes.between(after, position)
        touched = defaultdict(list)
        for verdict in Verdict.objects.filter(changes.candidates()).only(*IDENTITY, "position", "expected_as_of"):
            if at := changes.last_touch(verdict):
                touched[at].append(verdict.pk)
        for at, ids in touched.items():
            Verdict.objects.filter(pk__in=ids).update(stale_at=at)
        if cursor != position:
            Cursor.objects.update_or_create(name=CURSOR, defaults={"sequence": position})


def reconsider_after(slugs: Iterable[str], end: datetime) -> None:
    """An accepted shortfall lowers what is expected of the later periods that are not yet due. Needs a transaction."""
    locks.take(LOCK)
    now = timezone.now()
    Verdict.objects.filter(report__in=slugs, start__gte=end, expected_as_of__gte=now).update(stale_at=now)
    Fact.write(RECONSIDERED, secrets.token_hex(8))


def _cursor() -> int | None:
    return Cursor.objects.filter(name=CURSOR).values_list("sequence", flat=True).first()


def _identity(part: Part) -> tuple[str, str, datetime, datetime]:
    return part.feed.report.slug, part.feed.market, *part.period


def _stored(parts: Iterable[Part]) -> Q:
    slugs, periods = defaultdict(set), defaultdict(set)
    for feed, grain, period in parts:
        slugs[grain].add(feed.report.slug)
        periods[grain].add(period)
    rule = Q(pk__in=[])
    for grain, own in periods.items():
        for start, end in union(own):
            rule |= Q(report__in=slugs[grain], end__gt=start, end__lte=end)
    return rule


def _by_period(releases: list[Release], periods: list[Span]) -> dict[Span, list[Release]]:
    """`periods` are in order. Those with no release are left out."""
    starts, ends = [start for start, _ in periods], [end for _, end in periods]
    found = defaultdict(list)
    for release in releases:
        first, last = bisect_right(ends, release.covers[0][0]), bisect_left(starts, release.covers[-1][1])
        for period in filter(release.overlaps, periods[first:last]):
            found[period].append(release)
    return dict(found)
