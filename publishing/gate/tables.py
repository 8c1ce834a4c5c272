"""Private data that an app keeps in a table of its own, such as bids, passes the same gate as a report's rows.

The app registers the table once, in a module called `table`. The gate then applies owner and retention to every read
of it and audits what is fetched, and reassigning, withdrawal and pruning all reach it:

    OFFERS = gate.register(gate.OwnedTable(model=Offer, title="offers", ...))

    gate.owned(viewer, OFFERS).filter(trade_date=day)
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, NoReturn

from django.db.models import DateTimeField, Q, QuerySet
from django.utils.module_loading import autodiscover_modules

from publishing import calendar, market
from publishing.access import audit
from publishing.declare import SC, Report, Retention
from publishing.declare.audiences import owner_right
from publishing.declare.ownership import Transfer
from publishing.declare.viewers import Viewer
from publishing.gate.access import Forbidden, NotSignedIn
from publishing.gate.audited import Audited, Row

SIGN_IN = "Sign in, or send Authorization: Bearer TOKEN."


@dataclass(frozen=True, kw_only=True, eq=False)
class OwnedTable(Generic[Row]):
    model: type[Row]
    title: str
    """What its rows are called, in the plural."""
    owners: tuple[str, ...] = ("sc",)
    """The fields that hold the codes of the participants who may read a row."""
    dated_by: str
    """The date or instant that retention counts from, and that a repair chooses rows by."""
    else_dated_by: str = ""
    """The same, for a row in which that is empty."""
    retention: Callable[[], Retention] | None = None
    """Without one of their own, its rows last as long as those of its first report, or with no report for good."""
    lasting: Q = field(default_factory=lambda: Q(pk__in=[]))
    """These rows never expire, because they are still in use."""
    reports: tuple[Report, ...] = ()
    """The reports that its rows are published in."""
    move: Callable[[QuerySet[Row], Transfer], list[str]]
    """Takes the wrong owner's rows on a transfer's dates, moves those that it names, and returns each one's name.

    Reassigning takes those names out of the wrong owner's `reports`, and the table publishes them afresh.
    """
    catch_up: Callable[[], None] = lambda: None
    """Follows the ledger and publishes what waits. A repair calls it once it has committed."""

    def before(self, day: date) -> Q:
        found = self._before(self.dated_by, day)
        if self.else_dated_by:
            found |= Q(**{self.dated_by: None}) & self._before(self.else_dated_by, day)
        return found

    def _before(self, name: str, day: date) -> Q:
        is_instant = isinstance(self.model._meta.get_field(name), DateTimeField)
        return Q(**{f"{name}__lt": calendar.at(day) if is_instant else day})

    def expired(self) -> Q:
        if not (self.retention or self.reports):
            return Q(pk__in=[])
        retention = self.retention() if self.retention else self.reports[0].retention
        assert retention, f"{self.title} need a retention."
        return self.before(retention.earliest(calendar.today())) & ~self.lasting

    def held_by(self, codes: Sequence[str]) -> Q:
        return Q(*((f"{name}__in", codes) for name in self.owners), _connector=Q.OR)


_TABLES: dict[type, OwnedTable[Any]] = {}


def register(table: OwnedTable[Row]) -> OwnedTable[Row]:
    _TABLES[table.model] = table
    return table


def owned_tables() -> list[OwnedTable[Any]]:
    autodiscover_modules("table")
    return list(_TABLES.values())


class OwnedRows(Audited[Row]):
    def audit(self, rows: Sequence[Row]) -> None:
        table = _TABLES[self.model]
        codes = (code for row in rows for code in {getattr(row, name) for name in table.owners})
        counts = Counter(owner_right(SC.kind, code) for code in codes)
        audit.items(self.viewer, self.subject or table.title, counts, len(rows))


def owned(viewer: Viewer | None, table: OwnedTable[Row], owner: str = "") -> OwnedRows[Row]:
    """Return the rows that a viewer may read now, of one owner or of all its own. No viewer gets no rows."""
    rows: OwnedRows[Row] = OwnedRows(table.model)
    if viewer is None:
        return rows.none()
    codes = admit_owner(viewer, owner)
    if codes is not None:
        rows = rows.filter(table.held_by(codes))
    if not viewer.is_system:
        rows = rows.exclude(table.expired())
    return rows.read_by(viewer)


def admit_owner(viewer: Viewer, owner: str = "") -> list[str] | None:
    """Return the codes whose rows to show: the one named, or else all the viewer's. None is an operator's "all"."""
    if viewer.reads_all:
        return [owner] if owner else None
    held = viewer.entities(SC.kind)
    if not held:
        refuse(viewer, f"Only a {market.current().participant} can read what it has sent.")
    if owner and owner not in held:
        refuse(viewer, "sc names an entity that you have no grant for.")
    return [owner] if owner else held


def refuse(viewer: Viewer, why: str) -> NoReturn:
    """Call this outside any transaction, or the refusal would take its own record with it."""
    audit.record(viewer, audit.REFUSED, why)
    raise Forbidden(why) if viewer.name else NotSignedIn(f"{why} {SIGN_IN}")
