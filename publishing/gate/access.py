"""Release, audience, owner and retention: always checked as of now."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Any

from django.db.models import Exists, OuterRef, Q

from publishing import calendar, ledger
from publishing.access import audit
from publishing.declare import AfterPublication, Report, Retention, catalogue
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.gate.entries import Entries
from publishing.market import current
from publishing.models import Publication
from publishing.models.ledger import opened_by

READ_COLUMNS = (
    *("id", "sequence", "published_at", "market", "trade_date", "period_start", "period_end"),
    *("series", "deleted_series", "added", "removed", "anchor", "effective_sequence", "effective_at"),
    *("extended", "changed", "known_since"),
)


class NotSignedIn(Exception):
    pass


class Forbidden(Exception):
    pass


def admit(viewer: Viewer, report: Report, filters: Mapping[str, Sequence[Any]] | None = None) -> None:
    """Refuse a viewer outside the report's audiences, or one that names an entity it does not hold."""
    if viewer.may_open(report):
        column = _names_a_stranger(viewer, report, filters or {})
        if column is None:
            return
        refusal: Exception = Forbidden(f"{column} names an entity that you have no grant for.")
    elif viewer.name:
        refusal = Forbidden(f"You are not in the audience of {report.slug}.")
    else:
        refusal = NotSignedIn(f"{report.slug} is private. Sign in, or send Authorization: Bearer TOKEN.")
    audit.refusal(viewer, report, str(refusal))
    raise refusal


def _names_a_stranger(viewer: Viewer, report: Report, filters: Mapping[str, Sequence[Any]]) -> str | None:
    if viewer.reads_all:
        return None
    held = [audience for audience in report.audiences if audience.kind in viewer.rights]
    for audience in report.audiences:
        # Rows held through another audience may rightly name others here, as a trade names its counterparty.
        named = set(filters.get(audience.column or "", ()))
        if held == [audience] and named - set(viewer.entities(audience.kind)):
            return audience.column
    return None


def releases(viewer: Viewer, report: Report) -> Entries:
    """The releases of a report whose rows this viewer may read now."""
    return _releases(viewer, report, _earliest(viewer, report))


def expired(report: Report) -> Entries:
    """The releases, withdrawn ones included, that retention has put out of everyone's reach."""
    found = Entries.shown_to(SYSTEM).filter(report=report.slug, kind=Publication.Kind.RELEASE)
    if report.retention is None:
        return found.none()
    return found.exclude(_retained(report.retention, report.retention.earliest(calendar.today())))


def releases_sql(viewer: Viewer, report: Report) -> tuple[str, tuple[Any, ...]]:
    """`releases` as a subquery, for the statements that every read runs. Compiling it costs more than running it."""
    return _releases_sql(viewer, report, _earliest(viewer, report))


def _earliest(viewer: Viewer, report: Report) -> date | None:
    return report.retention.earliest(calendar.today()) if report.retention and not viewer.is_system else None


def _releases(viewer: Viewer, report: Report, earliest: date | None) -> Entries:
    # The rows of a report that the market has left out stay stored, and nobody reads them.
    found = _owned(viewer).active().filter(report="" if catalogue.is_left_out(report) else report.slug)
    return found.filter(_retained(report.retention, earliest)) if report.retention and earliest else found


@lru_cache(maxsize=2048)
def _releases_sql(viewer: Viewer, report: Report, earliest: date | None) -> tuple[str, tuple[Any, ...]]:
    sql, parameters = _releases(viewer, report, earliest).values(*READ_COLUMNS).query.sql_with_params()
    return sql, parameters


def ledger_for(viewer: Viewer) -> Entries:
    """The ledger entries that this viewer may know of, withdrawals and prunings included."""
    found = _owned(viewer)
    if viewer.reads_all:
        has_all = viewer.is_system or current().reports is None
        return found if has_all else found.filter(report__among=list(REPORTS))
    kinds = frozenset(right for right in viewer.rights if ":" not in right)
    rule = Q(pk__in=[])
    for retention, slugs in _slugs_by_retention(kinds, tuple(REPORTS.values())).items():
        retained = _retained(retention, retention.earliest(calendar.today())) if retention else Q()
        rule |= Q(report__among=slugs) & retained
    if audit.entities_of(viewer):
        # The counts of an entry that rows were reassigned out of would tell its owner of those rows.
        found = found.filter(~Exists(ledger.UNDOINGS.filter(flags__contains=[Publication.Flag.REASSIGNED])))
    return found.filter(rule)


@lru_cache(maxsize=64)
def _slugs_by_retention(kinds: frozenset[str], reports: tuple[Report, ...]) -> dict[Retention | None, list[str]]:
    slugs: dict[Retention | None, list[str]] = defaultdict(list)
    for report in filter(Viewer(keys=kinds).may_open, reports):
        slugs[report.retention].append(report.slug)
    return slugs


def _owned(viewer: Viewer) -> Entries:
    publications = Entries.shown_to(viewer)
    return publications if viewer.reads_all else publications.filter(opened_by(viewer.rights))


def _retained(retention: Retention, earliest: date) -> Q:
    if not isinstance(retention, AfterPublication):
        return Q(trade_date__gte=earliest) | Q(trade_date=None)
    # A date's versions expire together. Otherwise an old value could outlive its own correction.
    fresh = ledger.active_releases().filter(
        Q(trade_date=OuterRef("trade_date")) | Q(trade_date=None),
        report=OuterRef("report"),
        market=OuterRef("market"),
        owners=OuterRef("owners"),
        sole_owner=OuterRef("sole_owner"),
        published_at__gte=calendar.at(earliest),
    )
    return Q(published_at__gte=calendar.at(earliest)) | Q(Exists(fresh))
