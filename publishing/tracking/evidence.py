"""What the published rows, the drafts and the operator's rulings say about a span of time."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from django.utils import timezone

from publishing import calendar, derive
from publishing.calendar import BEGINNING
from publishing.declare.rosters import roster_of
from publishing.models import Draft, Withheld
from publishing.support.fields import Span, clip, overlap, union
from publishing.timeline.declare import Feed, Obligation, Step
from publishing.timeline.models import Ruling, Verdict
from publishing.timeline.obligations import RUN_OF_MARKET, is_refreshed, obligations_of
from publishing.timeline.rules import Rulebook, grace
from publishing.timeline.times import TICK
from publishing.tracking import presence
from publishing.tracking.coverage import rights_of, without
from publishing.tracking.expected import expected_members
from publishing.tracking.history import releases_in
from publishing.tracking.inputs import inputs_of, is_taken_in
from publishing.tracking.presence import intervals_of, members_needed, needed_measures
from publishing.tracking.verdicts import Part, Verdicts

Kind = Ruling.Kind
PRICE_PARTS = presence.PRICE_PARTS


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
    is_accepted: bool = False
    """Its rows fall short, and the operator said that they are all there is."""
    verdict: Verdict | None = None
    is_derived: bool = False
    short_inputs: list[str] = field(default_factory=list)
    is_being_derived: bool = False
    """An input is whole, and the derivation has yet to take it in."""


class Waiting(NamedTuple):
    """A draft."""

    covers: list[Span]
    measures: list[str]
    owners: list[str]
    rows: int
    goes_out: datetime


@dataclass
class Grounds:
    """What one status was judged on. It stays true until one of these spans changes, or until a time."""

    spans: set[tuple[tuple[str, str], datetime, datetime]] = field(default_factory=set)
    """Each has its report and market."""
    until: datetime = calendar.FOREVER

    def add(self, feed: Feed, start: datetime, end: datetime) -> None:
        self.spans.add(((feed.report.slug, feed.market), start, end))

    def end_at(self, instant: datetime) -> None:
        self.until = min(self.until, instant)

    def hold(self, changes: Mapping[tuple[str, str], list[Span]], now: datetime) -> bool:
        if now > self.until:
            return False
        for feed, start, end in self.spans:
            if feed in changes and any(first < end and last > start for first, last in changes[feed]):
                return False
        return True


def whole_days(start: datetime, end: datetime) -> Span:
    return calendar.at(calendar.trade_date(start)), calendar.day_bounds(calendar.trade_date(end - TICK))[1]


class Evidence:
    """Whatever a method consults, it must add to `grounds`, or a status that is remembered could go stale."""

    def __init__(
        self, feeds: Collection[Feed], start: datetime, end: datetime, verdicts: Verdicts | None = None
    ) -> None:
        self.start, self.end, self.now = start, end, timezone.now()
        self.feeds = feeds
        self.verdicts = verdicts or Verdicts(Rulebook())
        self.grounds = Grounds()
        # A five-minute total may rest on a daily input, and so on what was said of any hour of that day.
        self._days = whole_days(start, end)
        self.rulings = list(Ruling.objects.filter(start__lt=self._days[1], end__gt=self._days[0]).order_by("pk"))
        # Drafts are read first: one released between the two reads is then seen twice, not missed.
        self._drafted = self._drafts()
        self._said: dict[tuple[str, Feed, bool], Pieces] = {}
        self._members: dict[tuple[Part, datetime], frozenset[str]] = {}

    @cached_property
    def _handed_in(self) -> dict[Feed, Pieces]:
        """For events and refreshes, which only a submission shows. A pruned release counts, but no withdrawn one."""
        feeds = [feed for feed in self.feeds if is_refreshed(*feed) or not feed.report.finest_grain.is_fixed]
        found = releases_in({feed: [(self.start, self.end)] for feed in feeds})
        pieces: dict[Feed, Pieces] = defaultdict(Pieces)
        for feed, releases in found.items():
            valued = [r for r in releases if not r.withdrawn_at and (r.measures or not feed.report.measures)]
            pieces[feed] = Pieces(Piece(*span, r.at, r.measures) for r in valued for span in r.covers)
        return pieces

    @cached_property
    def _withheld(self) -> dict[tuple[str, str], list[Span]]:
        days = calendar.trade_date(self.start), calendar.trade_date(self.end - TICK)
        slugs = [slug for slug, derivation in derive.DERIVATIONS.items() if derivation.withholds]
        found = Withheld.objects.filter(report__in=slugs, trade_date__range=days)
        spans: dict[tuple[str, str], list[Span]] = defaultdict(list)
        for slug, market, covers in found.values_list("report", "market", "covers").distinct():
            spans[slug, market] += covers
        return spans

    def _drafts(self) -> dict[tuple[str, str], list[Waiting]]:
        found = Draft.objects.filter(
            status__in=Draft.PENDING,
            report__in={feed.report.slug for feed in self.feeds},
            covers__overlaps=[(self.start, self.end)],
        )
        rows = found.values_list("report", "market", "covers", "measures", "owners", "rows", "release_at", "status")
        drafts = defaultdict(list)
        for slug, market, covers, measures, owners, count, release_at, status in rows:
            goes_out = calendar.FOREVER if status == Draft.Status.HELD else release_at
            drafts[slug, market].append(Waiting(covers, measures, owners, count, goes_out))
        return drafts

    def has_drafts(self, feed: Feed, period: Span) -> bool:
        return any(overlap(draft.covers, [period]) for draft in self._drafts_in(feed, period))

    def _drafts_in(self, feed: Feed, period: Span) -> list[Waiting]:
        drafts = self._drafted.get((feed.report.slug, feed.market), [])
        near = [draft for draft in drafts if draft.covers[0][0] < period[1] and draft.covers[-1][1] > period[0]]
        if near:
            # A draft can be changed or cancelled without a trace in the ledger.
            self.grounds.end_at(BEGINNING)
        return near

    def _verdict(self, part: Part) -> Verdict | None:
        verdict = self.verdicts.of(part)
        # Who is expected in a period depends on the periods before it.
        self.grounds.add(part.feed, BEGINNING if verdict else part.period[0], part.period[1])
        return verdict

    def _expected(self, part: Part, as_of: datetime) -> frozenset[str]:
        self.grounds.add(part.feed, BEGINNING, part.period[1])
        if (part, as_of) not in self._members:
            self._members[part, as_of] = expected_members(
                part.feed, part.period, part.grain, self.verdicts.listings, as_of
            )
        return self._members[part, as_of]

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
        self, obligation: Obligation, feed: Feed, period: Span, *,
        since: datetime = BEGINNING, drafts: bool = False, step: Step | None = None,
    ) -> Progress:  # fmt: skip
        """How far a feed has got, counting what came after `since`; with `drafts`, how far it is set to get."""
        self.grounds.add(feed, *period)
        said = self._statements(obligation.id, feed, is_refresh=since > BEGINNING).within(*period)
        ahead = [piece for piece in said if piece.at > self.now]
        said = [piece for piece in said if piece.at <= self.now]
        step = step or next(step for step in obligation.steps if not step.markets or feed.market in step.markets)
        part = Part(feed, step.period, period)
        waiting = self._waiting(part) + self._waiting_with_withheld(part) + ahead if drafts else []

        if not feed.report.finest_grain.is_fixed:
            # Events and listings do not fill a period, so anything that bears on it will do.
            rows = self._handed_in[feed].within(*period)
            times = [piece.at for piece in rows + said + waiting if piece.at > since]
            return Progress(min(times), is_empty=not rows) if times else Progress(gaps=[period])

        found = self._of_rows(part, self._statements(obligation.id, feed).within(*period), waiting)
        if found.met_at and since > BEGINNING:
            pieces = self._handed_in[feed].within(*period) + said + waiting
            refreshed_at, found.gaps = _fill(period, [piece for piece in pieces if piece.at > since])
            found.met_at = refreshed_at and max(found.met_at, refreshed_at)
        if found.met_at and not waiting:
            due = self.verdicts.rules.due(obligation, step, period[0]) + grace(step)
            self._wait_for_inputs(part, found, due, said)
        return found

    def _of_rows(self, part: Part, said: list[Piece], waiting: list[Piece]) -> Progress:
        verdict, period = self._verdict(part), part.period
        said = [piece for piece in said if piece.at <= self.now]
        whole = []
        if verdict and verdict.whole_since:
            whole = [Piece(*span, verdict.whole_since) for span in without([period], verdict.gaps)]
        withheld = self._withheld_in(part, verdict)
        met_at, gaps = _fill(period, whole + withheld + said + waiting)
        has_values = bool(withheld or (verdict and verdict.has_values))
        return Progress(
            met_at,
            gaps,
            measures=verdict.measures if verdict and gaps else [],
            is_empty=bool(met_at) and not has_values,
            is_accepted=bool(met_at) and has_values and not _fill(period, whole + withheld)[0],
            verdict=verdict,
            is_derived=bool(withheld or (verdict and verdict.is_derived)),
        )

    def _withheld_in(self, part: Part, verdict: Verdict | None) -> list[Piece]:
        """A total that is withheld for privacy counts as published with the rest of it, or else with its inputs."""
        if verdict and not verdict.gaps:
            return []
        spans = self._withheld_spans(part)
        if not spans:
            return []
        times = verdict.released_at[:1] if verdict else []
        if not times:
            # Where the rest is still waiting, nothing can be read yet.
            spans = without(spans, union((piece.start, piece.end) for piece in self._waiting_with_withheld(part)))
            inputs = (each for parts in inputs_of(self.verdicts.rules, part, calendar.FOREVER) for each in parts)
            times = [found.released_at[0] for found in map(self._verdict, inputs) if found and found.released_at]
        return [Piece(*span, min(times)) for span in spans] if times else []

    def _withheld_spans(self, part: Part) -> list[Span]:
        slug = part.feed.report.slug
        derivation = derive.DERIVATIONS.get(slug)
        if not (derivation and derivation.withholds):
            return []
        return clip(union(self._withheld[slug, part.feed.market]), *part.period)

    def _waiting_with_withheld(self, part: Part) -> list[Piece]:
        """The drafts of intervals in which some totals are withheld. They rightly have fewer rows than expected."""
        return [
            Piece(*span, draft.goes_out)
            for withheld in self._withheld_spans(part)
            for draft in self._drafts_in(part.feed, withheld)
            for span in clip(draft.covers, *withheld)
        ]

    def _wait_for_inputs(self, part: Part, found: Progress, due: datetime, said: list[Piece]) -> None:
        """Derived rows are only as whole as what they were derived from, unless the operator says otherwise."""
        if not (found.met_at and found.is_derived):
            return
        inputs = inputs_of(self.verdicts.rules, part, due)
        self.verdicts.fetch(each for parts in inputs for each in parts)
        times = [found.met_at]
        for parts in inputs:
            if taken_in := self._taken_in(part, found, parts, due):
                times.append(taken_in)
            else:
                found.short_inputs.append(f"{parts[0].feed.report.slug} {parts[0].feed.market}".strip())
        by_rows = None if found.short_inputs else max(times)
        by_word, _ = _fill(part.period, said)
        found.met_at = min(filter(None, [by_rows, by_word and max(by_word, found.met_at)]), default=None)
        found.is_accepted |= bool(found.met_at and found.short_inputs)

    def _taken_in(self, output: Part, found: Progress, parts: list[Part], due: datetime) -> datetime | None:
        """When the derived rows first reflected the whole of one input. None if they do not yet."""
        assert found.met_at
        verdicts = [verdict for part in parts if (verdict := self._verdict(part))]
        releases = sorted(at for verdict in verdicts for at in verdict.released_at)
        if not (releases and releases[0] <= max(due, found.met_at)) and not self._is_owed(parts[0], due):
            return BEGINNING
        times = [self._input_whole_at(part, due) for part in parts]
        if not all(times):
            return None
        whole_at = max(filter(None, times))
        if whole_at <= found.met_at:
            return whole_at
        next_input = next((at for at in releases if at > whole_at), calendar.FOREVER)
        outputs = found.verdict.released_at if found.verdict else []
        derived = [at for at in outputs if whole_at <= at < next_input]
        if whole_at in releases and derived:
            return derived[0]
        # The last of the input may have changed nothing in the output.
        if is_taken_in(output.feed.report, parts[0].feed.report, whole_at, output.period):
            return whole_at
        found.is_being_derived = True
        self.grounds.end_at(BEGINNING)
        return None

    def _is_owed(self, part: Part, due: datetime) -> bool:
        """Whether a daily input that has not begun is one that this market has."""
        if part.grain.seconds or not obligations_of(*part.feed):
            return False
        return bool(self._expected(part, due))

    def _input_whole_at(self, part: Part, due: datetime) -> datetime | None:
        names = [obligation.id for obligation in obligations_of(*part.feed)] or [""]
        said = [piece for name in names for piece in self._statements(name, part.feed).within(*part.period)]
        found = self._of_rows(part, said, [])
        verdict = found.verdict
        if not found.met_at and verdict and not verdict.absent and not roster_of(*part.feed).every_interval:
            # An hour with no awards takes nothing from a total.
            found.met_at = verdict.whole_since
        self._wait_for_inputs(part, found, due, said)
        return found.met_at

    def _waiting(self, part: Part) -> list[Piece]:
        """What the drafts would add. Nothing, if they are plainly too few to complete the period."""
        feed = part.feed
        drafts = [draft for draft in self._drafts_in(feed, part.period) if draft.measures or not feed.report.measures]
        if not drafts:
            return []
        needed = set(needed_measures(feed))
        if feed.report.finest_grain.is_fixed:
            verdict = self._verdict(part)
            has_parts = (set(verdict.measures) if verdict else needed) <= {m for d in drafts for m in d.measures}
            if not (has_parts and self._are_enough(part, drafts, verdict)):
                return []
        return [Piece(*span, draft.goes_out) for draft in drafts for span in draft.covers]

    def _are_enough(self, part: Part, drafts: list[Waiting], verdict: Verdict | None) -> bool:
        feed = part.feed
        if verdict and verdict.has_values:
            owed, spare = set(verdict.absent), verdict.expected - members_needed(feed, verdict.expected)
        else:
            owed = set(self._expected(part, self.now))
            spare = len(owed) - members_needed(feed, len(owed))
        if rights := rights_of(feed, owed):
            return rights <= {owner for draft in drafts for owner in draft.owners}
        spans = union(span for draft in drafts for span in draft.covers)
        intervals = sum(len(intervals_of(feed, span)) for span in spans)
        return sum(draft.rows for draft in drafts) >= (len(owed) - max(spare, 0)) * intervals

    def _statements(self, obligation: str, feed: Feed, *, is_refresh: bool = False) -> Pieces:
        key = obligation, feed, is_refresh
        if key not in self._said:
            whole, slug = self._days, feed.report.slug
            found = self.ruled(Kind.NOTHING, whole, obligation=obligation, report=slug, market=feed.market)
            if feed.market in RUN_OF_MARKET:
                found += self.ruled(Kind.FAILED, whole, market=RUN_OF_MARKET[feed.market])
            if is_refresh:
                found += self.ruled(Kind.RESTATED, whole, report=slug, market=feed.market)
            self._said[key] = Pieces(Piece(ruling.start, ruling.end, ruling.made_at) for ruling in found)
        return self._said[key]


def _fill(period: Span, pieces: Iterable[Piece]) -> tuple[datetime | None, list[Span]]:
    """When pieces, taken in order of time, left none of the period uncovered; or else what they left."""
    gaps = [period]
    for piece in sorted(pieces, key=lambda piece: piece.at):
        gaps = without(gaps, [(piece.start, piece.end)])
        if not gaps:
            return piece.at, []
    return None, gaps
