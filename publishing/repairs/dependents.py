"""Finding the derived versions that drew on what is withdrawn.

Each derived submission keeps the spans that it read and its ledger position, and those say which versions are
candidates. Computing a candidate again, without the withdrawn rows, can only spare it.
"""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

import polars as pl
from django.db import Error, transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from publishing import calendar, derive, ledger
from publishing.declare.catalogue import REPORTS
from publishing.derive import Derivation, withheld
from publishing.models import Bundle, DerivedInput, Draft, Lane, Origin, Publication
from publishing.staging import Table, trials
from publishing.staging.slices import lane_columns
from publishing.support.faults import Refused
from publishing.support.fields import Span, overlap
from publishing.timeline.times import TICK, period_at

log = logging.getLogger(__name__)


class Unchecked(Refused):
    """A fault kept a version from being computed again. It may pass, so it says nothing about the version."""


class Batch(NamedTuple):
    """The derived versions of one report and date that were computed together and released together."""

    published_at: datetime
    submission: int
    report: str
    trade_date: date | None


@dataclass
class Candidates:
    versions: dict[int, Publication] = field(default_factory=dict)
    sources: list[Publication] = field(default_factory=list)
    """The withdrawn publications that they read."""
    undermined: set[Lane] = field(default_factory=set)
    """A later version stores only what changed since an earlier one. In these lanes, that one is withdrawn."""


@dataclass
class Verdict:
    versions: list[Publication]
    differing: set[Lane] = field(default_factory=set)
    digests: dict[Lane, int] = field(default_factory=dict)
    """A hash of each lane's rows as they came out."""
    can_be_derived: bool = True


def batch_of(version: Publication) -> Batch:
    first_published = version.published_at
    if version.effective_sequence:
        first_published = Publication.objects.values_list("published_at", flat=True).get(sequence=version.position)
    return Batch(first_published, version.submission_id, version.report, version.trade_date)


def versions_reading(source: Publication) -> Iterator[Publication]:
    """Yield the derived versions that could have drawn on a publication."""
    later = _derived_after(source)
    yield from later.filter(submission__in=_submissions_reading(source))
    # Earlier releases kept no inputs. Their versions are taken to have read what their derivation now declares.
    unrecorded = later.filter(~Exists(DerivedInput.objects.filter(submission=OuterRef("submission"))))
    for derivation in _derivations_of(source):
        start, end = derivation.span(source, None)
        near = unrecorded.filter(_dates_reached(derivation, source), period_start__lt=end, period_end__gt=start)
        for version in near.filter(report=derivation.output.slug):
            if overlap(version.covers, [derivation.span(source, version.trade_date)]):
                yield version


def versions_resting_on(version: Publication) -> QuerySet[Publication]:
    lane = Q(report=version.report, market=version.market, trade_date=version.trade_date, owners=version.owners)
    return _derived_after(version).filter(lane, covers__overlaps=version.covers)


def drafts_reading(sources: Collection[Publication]) -> list[Draft]:
    """Nobody has seen a derived draft, so each of these is simply made again."""
    pending = Draft.objects.filter(status__in=Draft.PENDING, submission__origin=Origin.DERIVED)
    if not pending.exists():
        return []
    found: set[Draft] = set()
    for source in one_of_each(sources):
        found.update(pending.filter(submission__in=_submissions_reading(source)))
        for derivation in _derivations_of(source):
            unrecorded = pending.filter(submission__inputs=None, report=derivation.output.slug)
            found.update(unrecorded.filter(_dates_reached(derivation, source)))
    return sorted(found, key=lambda draft: draft.pk)


def one_of_each(publications: Collection[Publication]) -> Collection[Publication]:
    """Return the earliest of those that differ only in their owners."""
    newest_first = sorted(publications, key=lambda publication: -publication.position)
    return {shape_of(publication): publication for publication in newest_first}.values()


def shape_of(publication: Publication) -> tuple[object, ...]:
    period = publication.period_start, publication.period_end
    return publication.report, publication.market, publication.trade_date, period


def _submissions_reading(source: Publication) -> QuerySet[DerivedInput, int]:
    end = source.period_end
    if source.report in REPORTS and not REPORTS[source.report].fits_in_days:
        # It may have ended an event or an entry sooner, and so have changed what was read of a later time.
        same_date = Bundle.objects.filter(report=source.report, trade_date=source.trade_date)
        end = same_date.aggregate(last=Max("period_end"))["last"]
    read = DerivedInput.objects.filter(report=source.report, position__gte=source.position)
    return read.filter(start__lt=end, end__gt=source.period_start).values_list("submission", flat=True)


