"""Reports computed from other reports, and republished when an input changes."""

import logging
import time
from collections.abc import Callable, Collection, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import lru_cache

import polars as pl
from django.db import transaction

from publishing import backlog, calendar, gate, ledger, locks, withheld
from publishing.declare import Grain, Report
from publishing.faults import Refused
from publishing.fields import Span
from publishing.locks import Day
from publishing.models import Bundle, Origin, Publication
from publishing.query import Query
from publishing.staging import Receipt, Scope, Table, Terms, submit
from publishing.timeline.alerts import raise_alert
from publishing.timeline.times import TICK, period_at
from publishing.viewers import SYSTEM

log = logging.getLogger(__name__)

DERIVATIONS: dict[str, "Derivation"] = {}


SLOW_SECONDS, REST_SECONDS = 5, 1800
_resting_until: dict[Day, float] = {}


def same_date(publication: Publication) -> Iterable[date | None]:
    return [publication.trade_date]


@dataclass(frozen=True, kw_only=True)
class Derivation:
    output: Report
    inputs: tuple[Report, ...]
    compute: Callable[[date], pl.DataFrame]
    """All the output's rows for a trade date. A listing's are computed whole, whatever the date."""
    affects: Callable[[Publication], Iterable[date | None]] = same_date
    """The output's trade dates that a publication of an input bears on."""
    release_at: Callable[[date], datetime] | None = None
    """Holds a trade date's rows beyond the output's embargo."""
    within: Grain | None = None
    """Each such interval of the output depends on that interval of the inputs alone.

    Only the intervals that a publication touches are then computed, and `rows_on` gives only their rows.
    """
    looks_ahead: timedelta = timedelta(0)
    """How far past such an interval it reads as well."""
    reaches: Callable[[Publication], tuple[date, date]] | None = None
    """The first and last dates that may have drawn on a publication, where `affects` gives fewer."""
    covers: Callable[[date], bool] = lambda _: True
    """Whether this installation derives a date at all."""
    can_wait: bool = False
    """It is held long past its date. So after a slow computation a worker rests, and takes later changes together."""
    withholds: bool = False
    """It leaves out totals that would give away a participant, and says which through `withheld.note`."""

    def span(self, publication: Publication, day: date | None) -> Span:
        """The part of a date that a publication of an input bears on."""
        first, end = self.whole(day)
        source = next((report for report in self.inputs if report.slug == publication.report), None)
        if not (self.within and source and source.fits_in_days):
            return first, end
        start = period_at(publication.period_start - self.looks_ahead, self.within)[0]
        finish = period_at(publication.period_end - TICK, self.within)[1]
        return max(first, start), min(end, finish)

    def whole(self, day: date | None) -> Span:
        if day is None or self.output.finest_grain.is_listing:
            return calendar.BEGINNING, calendar.FOREVER
        return calendar.day_bounds(day)


def derive(derivation: Derivation) -> Derivation:
    if derivation.output.slug in DERIVATIONS:
        raise ValueError(f"{derivation.output.slug} is derived twice.")
    DERIVATIONS[derivation.output.slug] = derivation
    return derivation


_span: ContextVar[Span | None] = ContextVar("span", default=None)


def span_of(day: date) -> Span:
    """The part of a trade date that is being computed."""
    span = _span.get()
    return span if span and calendar.trade_date(span[0]) == day else calendar.day_bounds(day)


def rows_on(report: Report, day: date, **filters: list[str]) -> pl.DataFrame:
    """An input's released rows for a trade date, of every owner and whether or not they have expired."""
    start, end = span_of(day) if report.fits_in_days else calendar.day_bounds(day)
    if report.finest_grain.is_listing and not filters:
        # Every run's derivations read the Master File. Its last ledger entry says whether a kept copy is still good.
        sequence, state = ledger.last_of(report.slug)
        return _listing_on(report, day, min(sequence, ledger.pinned() or sequence), state)
    return gate.read(SYSTEM, report, Query(start=start, end=end, filters=filters)).frame()


