"""The audit trail. Operators see all of it, and an entity's administrators the events that name it as an owner."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import polars as pl
from django.contrib.auth.models import User
from django.utils import timezone

from publishing import calendar
from publishing.access.addresses import customer_of
from publishing.access.models import AuditEvent, Entity
from publishing.declare import PUBLIC, Report
from publishing.declare.audiences import owner_right
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.models import Publication
from publishing.support import prepared

READ = "read"
REFUSED = "refused"
SIGN_IN_FAILED = "sign-in failed"
MAX_CHARACTERS = 2000
FEW_ROWS = 1000
# An operator by account too, since a download may narrow one's viewer to one entity. The console has no account.
RECORD = """
    INSERT INTO access_auditevent AS known
        (at, actor, by_operator, address, action, report, detail, filters, rows, owners, shares, repeat_key)
    VALUES (
        %(at)s, %(actor)s::text,
        %(by_operator)s OR EXISTS (SELECT FROM auth_user WHERE username = %(actor)s AND is_staff),
        %(address)s, %(action)s, %(report)s, %(detail)s, %(filters)s, %(rows)s, %(owners)s::text[], %(shares)s::jsonb,
        %(repeat_key)s::bytea
    )
    ON CONFLICT (repeat_key) WHERE repeat_key IS NOT NULL DO UPDATE SET times = known.times + 1, last_at = excluded.at
    RETURNING id, by_operator
"""
COMPLETE = "UPDATE access_auditevent SET rows = %s, owners = %s::text[], shares = %s::jsonb WHERE id = %s"
RECORD_READS = """
    INSERT INTO access_auditevent
        (at, actor, by_operator, address, action, report, detail, filters, rows, owners, shares)
    SELECT
        at, actor, by_operator OR EXISTS (SELECT FROM auth_user WHERE username = actor AND is_staff),
        address, action, report, detail, filters, rows, owners, shares
    FROM jsonb_populate_recordset(NULL::access_auditevent, %s::jsonb)
"""
READ_FIELDS = ("at", "actor", "by_operator", "address", "action", "report", "detail", "filters", "rows", "owners")

_unwritten: ContextVar[list[AuditEvent] | None] = ContextVar("unwritten", default=None)
has_refused = ContextVar("has_refused", default=False)
"""Whether the request under way has a refusal on the trail."""


@dataclass
class Tally:
    """The rows that a reading has given, in all and by owner."""

    report: Report
    rows: int = 0
    shares: Counter[str] = field(default_factory=Counter)

    def add(self, frame: pl.DataFrame) -> None:
        self.rows += frame.height
        for audience in self.report.audiences:
            if audience.column:
                for code, rows in _counts(frame[audience.column]):
                    self.shares[owner_right(audience.kind, code)] += rows
            else:
                self.shares[audience.kind] += frame.height


def _counts(codes: pl.Series) -> Iterable[tuple[str, int]]:
    return Counter(codes.to_list()).items() if len(codes) < FEW_ROWS else codes.value_counts().iter_rows()


def record(
    viewer: Viewer,
    action: str,
    detail: str = "",
    *,
    report: str = "",
    owners: Iterable[Entity | str] | None = None,
    filters: str = "",
    rows: int | None = None,
    shares: dict[str, int] | None = None,
) -> AuditEvent:
    """`detail` is shown to the administrators of `owners`: by default none, or a refused participant's entities."""
    if action == REFUSED:
        has_refused.set(True)
    if owners is None:
        owners = entities_of(viewer) if action == REFUSED and not viewer.is_operator else []
    values = {
        "at": timezone.now(),
        "actor": viewer.name,
        "by_operator": viewer.is_operator,
        "address": viewer.address,
        "action": action,
        "report": _storable(report),
        "detail": _storable(detail),
        "filters": _storable(filters),
        "rows": rows,
        "owners": sorted(map(str, owners)),
    }
    if action == READ and (unwritten := _unwritten.get()) is not None:
        unwritten.append(AuditEvent(shares=shares or {}, **values))
        return unwritten[-1]
    if not viewer.name and action in (REFUSED, SIGN_IN_FAILED):
        values["repeat_key"] = _repeat_key(values)
    [(pk, values["by_operator"])] = prepared.run(
        RECORD, {"repeat_key": None, **values, "shares": json.dumps(shares or {})}
    )
    event = AuditEvent(pk=pk, shares=shares or {}, **values)
    event._state.adding = False
    return event