def _derived_after(source: Publication) -> QuerySet[Publication]:
    versions = ledger.active_releases().filter(origin=Origin.DERIVED, sequence__gte=source.position)
    return versions.exclude(effective_sequence__lt=source.position)


def _derivations_of(source: Publication) -> list[Derivation]:
    return [each for each in derive.DERIVATIONS.values() if any(report.slug == source.report for report in each.inputs)]


def _dates_reached(derivation: Derivation, source: Publication) -> Q:
    if derivation.output.finest_grain.is_listing:
        return Q()
    if derivation.reaches:
        return Q(trade_date__range=derivation.reaches(source))
    if source.trade_date is None:
        return Q(trade_date__gte=calendar.trade_date(source.period_start))
    return Q(trade_date__in=list(derivation.affects(source)))


def judge(versions: list[Publication], *, additions: bool) -> Verdict:
    """Compute a batch again from the inputs that stand in this transaction, and compare."""
    derivation = derive.DERIVATIONS.get(versions[0].report)
    if derivation is None or _has_pruned_inputs(derivation, versions[0]):
        return Verdict(versions, can_be_derived=False)
    try:
        with rolled_back():
            table = _computed_again(derivation, versions)
            return Verdict(versions, trials.differing_lanes(versions, table, additions=additions), _digests(table))
    except Unchecked:
        raise
    except Refused:
        return Verdict(versions, can_be_derived=False)


def unaffected(verdict: Verdict) -> set[Lane]:
    """Return the lanes that come out just the same with the withdrawn rows. Call it outside the rehearsal.

    They differ from what was published for another cause, such as a formula that has changed since.
    """
    try:
        with rolled_back():
            before = _digests(_computed_again(derive.DERIVATIONS[verdict.versions[0].report], verdict.versions))
    except Unchecked:
        raise
    except Refused:
        return set()
    return {lane for lane in verdict.differing if before.get(lane) == verdict.digests.get(lane)}


def _has_pruned_inputs(derivation: Derivation, version: Publication) -> bool:
    read = Q(report__in=[report.slug for report in derivation.inputs], trade_date=version.trade_date)
    for each in DerivedInput.objects.filter(submission=version.submission_id):
        read |= Q(report=each.report, period_start__lt=each.end, period_end__gt=each.start)
    return Bundle.objects.filter(read, kind=Publication.Kind.PRUNING).exists()


def _computed_again(derivation: Derivation, versions: Sequence[Publication]) -> Table:
    first = min(versions, key=lambda version: version.position)
    recorded = DerivedInput.objects.filter(submission=first.submission_id).aggregate(last=Max("position"))["last"]
    position = min(first.position - 1, recorded or first.position)
    try:
        with ledger.pinned_at(position), withheld.collecting(derivation.output):
            return derive.compute(derivation, first.trade_date, _span(derivation, versions))
    except (Refused, Error):
        raise
    except Exception as error:
        log.exception("Could not derive %s again for a repair.", first.report)
        raise Unchecked(
            f"{first.report} for {first.trade_date or 'all dates'} could not be checked ({error!r}), so nothing was "
            f"changed. Try again. If the fault stays, withdraw publication {first.position} of that report first."
        ) from error


def _span(derivation: Derivation, versions: Sequence[Publication]) -> Span:
    if not derivation.within:
        return derivation.whole(versions[0].trade_date)
    start = min(version.period_start for version in versions)
    end = max(version.period_end for version in versions)
    return period_at(start, derivation.within)[0], period_at(end - TICK, derivation.within)[1]


def _digests(table: Table) -> dict[Lane, int]:
    report, rows = table.report, table.rows
    digests: dict[Lane, int] = defaultdict(int)
    if rows.is_empty():
        return digests
    day = pl.lit(None) if report.finest_grain.is_listing else calendar.trade_dates(pl.col("interval_start"))
    names = [name for name in lane_columns(report) if name in rows]
    hashed = rows.with_columns(_day=day, _hash=rows.hash_rows().cast(pl.Int128))
    for lane in hashed.group_by("_day", *names).agg(pl.sum("_hash")).iter_rows(named=True):
        market = lane.get("market", next(iter(report.markets), ""))
        digests[report.slug, market, lane["_day"], report.owners_of(lane)] += lane["_hash"]
    return digests


@contextmanager
def rolled_back() -> Iterator[None]:
    with transaction.atomic():
        try:
            yield
        finally:
            transaction.set_rollback(True)
