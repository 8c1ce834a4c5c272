"""Publishing what has changed in the participants' tables to their reports.

One item's fault holds back no other. A batch that fails is halved until the item at fault is alone. If the engine
refused it, it is set aside with an alert, and tried again every few minutes and whenever the Master File changes.
"""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import polars as pl
from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from cmri.reports.master_file import RESOURCES
from participants.models import SetAside
from publishing import ledger
from publishing.declare import Report
from publishing.declare.viewers import SYSTEM
from publishing.staging import Table, Terms, submit
from publishing.support.faults import Refused
from publishing.timeline.alerts import raise_alert

log = logging.getLogger(__name__)

RETRY_AFTER = timedelta(minutes=5)


class Item(NamedTuple):
    """Changes that go out together or not at all, such as a bid and its replacement."""

    name: str
    ids: list[int]


@dataclass(frozen=True)
class Source:
    title: str
    waiting: Callable[[], Iterable[list[Item]]]
    """Gives what is still to be published, in batches."""
    take: Callable[[list[int]], list[Table]]
    """Marks some changes as published, and returns their rows."""
    prepare: Callable[[list[int]], None] = lambda _: None
    """Publishes anything that must go out first. It may be called again for the same changes."""


def table(report: Report, rows: Sequence[Mapping[str, Any]]) -> Table:
    names = {name for row in rows for name in row}
    schema = {name: kind for name, kind in report.schema.items() if name in names}
    return Table(report, pl.DataFrame(rows, schema=schema))


def publish(source: Source) -> bool:
    """Return False if something met a passing fault, and still waits. The caller runs one of these at a time."""
    is_done = True
    for batch in source.waiting():
        resting = _resting(source)
        if items := [item for item in batch if item.name not in resting]:
            is_done &= _publish_or_halve(source, items)
    return is_done


def _resting(source: Source) -> set[str]:
    recent = SetAside.objects.filter(source=source.title, tried_at__gt=timezone.now() - RETRY_AFTER)
    return set(recent.filter(master_file=ledger.last_of(RESOURCES.slug)[0]).values_list("name", flat=True))


def _publish_or_halve(source: Source, items: list[Item]) -> bool:
    try:
        _publish(source, items)
    except (OperationalError, InterfaceError):
        raise  # No item is at fault when the database is.
    except Exception as error:
        if len(items) == 1:
            return _report(source, items[0], error)
        middle = len(items) // 2
        return _publish_or_halve(source, items[:middle]) & _publish_or_halve(source, items[middle:])
    return True


def _publish(source: Source, items: list[Item]) -> None:
    ids = [number for item in items for number in item.ids]
    source.prepare(ids)
    with transaction.atomic():
        SetAside.objects.filter(source=source.title, name__in=[item.name for item in items]).delete()
        # This comes last, because every other writer waits for the ledger from here until the commit.
        if tables := [table for table in source.take(ids) if table.rows.height]:
            submit(tables, Terms(submitter=SYSTEM.name))


def _report(source: Source, item: Item, error: Exception) -> bool:
    """Alert the operators. Return True if the item is set aside, and so no longer holds anything up."""
    subject = f"Some {source.title} could not be published: {item.name}"
    if not isinstance(error, Refused):
        log.error("%s", subject, exc_info=error)
        raise_alert(f"outbox fault:{source.title}:{item.name}", subject, f"{error!r}\nIt is tried at every sweep.")
        return False
    terms = {"tried_at": timezone.now(), "master_file": ledger.last_of(RESOURCES.slug)[0], "refusal": str(error)}
    SetAside.objects.update_or_create(source=source.title, name=item.name, defaults=terms)
    advice = "It is set aside, and goes out by itself once the cause is mended. The others have been published."
    raise_alert(f"set aside:{source.title}:{item.name}", subject, f"{error}\n{advice}")
    return True
