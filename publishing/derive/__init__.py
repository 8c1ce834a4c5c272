"""Reports that are computed from other reports, and published again whenever an input changes.

Say that hub prices are derived from nodal prices, and one node's price for 3 August is corrected. `backlog` sees the
new ledger entry and marks the hubs' 3 August as stale. A worker in `catch_up` locks that date, has `computing` run
the `Derivation`, and submits the rows as a replacement. Only the hubs whose price changed get a new version.
"""

import logging
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from datetime import date

from django.db import transaction

from publishing import gate, ledger
from publishing.declare import Report, catalogue, fitting
from publishing.declare.viewers import SYSTEM
from publishing.derive import backlog, waiting, withheld
from publishing.derive.computing import compute, rows_on, span_of
from publishing.derive.derivation import Derivation, same_date
from publishing.models import Bundle, Origin, Publication
from publishing.staging import Receipt, Scope, Terms, submit
from publishing.staging.terms import Input
from publishing.support import locks
from publishing.support.faults import Refused
from publishing.support.fields import Span, union
from publishing.support.locks import Day
from publishing.timeline.alerts import raise_alert

__all__ = [
    "DERIVATIONS",
    "Derivation",
    "catch_up",
    "compute",
    "derive",
    "leading_to",
    "republish",
    "rows_on",
    "same_date",
    "ship",
    "span_of",
]

log = logging.getLogger(__name__)

DERIVATIONS: dict[str, Derivation] = {}
NOT_DERIVED: dict[str, str] = {}
"""Why each report whose derivation ships must be loaded in this market."""
COPIED: list[Callable[[str, date | None], bool]] = []
"""Each says whether a report's date is copied from another installation, which has already derived it."""
_shipped: list[Derivation] = []

SLOW_SECONDS, REST_SECONDS = 5, 1800
_resting_until: dict[Day, float] = {}


def derive(derivation: Derivation) -> Derivation:
    """Have a report follow from others. This takes the place of a derivation that ships."""
    slug = derivation.output.slug
    if left_out := _left_out(derivation):
        raise ValueError(f"The derivation of {slug} needs these in `reports`: {', '.join(left_out)}.")
    if slug in DERIVATIONS and DERIVATIONS[slug] not in _shipped:
        raise ValueError(f"{slug} is derived twice.")
    DERIVATIONS[slug] = derivation
    NOT_DERIVED.pop(slug, None)
    return derivation


def ship(derivation: Derivation) -> bool:
    """Declare a derivation that a market has only if it has all these reports, at the intervals that they ship with."""
    output = derivation.output
    retimed = [report.slug for report in (output, *derivation.inputs) if fitting.is_retimed(report)]
    if catalogue.is_left_out(output):
        return False
    if left_out := _left_out(derivation):
        NOT_DERIVED[output.slug] = f"the market lacks {', '.join(left_out)}"
    elif retimed:
        NOT_DERIVED[output.slug] = f"the intervals of {', '.join(retimed)} are not those that its formula is for"
    elif output.slug in DERIVATIONS:
        raise ValueError(f"{output.slug} is derived twice.")
    else:
        _shipped.append(derive(derivation))
    return output.slug in DERIVATIONS


def _left_out(derivation: Derivation) -> list[str]:
    return [report.slug for report in (derivation.output, *derivation.inputs) if catalogue.is_left_out(report)]


def leading_to(reports: Iterable[Report]) -> set[str]:
    """Return the derived reports among these, and all that those are derived from in turn."""
    slugs: set[str] = set()
    left = list(reports)
    while left:
        slug = left.pop().slug
        if slug in DERIVATIONS and slug not in slugs:
            slugs.add(slug)
            left += DERIVATIONS[slug].inputs
    return slugs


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
    position = ledger.position()
    with ledger.pinned_at(position), gate.recording() as reads, withheld.collecting(report) as left_out:
        table = compute(derivation, day, span)
    # An input that the gate saw no read of may have been asked about through the ledger.
    reads = {source.slug: [span] for source in derivation.inputs} | reads
    inputs = [Input(slug, *read, position) for slug, spans in reads.items() for read in union(spans)]
    if derivation.withholds and day:
        withheld.record(report, day, span, left_out)
    return submit([table], replace(terms, inputs=inputs))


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
        stale = backlog.stale_days(DERIVATIONS, only, since)
        if stale and not wait and not locks.take_shared(locks.DERIVING, wait=False):
            return  # Every date would be found busy, one by one.
        for unit in stale:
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
    """Compute one stale part of a trade date. Return False if another worker has that date, or it must wait."""
    slug, day = unit
    if not _lock(unit, wait=wait):
        return False
    span, causes = backlog.take(unit, waiting.spans_of(derivation, day))
    if span is None:
        return not backlog.is_stale(unit)
    if any(is_copied(slug, day) for is_copied in COPIED):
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