@contextmanager
def together() -> Iterator[None]:
    """Write all the reads inside in one statement, at the end. This is for a page, of which nothing leaves sooner."""
    events: list[AuditEvent] = []
    token = _unwritten.set(events)
    try:
        yield
    finally:
        _unwritten.reset(token)
        if events:
            rows = [{name: getattr(event, name) for name in (*READ_FIELDS, "shares")} for event in events]
            prepared.run(RECORD_READS, [json.dumps(rows, default=str)])


def _repeat_key(values: dict[str, Any]) -> bytes:
    """Anyone can be refused as often as they like, so the same refusal of one caller has one row for each day."""
    day, caller = calendar.trade_date(values["at"]), customer_of(values["address"])
    same = [str(day), caller, values["action"], values["report"], values["detail"], values["owners"]]
    return hashlib.blake2b(json.dumps(same).encode(), digest_size=16).digest()


def about(by: Viewer, user: User, action: str, detail: str = "") -> None:
    """An event in an account's life, for the trail of each entity that it holds."""
    whose = "" if by.name == user.username else f"account {user.username}"
    record(by, action, ", ".join(filter(None, [whose, detail])), owners=Entity.objects.filter(grants__user=user))


def refusal(viewer: Viewer, report: Report, why: str) -> None:
    record(viewer, REFUSED, why, report=report.slug)


@contextmanager
def reading(viewer: Viewer, report: Report, query: Query) -> Iterator[Tally]:
    """Recorded before the first row leaves, so that a download cut short is still on the trail."""
    tally = Tally(report)
    if report.is_public or viewer.is_system:
        yield tally
        return
    asked = _asked_for(viewer, report, query)
    filters = "; ".join(f"{name}={','.join(map(str, values))}" for name, values in query.filters.items())
    event = record(viewer, READ, _period(query), report=report.slug, owners=asked, filters=filters)
    try:
        yield tally
    finally:
        shares = _shares(viewer, asked, tally.shares)
        event.rows, event.owners, event.shares = tally.rows, sorted(shares), shares
        if event.pk:
            prepared.run(COMPLETE, [event.rows, event.owners, json.dumps(shares), event.pk])


def ledger(viewer: Viewer, shown: Iterable[Publication]) -> None:
    """Ledger rows hold counts and reasons, so showing a private one is a read. A poll that finds none is not."""
    private = [publication for publication in shown if PUBLIC.kind not in publication.owners]
    if not private or viewer.is_system:
        return
    counts = Counter(key for publication in private for key in publication.owners)
    held = [right for right in entities_of(viewer) if counts[right] or counts[right.partition(":")[0]]]
    shares = _shares(viewer, held, counts)
    record(viewer, READ, "the ledger", owners=shares, rows=len(private), shares=shares)


def items(viewer: Viewer, subject: str, counts: Counter[str], total: int) -> None:
    """Record that rows of an owned table were shown. `counts` has how many of them each owner has."""
    if total:
        shares = _shares(viewer, [right for right in entities_of(viewer) if counts[right]], counts)
        record(viewer, READ, subject, owners=shares, rows=total, shares=shares)


def names(viewer: Viewer, report: Report, query: Query, column: str) -> None:
    """A listing of a private report's key values, given without its rows."""
    if not report.is_public:
        record(viewer, READ, f"names of {column}", report=report.slug, owners=_asked_for(viewer, report, query))


def entities_of(viewer: Viewer) -> list[str]:
    return [right for right in viewer.rights if ":" in right]


def _shares(viewer: Viewer, held: Iterable[str], counts: Counter[str]) -> dict[str, int]:
    """A row may have two owners. One that the reader does not act for is told only of an operator's reading."""
    shares = {right: counts[right] or counts[right.partition(":")[0]] for right in held}
    return shares | {right: rows for right, rows in counts.items() if ":" in right and viewer.is_operator}


def _asked_for(viewer: Viewer, report: Report, query: Query) -> set[str]:
    """The viewer's entities that the query can draw on."""
    return {
        owner_right(audience.kind, code)
        for audience in report.audiences
        for code in viewer.entities(audience.kind)
        if code in query.filters.get(audience.column or "", [code])
    }


def _period(query: Query) -> str:
    bounds = {"from": query.start, "to": query.end, "as of": query.as_of}
    given = {word: at for word, at in bounds.items() if at and calendar.BEGINNING < at < calendar.FOREVER}
    return " ".join(f"{word} {calendar.iso(at)}" for word, at in given.items()) or "all dates"


def _storable(text: str) -> str:
    text = text.replace("\x00", "\\0").encode(errors="backslashreplace").decode()
    return text if len(text) <= MAX_CHARACTERS else f"{text[:MAX_CHARACTERS]}… ({len(text):,} characters)"
