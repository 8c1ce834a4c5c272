"""Trades as their parties, or an operator, may see them."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from participants.trades import windows
from participants.trades.models import Trade
from participants.trades.table import TRADES
from publishing import calendar, gate
from publishing.declare.viewers import Viewer
from publishing.timeline.rules import read_once


def of_day(viewer: Viewer, day: date, sc: str = "", market: str = "") -> gate.OwnedRows[Trade]:
    start, end = calendar.day_bounds(day)
    trades = gate.owned(viewer, TRADES, sc).about(f"trades for {day}")
    trades = trades.filter(interval_start__gte=start, interval_start__lt=end)
    return trades.filter(market=market) if market else trades


@read_once()
def rows(trades: Iterable[Trade], scs: Sequence[str] | None) -> list[dict[str, Any]]:
    """`scs` is what `gate.admit_owner` gave. Only a seller sees what its trade depends on."""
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
