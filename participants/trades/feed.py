"""What trades put in the outbox: each standing that a trade has had, and each hour's last check."""

from collections.abc import Iterator
from typing import Any

from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Exists, OuterRef

from cmri.reports.sibr import SIBR_TRADE_AUDIT, SIBR_TRADE_CHECKS
from participants.core import outbox
from participants.core.outbox import Item
from participants.trades.models import TradeEvent, TradingHour
from publishing import calendar
from publishing.staging import Table

AT_ONCE = 10_000


def publish_changes() -> None:
    """The caller sees that only one process does this at a time."""
    # A check goes on the record only once its trades have.
    if outbox.publish(outbox.Source("trades", _waiting_events, _take_events)):
        outbox.publish(outbox.Source("checks of trades", _waiting_checks, _take_checks))


def _waiting_events() -> Iterator[list[Item]]:
    names = ("trade__interval_start", "trade__market", "trade__full_name")
    waiting = TradeEvent.objects.filter(is_published=False).values_list(*names).order_by(*names)
    items = [
        Item(f"{name} {market} {calendar.iso(hour)}", ids)
        for hour, market, name, ids in waiting.annotate(ids=ArrayAgg("pk"))
    ]
    for first in range(0, len(items), AT_ONCE):
        yield items[first : first + AT_ONCE]


def _take_events(ids: list[int]) -> list[Table]:
    # A trade's events of one instant are a group in the report, which is replaced whole.
    same_group = TradeEvent.objects.filter(pk__in=ids, trade=OuterRef("trade"), status_at=OuterRef("status_at"))
    events = TradeEvent.objects.filter(Exists(same_group)).select_related("trade").order_by("pk")
    rows = [_audit_row(event) for event in events]
    TradeEvent.objects.filter(pk__in=ids).update(is_published=True)
    return [outbox.table(SIBR_TRADE_AUDIT, rows)]


def _audit_row(event: TradeEvent) -> dict[str, Any]:
    trade = event.trade
    return {
        "interval_start": trade.interval_start,
        "market": trade.market,
        "trade": trade.full_name,
        "from_sc": trade.from_sc,
        "to_sc": trade.to_sc,
        "trade_type": trade.trade_type,
        "status_at": event.status_at,
        "mw": event.mw,
        "trade_status": event.status,
        "errors": " ".join(map(str, event.rule_messages)) or None,
        "sender": event.sender or None,
        "location": event.location or None,
        "depends_on": event.source or None,
        "product": trade.product or None,
        "agreed_mw": event.agreed_mw,
        "mw_at_close": event.mw_at_close,
        "cpt_mw": event.cpt_mw,
        "cpt_hub": event.cpt_hub or None,
    }


def _waiting_checks() -> list[list[Item]]:
    return [[Item(str(hour), [hour.pk]) for hour in TradingHour.objects.filter(is_published=False)]]


def _take_checks(ids: list[int]) -> list[Table]:
    hours = TradingHour.objects.filter(pk__in=ids)
    rows = list(hours.values("interval_start", "market", "checked_at", "is_closed"))
    hours.update(is_published=True)
    return [outbox.table(SIBR_TRADE_CHECKS, rows)]
