"""Trades as their parties, or an operator, may see them."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from participants import senders
from participants.trades import windows
from participants.trades.models import Trade
from publishing import calendar
from publishing.viewers import Viewer


def visible(scs: Sequence[str] | None) -> QuerySet[Trade]:
    """`scs` is what `senders.admit_reader` gave."""
    trades = Trade.objects.all()
    return trades if scs is None else trades.filter(Q(from_sc__in=scs) | Q(to_sc__in=scs))


def on_day(scs: Sequence[str] | None, day: date, market: str = "") -> QuerySet[Trade]:
    start, end = calendar.day_bounds(day)
    trades = visible(scs).filter(interval_start__gte=start, interval_start__lt=end)
    return trades.filter(market=market) if market else trades


def shown(viewer: Viewer, scs: Sequence[str] | None, trades: Sequence[Trade], what: str) -> list[dict[str, Any]]:
    """Puts the reading on the audit trail."""
    counts = Counter(party for trade in trades for party in trade.parties if scs is None or party in scs)
    senders.record_read(viewer, what, counts)
    return [_row(trade, scs) for trade in trades]


def _row(trade: Trade, scs: Sequence[str] | None) -> dict[str, Any]:
    sides = {party: side for party in trade.parties if (side := trade.side_of(party))}
    sellers_side = sides.get(trade.from_sc) if scs is None or trade.from_sc in scs else None
    return {
        "id": trade.pk,
        "trade": trade.full_name,
        "market": trade.market,
        "interval_start": trade.interval_start,
        "trade_date": calendar.trade_date(trade.interval_start),
        "hour_ending": calendar.hour_ending(trade.interval_start),
        "closes_at": windows.closes(trade.market, trade.interval_start),
        "trade_type": trade.trade_type,
        "from_sc": trade.from_sc,
        "to_sc": trade.to_sc,
        "location": trade.location or None,
        "product": trade.product or None,
        "name": trade.name or None,
        "depends_on": (sellers_side.depends_on if sellers_side else trade.source) or None,
        "status": trade.status,
        "status_at": trade.status_at,
        "mw": trade.mw,
        "agreed_mw": trade.agreed_mw,
        "mw_at_close": trade.mw_at_close,
        "cpt_mw": trade.cpt_mw,
        "cpt_hub": trade.cpt_hub or None,
        "messages": trade.messages,
        "sides": [
            {"sc": party, "mw": side.mw, "location": side.location or None, "received_at": side.received_at}
            for party, side in sides.items()
        ],
    }
