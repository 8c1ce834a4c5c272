"""Work out one feed's verdicts from its rows: which intervals are whole, and since when."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import cache

from django.utils import timezone

from publishing.calendar import Grain
from publishing.declare.audiences import owner_right
from publishing.declare.rosters import member_column, roster_of
from publishing.support.fields import Span, union
from publishing.timeline.declare import Feed
from publishing.timeline.models import Ruling, Verdict
from publishing.timeline.obligations import obligations_of, steps_of
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK, period_at, periods
from publishing.tracking.expected import Listings, period_before
from publishing.tracking.history import Release
from publishing.tracking.presence import NODE_SHARE, Assessment, Presence, intervals_of, needed_measures

NODE_PERIODS_AT_ONCE = 12
"""Keeps a day of every node's five-minute prices from being in memory at once."""


def last_due(rules: Rulebook, feed: Feed, period: Span) -> datetime:
    """The feed's last deadline for a period or, if it has none, the period's end."""
    dues = [rules.due(obligation, step, period_at(period[0], step.period)[0]) for obligation, step in steps_of(*feed)]
    return max(dues, default=period[1])


def rights_of(feed: Feed, names: set[str]) -> set[str]:
    """The rights that open these members' rows. Empty unless the members are owners."""
    return {owner_right(kind, name) for kind in owner_kinds(feed) for name in names}


@cache
def owner_kinds(feed: Feed) -> tuple[str, ...]:
    """The kinds of entity that the feed's members are, if they are its owners."""
    column = member_column(*feed)
    return tuple(audience.kind for audience in feed.report.audiences if column and audience.column == column)


