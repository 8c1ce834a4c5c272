"""Reports computed from other reports, and republished when an input changes."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime

import polars as pl
from django.db import transaction

from publishing import calendar, gate, ledger, locks
from publishing.declare import OPERATORS, PUBLIC, Report
from publishing.faults import Refused
from publishing.models import Cursor, Origin, Publication
from publishing.query import Query
from publishing.staging import Receipt, Scope, Table, Terms, submit
from publishing.timeline.alerts import raise_alert
from publishing.viewers import SYSTEM

log = logging.getLogger(__name__)
MAX_CAUSES = 3
OPENLY = ([PUBLIC.kind], [OPERATORS.kind])
DERIVATIONS: dict[str, "Derivation"] = {}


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


def derive(derivation: Derivation) -> Derivation:
    if derivation.output.slug in DERIVATIONS:
        raise ValueError(f"{derivation.output.slug} is derived twice.")
    DERIVATIONS[derivation.output.slug] = derivation
    return derivation


def rows_on(report: Report, day: date, **filters: list[str]) -> pl.DataFrame:
    """An input's released rows for a trade date, of every owner and whether or not they have expired."""
    return gate.read(SYSTEM, report, Query.days(day, **filters)).frame()


def republish(derivation: Derivation, day: date | None, reason: str) -> Receipt:
    """Derived rows replace earlier derived rows, under the output's own embargo, and never loaded ones."""
    report = derivation.output
    whole = day is None or report.finest_grain.is_listing
    scope = Scope(report, *((calendar.BEGINNING, calendar.FOREVER) if whole or not day else calendar.day_bounds(day)))
    terms = Terms(submitter=SYSTEM.name, reason=reason, replace=True, origin=Origin.DERIVED, scopes=[scope])
    if derivation.release_at and day:
        terms = replace(terms, release_at=derivation.release_at(day))
    return submit([Table(report, derivation.compute(day or calendar.today()))], terms)


def catch_up() -> None:
    """Follow the ledger until every derivation, and whatever is derived from it, is current."""
    while _one_round():
        pass


def _one_round() -> bool:
    position = ledger.position()
    cursors = dict(Cursor.objects.filter(name__startswith="derive:").values_list("name", "sequence"))
    behind = {slug: cursors.get(f"derive:{slug}", 0) for slug in DERIVATIONS}
    oldest = min(behind.values(), default=position)
    fresh = set(
        Publication.objects.filter(sequence__gt=oldest, sequence__lte=position)
        .values_list("report", flat=True)
        .distinct()
    )
    idle = []
    for slug, derivation in DERIVATIONS.items():
        if behind[slug] >= position:
            continue
        if fresh.isdisjoint(report.slug for report in derivation.inputs):
            idle.append(Cursor(f"derive:{slug}", position))
            continue
        try:
            _follow(derivation, position)
        except Exception:
            # Its cursor stays put, so it is tried again; the other derivations go on.
            log.exception("Could not derive %s", slug)
    Cursor.objects.bulk_create(idle, update_conflicts=True, update_fields=["sequence"], unique_fields=["name"])
    return Publication.objects.filter(sequence__gt=position, origin=Origin.DERIVED).exists()


def _follow(derivation: Derivation, position: int) -> None:
    name, output = f"derive:{derivation.output.slug}", derivation.output
    after = Cursor.objects.filter(name=name).values_list("sequence", flat=True).first() or 0
    news = Publication.objects.filter(
        sequence__gt=after, sequence__lte=position, report__in=[report.slug for report in derivation.inputs]
    )
    causes: dict[date | None, list[Publication]] = defaultdict(list)
    # Deleting an input's history must not take with it what was derived from it.
    for publication in news.exclude(kind=Publication.Kind.PRUNING).defer("series", "covers").order_by("sequence"):
        for day in [None] if output.finest_grain.is_listing else derivation.affects(publication):
            causes[day].append(publication)
    pruned = Publication.objects.filter(kind=Publication.Kind.PRUNING, report__in=[r.slug for r in derivation.inputs])
    for day in pruned.filter(trade_date__in=list(causes)).values_list("trade_date", flat=True).distinct():
        log.warning("%s for %s is left as it is, because some of its inputs were pruned.", output.slug, day)
        del causes[day]
    for day in sorted(causes, key=lambda day: day or date.min):
        with transaction.atomic():
            # Held from reading the inputs to publishing, so that a slow worker cannot publish stale rows.
            locks.take(name)
            try:
                republish(derivation, day, _cause(causes[day]))
            except Refused as refusal:
                raise_alert(f"{name}:{day}:{position}", f"{output.slug} for {day} could not be derived", str(refusal))
    Cursor.objects.update_or_create(name=name, defaults={"sequence": position})


def _cause(causes: list[Publication]) -> str:
    """Says no more of an input than any reader of the output may know: of someone's own rows, only the report."""
    parts = []
    notable = [cause for cause in causes if cause.is_correction or cause.target_id]
    latest = {cause.report: cause for cause in [*causes, *notable]}
    # Corrections first, but only where they may be called that.
    ranked = sorted(latest.items(), key=lambda item: not (item[1] in notable and item[1].owners in OPENLY))
    for slug, publication in ranked[:MAX_CAUSES]:
        verb = "withdrawn" if publication.target_id else "corrected" if publication.is_correction else "published"
        if publication.owners == [PUBLIC.kind]:
            why = f": {publication.reason[:200]}" if publication.reason else ""
            parts.append(f"{slug} was {verb} (publication {publication.sequence}{why})")
        else:
            parts.append(f"{slug} was {verb}" if publication.owners in OPENLY else f"{slug} was updated")
    more = f"; and {len(ranked) - MAX_CAUSES} more inputs" if len(ranked) > MAX_CAUSES else ""
    return f"Derived after {'; '.join(parts)}{more}"
