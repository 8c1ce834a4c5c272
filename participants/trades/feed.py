"""Publishing what has happened to trades, in batches, through the ordinary way in."""

from typing import Any

import polars as pl
from django.db import transaction
from django.db.models import Exists, OuterRef

from cmri.reports.sibr import SIBR_TRADE_AUDIT, SIBR_TRADE_CHECKS
from participants.trades.models import TradeEvent, TradingHour
from publishing.declare import Report
from publishing.staging import Table, Terms, submit
from publishing.viewers import SYSTEM

AT_ONCE = 20_000


def publish_changes() -> None:
    """The caller sees that only one process does this at a time."""
    while _publish_events() == AT_ONCE:
        pass
    _publish_checks()


@transaction.atomic
def _publish_events() -> int:
    waiting = list(TradeEvent.objects.filter(is_published=False).order_by("pk").values_list("pk", flat=True)[:AT_ONCE])
    if not waiting:
        return 0
    # A trade's events of one instant are a group in the report, which is replaced whole.
    same_group = TradeEvent.objects.filter(pk__in=waiting, trade=OuterRef("trade"), status_at=OuterRef("status_at"))
    events = TradeEvent.objects.filter(Exists(same_group)).select_related("trade").order_by("pk")
    _submit(SIBR_TRADE_AUDIT, [_audit_row(event) for event in events])
    TradeEvent.objects.filter(pk__in=waiting).update(is_published=True)
    return len(waiting)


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


@transaction.atomic
def _publish_checks() -> None:
    hours = list(TradingHour.objects.filter(is_published=False))
    rows = [
        {
            "interval_start": hour.interval_start,
            "market": hour.market,
            "checked_at": hour.checked_at,
            "is_closed": hour.is_closed,
        }
        for hour in hours
    ]
    if rows:
        _submit(SIBR_TRADE_CHECKS, rows)
        TradingHour.objects.filter(pk__in=[hour.pk for hour in hours]).update(is_published=True)


def _submit(report: Report, rows: list[dict[str, Any]]) -> None:
    frame = pl.DataFrame(rows, schema={name: report.schema[name] for name in rows[0]})
    submit([Table(report, frame)], Terms(submitter=SYSTEM.name))