class CoverageReader:
    def __init__(self, feed: Feed, grain: Grain, position: int, rules: Rulebook, listings: Listings) -> None:
        self.feed, self.grain, self.position = feed, grain, position
        self.rules, self.listings = rules, listings
        self._made: dict[Span, Verdict] = {}

    def verdicts(self, releases: Mapping[Span, list[Release]], old: Mapping[Span, Verdict]) -> dict[Span, Verdict]:
        """For periods that have had a release. `old` holds the verdicts that have gone out of date."""
        for chunk in self._chunks(list(releases)):
            start, end = chunk[0][0], chunk[-1][1]
            if member_column(*self.feed) and not self.listings.names(self.feed, chunk[0], timezone.now()):
                start = period_at(start - TICK, self.grain)[0]
            self._span = start, end
            self._rows = Presence.read(self.feed, self._span, position=self.position)
            for period in chunk:
                self._made[period] = self._verdict(period, releases[period], old.get(period))
        return self._made

    def _chunks(self, wanted: list[Span]) -> Iterator[list[Span]]:
        for span in union(wanted):
            adjoining = list(periods(*span, self.grain))
            size = NODE_PERIODS_AT_ONCE if member_column(*self.feed) == "node" else len(adjoining)
            for first in range(0, len(adjoining), size):
                yield adjoining[first : first + size]

    def _verdict(self, period: Span, releases: list[Release], old: Verdict | None) -> Verdict:
        standing = [release for release in releases if not release.withdrawn_at]
        due = last_due(self.rules, self.feed, period)
        verdict = Verdict(
            report=self.feed.report.slug,
            market=self.feed.market,
            start=period[0],
            end=period[1],
            position=self.position,
            node_share=NODE_SHARE.get(),
            # Who is expected is fixed at the deadline, or by the first rows if they come later.
            expected_as_of=max(due, min((release.at for release in standing), default=due)),
            released_at=sorted({release.at for release in standing}),
            is_derived=any(release.is_derived for release in standing),
        )
        if any(release.is_pruned for release in standing):
            _without_rows(verdict, standing, old)
            return verdict

        expected = self._expected(period, verdict)
        found = self._rows.assess(period, expected)
        self._describe(verdict, period, expected, found)
        verdict.not_before = self._not_before(verdict, expected, releases, due, old)
        if found.whole:
            is_continued = old and not any(release.withdrawn_at for release in releases)
            since = self._whole_since(period, expected, found, standing, old if is_continued else None)
            verdict.whole_since = max(since, verdict.not_before or since)
        return verdict

    def _describe(self, verdict: Verdict, period: Span, expected: frozenset[str], found: Assessment) -> None:
        lacking = set().union(*(self._rows.lacking[start] for start, _ in found.gaps))
        verdict.gaps = union(found.gaps)
        verdict.measures = [name for name in needed_measures(self.feed) if name in lacking]
        verdict.expected = len(expected)
        verdict.absent = sorted(found.absent)
        names = self._rows.names(period)
        verdict.has_values = bool(names or lacking)
        if not self.feed.report.is_public:
            if roster_of(*self.feed).every_interval:
                names.intersection_update(*(self._rows.members[start] for start, _ in intervals_of(self.feed, period)))
            verdict.owners_served = "\n".join(sorted(rights_of(self.feed, names)))

    def _expected(self, period: Span, verdict: Verdict) -> frozenset[str]:
        roster, as_of = roster_of(*self.feed), verdict.expected_as_of
        # Derived awards are as complete as their inputs, whoever had some the day before.
        if not member_column(*self.feed) or (verdict.is_derived and not roster.every_interval):
            return frozenset()
        if listed := self.listings.names(self.feed, period, as_of):
            return listed
        names = self._names(period, as_of)
        before: Span | None = period_at(period[0] - TICK, self.grain)
        earlier = self._names(before, as_of) if before else set()
        if not earlier:
            before = period_before(self.feed, period, self.grain)
            earlier = self._names(before, as_of) if before else set()
        if before and roster.every_interval:
            earlier |= self._still_owed(before)
        return frozenset(names | earlier)

    def _names(self, period: Span, as_of: datetime) -> set[str]:
        is_at_hand = self._span[0] <= period[0] and not self._rows.changed_after(period, as_of)
        rows = self._rows if is_at_hand else Presence.read(self.feed, period, position=self.position, as_of=as_of)
        return rows.names(period)

    def _still_owed(self, before: Span) -> set[str]:
        """A short period does not lower what is expected of the next, unless the operator said that it was right."""
        report, market = self.feed.report.slug, self.feed.market
        stored = Verdict.objects.filter(report=report, market=market, start=before[0], end=before[1], stale_at=None)
        verdict = self._made.get(before) or stored.first()
        if not verdict or not verdict.absent:
            return set()
        accepted = Ruling.objects.filter(
            kind=Ruling.Kind.NOTHING,
            report=report,
            obligation__in=[obligation.id for obligation in obligations_of(*self.feed)],
            start__lt=before[1],
            end__gt=before[0],
        )
        return set() if accepted.exists() else set(verdict.absent)

    def _whole_since(
        self, period: Span, expected: frozenset[str], found: Assessment, releases: list[Release], old: Verdict | None
    ) -> datetime:
        """A row carries the time of its last change, so step back through revisions while the intervals stay whole."""
        since = max(found.whole.values())
        while any(release.revises and release.at >= since for release in releases):
            if old and old.whole_since and not old.gaps and since <= old.released_at[-1]:
                return min(since, old.whole_since)
            rows = Presence.read(self.feed, period, position=self.position, as_of=since - TICK)
            earlier = rows.assess(period, expected).whole
            if not earlier.keys() >= found.whole.keys():
                break
            since = max(earlier[interval] for interval in found.whole)
        return since

    def _not_before(
        self, verdict: Verdict, expected: frozenset[str], releases: list[Release], due: datetime, old: Verdict | None
    ) -> datetime | None:
        """A gap that something other than new rows has closed was closed only then, however old the rows are."""
        needed = set(needed_measures(self.feed))
        times = [old.not_before] if old else []
        for release in releases:
            blanks_values = release.changed and not (release.measures and needed <= set(release.measures))
            if release.withdrawn_at and release.at <= due and (release.removed or blanks_values):
                times.append(release.withdrawn_at)
        if old and union([*verdict.gaps, *old.gaps]) != verdict.gaps:
            fresh = [release for release in releases if release.sequence > old.position and not release.withdrawn_at]
            if not fresh or not expected.issuperset(old.absent):
                times.append(old.stale_at or timezone.now())
        return max(filter(None, times), default=None)


def _without_rows(verdict: Verdict, releases: list[Release], old: Verdict | None) -> None:
    """Pruned rows were still published. The last look at them stands or, failing that, what the ledger recorded."""
    if old:
        for name in ("gaps", "measures", "expected", "absent", "has_values", "owners_served", "whole_since"):
            setattr(verdict, name, getattr(old, name))
        if set(old.released_at) <= set(verdict.released_at):
            return
    gaps = [(verdict.start, verdict.end)]
    verdict.whole_since = None
    for release in releases:
        left = without(gaps, release.covers) if release.measures else gaps
        if left != gaps:
            gaps, verdict.whole_since, verdict.has_values = left, release.at, True
    verdict.gaps = union([*gaps, *(old.gaps if old else ())])


def without(spans: list[Span], taken: list[Span]) -> list[Span]:
    for first, last in taken:
        halves = (half for start, end in spans for half in ((start, min(end, first)), (max(start, last), end)))
        spans = [(start, end) for start, end in halves if start < end]
    return spans
