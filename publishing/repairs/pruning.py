"""Deleting published rows for good."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Exists, Q, QuerySet

from publishing import gate, ledger, store
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.models import Publication, Restatement, RestatementPart
from publishing.store.points import Selection
from publishing.support import locks


def releases_to_prune(report: Report, before: date | None) -> QuerySet[Publication]:
    """Return those of the trade dates before one or, with none, those that have expired."""
    pruned = ledger.UNDOINGS.filter(kind=Publication.Kind.PRUNING)
    stored = gate.ledger_for(SYSTEM).filter(~Exists(pruned), report=report.slug, kind=Publication.Kind.RELEASE)
    if before is not None:
        return stored.filter(trade_date__lt=before)
    return gate.expired(report).filter(~Exists(pruned))


def rows_to_prune(slugs: Collection[str], before: date | None) -> list[tuple[gate.OwnedTable[Any], QuerySet[Any]]]:
    """Return the same of the apps' own tables: those published in one of some reports or, with none, all."""
    found = []
    for table in gate.owned_tables():
        if not slugs or any(report.slug in slugs for report in table.reports):
            rows = table.model._default_manager.filter(table.before(before) if before else table.expired())
            found.append((table, rows.exclude(table.lasting)))
    return found


@transaction.atomic
def prune(targets: Sequence[Publication], *, reason: str, submitter: str) -> list[Publication]:
    """Delete releases' rows for good. Their ledger rows stay, and each gains a later one that says so."""
    by_report: dict[str, list[Publication]] = defaultdict(list)
    for target in targets:
        by_report[target.report].append(target)
    locks.take(locks.REPAIRING)
    locks.take_days((target.report, target.trade_date) for target in targets)
    prunings = ledger.undoing(targets, Publication.Kind.PRUNING, reason=reason, submitter=submitter)
    for slug, publications in by_report.items():
        days = list({publication.trade_date for publication in publications})
        store.erase(REPORTS[slug], Selection(days, [publication.pk for publication in publications]))
    _forget_restatements(targets)
    ledger.append(prunings)
    return prunings


def _forget_restatements(targets: Sequence[Publication]) -> None:
    """Those of the targets, and those that only repeated them."""
    ids, lanes = {target.pk for target in targets}, {target.lane for target in targets}
    near = Restatement.objects.filter(
        Q(trade_date__in={target.trade_date for target in targets}) | Q(trade_date=None),
        report__in={target.report for target in targets},
    )
    anchors = [
        found.anchor for found in near if found.anchor in ids or (found.lane in lanes and not found.changed_lane)
    ]
    RestatementPart.objects.filter(anchor__in=anchors).delete()
    Restatement.objects.filter(anchor__in=anchors).delete()