@lru_cache(maxsize=16)
def _listing_on(report: Report, day: date, position: int, state: bytes) -> pl.DataFrame:
    return gate.read(SYSTEM, report, replace(Query.days(day), position=position)).frame()


def compute(derivation: Derivation, day: date | None, span: Span) -> Table:
    is_part = span != derivation.whole(day)
    token = _span.set(span if is_part else None)
    try:
        rows = derivation.compute(day or calendar.today())
    finally:
        _span.reset(token)
    if is_part and rows.height:
        rows = rows.filter(pl.col("interval_start").is_between(*span, closed="left"))
    return Table(derivation.output, rows)


@transaction.atomic
def republish(derivation: Derivation, day: date | None, reason: str) -> Receipt:
    """Derived rows replace earlier derived rows, under the output's own embargo, and never loaded ones."""
    _lock((derivation.output.slug, day), wait=True)
    return _republish(derivation, day, derivation.whole(day), reason)


def _republish(derivation: Derivation, day: date | None, span: Span, reason: str) -> Receipt:
    report = derivation.output
    terms = Terms(
        submitter=SYSTEM.name, reason=reason, replace=True, origin=Origin.DERIVED, scopes=[Scope(report, *span)]
    )
    if derivation.release_at and day:
        terms = replace(terms, release_at=derivation.release_at(day))
    with withheld.collecting(report) as left_out:
        table = compute(derivation, day, span)
    if derivation.withholds and day:
        withheld.record(report, day, span, left_out)
    return submit([table], terms)


def _lock(unit: Day, *, wait: bool) -> bool:
    """Held from reading the inputs to publishing, so that a slow worker cannot publish stale rows."""
    name = f"derive:{unit[0]}:{unit[1]}"
    if not locks.take_shared(locks.DERIVING, wait=wait):
        return False
    if wait:
        locks.take(name)
    return wait or locks.try_take(name)


def catch_up(*, only: Collection[str] | None = None, since: date | None = None, wait: bool = True) -> None:
    """Follow the ledger until every derivation, and whatever is derived from it, is current.

    Any number of workers can share this. One that does not `wait` passes by what another has in hand.
    `only` names the reports to work on, and `since` the first trade date.
    """
    failed: set[Day] = set()
    busy: set[Day] = set()
    while True:
        backlog.follow_ledger(DERIVATIONS)
        for unit in backlog.stale_days(DERIVATIONS, only, since):
            derivation = DERIVATIONS[unit[0]]
            if unit in failed or unit in busy or (not wait and time.monotonic() < _resting_until.get(unit, 0)):
                continue
            if any((report.slug, day) in busy for report in derivation.inputs for day in (unit[1], None)):
                busy.add(unit)  # its input is about to change
                continue
            try:
                if _work_on(derivation, unit, wait=wait):
                    break
                busy.add(unit)
            except Exception:
                # It stays stale, so it is tried again; the others go on.
                log.exception("Could not derive %s", unit[0])
                failed.add(unit)
        else:
            return


@transaction.atomic
def _work_on(derivation: Derivation, unit: Day, *, wait: bool) -> bool:
    """Compute one stale part of a trade date. False if another worker has that date."""
    slug, day = unit
    if not _lock(unit, wait=wait):
        return False
    span, causes = backlog.take(unit)
    if span is None:
        return True
    inputs = [report.slug for report in derivation.inputs]
    if day and Bundle.objects.filter(kind=Publication.Kind.PRUNING, report__in=inputs, trade_date=day).exists():
        # Deleting an input's history must not take with it what was derived from it.
        log.warning("%s for %s is left as it is, because some of its inputs were pruned.", slug, day)
        return True
    started = time.monotonic()
    try:
        _republish(derivation, day, span, backlog.cause_of(causes))
    except Refused as refusal:
        latest = causes[-1].sequence if causes else 0
        raise_alert(f"derive:{slug}:{day}:{latest}", f"{slug} for {day} could not be derived", str(refusal))
    if derivation.can_wait and time.monotonic() - started > SLOW_SECONDS:
        _resting_until[unit] = time.monotonic() + REST_SECONDS
    return True
