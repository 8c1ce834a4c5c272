"""What the repairs do to the tables that apps register with the gate."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import QuerySet

from publishing import calendar, gate
from publishing.declare.ownership import Transfer, ownerships_of
from publishing.repairs.cutting import Cut
from publishing.store import dictionary

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Moved:
    table: gate.OwnedTable[Any]
    names: list[str]
    """The resource or trade of each row."""


def move(transfer: Transfer) -> list[Moved]:
    moved = [Moved(table, table.move(rows, transfer)) for table, rows in _rows_of_wrong_owner(transfer)]
    return [each for each in moved if each.names]


def _rows_of_wrong_owner(transfer: Transfer) -> list[tuple[gate.OwnedTable[Any], QuerySet[Any]]]:
    found = []
    for table in gate.owned_tables():
        if len(table.owners) == len(transfer.wrong):
            rows = table.model._default_manager.filter(**dict(zip(table.owners, transfer.wrong, strict=True)))
            if transfer.first and transfer.last:
                rows = rows.filter(table.before(transfer.last + calendar.DAY)).exclude(table.before(transfer.first))
            found.append((table, rows))
    return found


def left_to_their_tables(cuts: Sequence[Cut], moved: Sequence[Moved]) -> list[Cut]:
    """A table publishes its moved rows afresh, without the wrong owner's people, so the old rows go to nobody."""
    return [
        _dropping(cut, {name for each in moved if cut.report in each.table.reports for name in each.names})
        for cut in cuts
    ]


def _dropping(cut: Cut, names: set[str]) -> Cut:
    if not names:
        return cut
    keys = dictionary.load(cut.report).names[ownerships_of(cut.report)[0].thing]
    return replace(cut, series={old: None if keys[old] in names else new for old, new in cut.series.items()})


def catch_up() -> None:
    """Have every table follow a repair that has been committed, so that its sweep need not be waited for."""
    for table in gate.owned_tables():
        try:
            table.catch_up()
        except Exception:
            log.exception("The %s will follow the repair at their next sweep.", table.title)
