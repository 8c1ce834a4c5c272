"""Ledger entries by number. Every participant polls for them, so the SQL is compiled once for each reader."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any

from django.db import DEFAULT_DB_ALIAS
from django.db.models import prefetch_related_objects
from django.db.models.sql import Query

from publishing import calendar
from publishing.access import audit
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.gate.access import ledger_for
from publishing.models import Publication
from publishing.models.ledger import SUMMARY
from publishing.support import prepared

FIELDS = (*SUMMARY, "under_review")
PAGE = """
    SELECT * FROM ({visible}) AS visible WHERE bundle_sequence > %s AND sequence > %s {conditions}
    ORDER BY bundle_sequence, sequence LIMIT %s
"""
ONE = "SELECT * FROM ({visible}) AS visible WHERE sequence = %s"


def feed(
    viewer: Viewer, after: int, limit: int, slugs: Sequence[str] = (), day: date | None = None
) -> tuple[list[Publication], bool]:
    """The first entries after a sequence number, each with `under_review`; and whether more follow."""
    visible, params = _visible(viewer)
    filters = {"AND report = ANY(%s::text[])": list(slugs), "AND trade_date = %s": day}
    given = {condition: value for condition, value in filters.items() if value}
    sql = PAGE.format(visible=visible, conditions=" ".join(given))
    found = prepared.run(sql, [*params, after, after, *given.values(), limit + 1])

    entries = [_entry(row) for row in found[:limit]]
    audit.ledger(viewer, entries)
    prefetch_related_objects([entry for entry in entries if entry.target_id], "target")
    if viewer.is_operator:
        prefetch_related_objects(entries, "submission")
    return entries, len(found) > limit


def latest_sequence(viewer: Viewer) -> int:
    """The number of the last entry that the viewer may know of, or 0."""
    return ledger_for(viewer).order_by("-sequence").values_list("sequence", flat=True).first() or 0


def entry(viewer: Viewer, sequence: int) -> Publication | None:
    """One that the viewer may know of. It is not audited: that is for a caller that shows it."""
    if not 0 < sequence < 1 << 62:
        return None
    visible, params = _visible(viewer)
    found = prepared.run(ONE.format(visible=visible), [*params, sequence])
    return _entry(found[0]) if found else None


def _entry(row: Sequence[Any]) -> Publication:
    found = Publication.from_values(dict(zip(FIELDS, row, strict=True)))
    found._state.adding, found._state.db = False, DEFAULT_DB_ALIAS
    return found


def _visible(viewer: Viewer) -> tuple[str, tuple[Any, ...]]:
    return _compiled(viewer, calendar.today(), tuple(REPORTS.values()))


@lru_cache(maxsize=2048)
def _compiled(viewer: Viewer, today: date, reports: object) -> tuple[str, tuple[Any, ...]]:
    """`today` and `reports` only keep the cache true."""
    query: Query = ledger_for(viewer).with_reviews().values(*FIELDS).query
    return query.sql_with_params()
