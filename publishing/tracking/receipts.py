"""Warn a submitter at once when a submission has fewer intervals, nodes or owners than expected.

Counting the rows as they pass is cheap, and clears most submissions. Only a period that looks short is then held
against all that is published or waiting, since the submission may be a correction or one part of several.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import polars as pl
from django.db import OperationalError
from django.dispatch import receiver
from django.utils import timezone

from publishing.declare import Report
from publishing.declare.rosters import member_column, roster_of
from publishing.models import Origin
from publishing.staging import Receipt, Terms
from publishing.support.faults import Fault
from publishing.support.fields import Span, union
from publishing.support.signals import submission_begun
from publishing.timeline.declare import Feed
from publishing.timeline.models import Verdict
from publishing.timeline.obligations import steps_of
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK, period_at
from publishing.tracking.evidence import Evidence
from publishing.tracking.expected import expected_members, has_all_of_period_before
from publishing.tracking.presence import intervals_of, members_needed, needed_measures, value_columns
from publishing.tracking.status import MAX_NAMED, Missing, Slot, missing_in_full
from publishing.tracking.verdicts import Verdicts

MAX_PERIODS = 3
"""How many short periods of one report and market are looked into, latest first."""


@dataclass
class Tally:
    """What one submission has for one report and market."""

    counts: dict[datetime, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """By interval start and then by price part, how many members have a value. Other reports have one part."""
    names: list[pl.Series] = field(default_factory=list)

    def by_interval(self, *, every_part: bool) -> Counter[datetime]:
        pick = min if every_part else max
        return Counter({start: pick(parts.values()) for start, parts in self.counts.items()})

    def names_throughout(self, feed: Feed, slots: list[Slot]) -> pl.Series | None:
        """Its members, if every interval of these periods has each of them in full."""
        names, counts = pl.concat(self.names).unique(), self.by_interval(every_part=True)
        starts = [start for slot in slots for start, _ in intervals_of(feed, (slot.start, slot.end))]
        return names if len(names) and all(counts[start] == len(names) for start in starts) else None


class ShortfallCheck:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.tallies: dict[Feed, Tally] = defaultdict(Tally)
        self.verdicts = Verdicts(Rulebook())

    def see(self, report: Report, rows: pl.DataFrame) -> None:
        if not (report.obligations and report.finest_grain.is_fixed and report.measures):
            return
        markets = rows["market"].unique().to_list() if report.markets else [""]
        for market in markets:
            if steps_of(report, market):
                self._count(Feed(report, market), rows.filter(market=market) if len(markets) > 1 else rows)

    def _count(self, feed: Feed, rows: pl.DataFrame) -> None:
        tally, column = self.tallies[feed], member_column(*feed)
        has_any = pl.any_horizontal(pl.col(value_columns(feed)).is_not_null())
        if parts := needed_measures(feed):
            counts = [pl.col(part).count() for part in parts]
        else:
            counts = [(pl.col(column).filter(has_any).n_unique() if column else has_any.any()).alias("values")]
        for row in rows.group_by("interval_start").agg(counts).iter_rows(named=True):
            tally.counts[row.pop("interval_start")].update(row)
        if column:
            tally.names.append(rows.select(pl.col(column).filter(has_any).unique()).to_series())

    def warnings(self, receipt: Receipt) -> list[Fault]:
        try:
            return self._shortfalls(receipt)
        except OperationalError as error:
            # The rows are stored by now, so their receipt must not be lost.
            return [Fault(f"Whether this is all that is expected could not be checked: {error}")]

    def _shortfalls(self, receipt: Receipt) -> list[Fault]:
        waiting = {(outcome.report, outcome.market) for outcome in receipt.outcomes if outcome.status == "held"}
        found = []
        for feed, tally in self.tallies.items():
            is_readable = not self.terms.dry_run and (feed.report.slug, feed.market) not in waiting
            for slot, missing in self._suspects(feed, tally)[-MAX_PERIODS:]:
                if confirmed := self._confirmed(feed, slot, missing, is_readable=is_readable):
                    found.append(Fault(f"{slot} has less than expected. Missing: {confirmed}."))
        return found

    def _suspects(self, feed: Feed, tally: Tally) -> list[tuple[Slot, Missing]]:
        obligation, step = steps_of(*feed)[0]
        periods = sorted({period_at(start, step.period) for start in tally.counts})
        slots = [Slot(obligation, step, *period) for period in periods]
        rules = self.verdicts.rules
        tracking = rules.tracking(obligation, rules.due(obligation, step, slots[-1].start))
        if tracking and feed.report.slug in tracking.without:
            return []
        expected, size = self._expected(feed, slots, tally)
        absent = sorted(expected.difference(pl.concat(tally.names).to_list())) if expected else []
        # Where nothing says that a whole period is owed, some hours or one price component are no surprise.
        is_owed = bool(tracking or size)
        counts = tally.by_interval(every_part=is_owed)
        every_interval = roster_of(*feed).every_interval
        suspects = []
        for slot in slots:
            intervals = [span for span in intervals_of(feed, (slot.start, slot.end)) if is_owed or span[0] in counts]
            if every_interval:
                size = max(size, *(counts[start] for start, _ in intervals))
            needed = members_needed(feed, size)
            gaps = [span for span in intervals if counts[span[0]] < (needed if every_interval else 1)]
            missing = Missing(feed.report.slug, feed.market, union(gaps), [], expected=size)
            if absent and size - len(absent) < needed:
                suspects.append((slot, replace(missing, names=absent[:MAX_NAMED], lacking=len(absent))))
            elif gaps:
                fewest = min((counts[start] for start, _ in gaps if counts[start]), default=size)
                suspects.append((slot, replace(missing, lacking=size - fewest)))
        return suspects

    def _expected(self, feed: Feed, slots: list[Slot], tally: Tally) -> tuple[frozenset[str], int]:
        """The members expected, and how many. Where no listing names them, a count may save reading them."""
        slot, column = slots[0], member_column(*feed)
        period, listings, now = (slot.start, slot.end), self.verdicts.listings, timezone.now()
        if column and not listings.names(feed, period, now):
            start, end = period_at(slot.start - TICK, slot.step.period)
            before = Verdict.objects.filter(report=feed.report.slug, market=feed.market, start=start, end=end)
            if column == "node" and (count := before.filter(stale_at=None).values_list("expected", flat=True).first()):
                return frozenset(), count
            names = tally.names_throughout(feed, slots)
            if names is not None and has_all_of_period_before(feed, period, slot.step.period, names):
                return frozenset(), len(names)
        expected = expected_members(feed, period, slot.step.period, listings, now)
        return expected, len(expected)

    def _confirmed(self, feed: Feed, slot: Slot, missing: Missing, *, is_readable: bool) -> Missing | None:
        period: Span = (slot.start, slot.end)
        if self.terms.replace and not is_readable and missing.lacking and feed.report.is_public:
            return missing  # it will remove what it leaves out
        evidence = Evidence([feed], *period, self.verdicts)
        if evidence.progress(slot.obligation, feed, period, drafts=True, step=slot.step).met_at:
            return None
        if not is_readable:
            return missing
        return missing_in_full(feed, evidence.progress(slot.obligation, feed, period, step=slot.step))


@receiver(submission_begun)
def check_for_shortfalls(terms: Terms, **_: Any) -> ShortfallCheck | None:
    return ShortfallCheck(terms) if terms.origin == Origin.LOADED else None
