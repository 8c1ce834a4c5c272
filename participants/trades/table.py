"""Trades, as the gate and the repairs know them."""

from django.db.models import QuerySet

from cmri.reports.sibr import SIBR_TRADE_AUDIT
from participants.trades import feed, matching, offers
from participants.trades.models import Trade, TradeEvent
from publishing import calendar, gate
from publishing.declare.ownership import Transfer
from publishing.support import locks
from publishing.support.faults import Refused


def _move(trades: QuerySet[Trade], transfer: Transfer) -> list[str]:
    """A trade keeps its terms and its history, and takes the names of its right parties."""
    named = trades.filter(full_name__in=transfer.names)
    matching.lock_days({calendar.trade_date(start) for start in named.values_list("interval_start", flat=True)})
    moved = list(named.order_by("pk"))
    names = [trade.full_name for trade in moved]
    for trade in moved:
        _rename(trade, transfer)
    return names


def _rename(trade: Trade, transfer: Transfer) -> None:
    right_of = dict(zip(transfer.wrong, transfer.right, strict=True))
    same_hour = Trade.objects.filter(market=trade.market, interval_start=trade.interval_start)
    name = offers.joined(*transfer.right) + trade.full_name.removeprefix(offers.joined(*transfer.wrong))
    if same_hour.filter(full_name=name).exists():
        raise Refused(f"{name} already exists in {trade.market} at {calendar.iso(trade.interval_start)}.")
    same_hour.filter(parent=trade.full_name).update(parent=name)
    if right_of[trade.from_sc] != trade.from_sc and trade.from_sc in trade.sides:
        trade.sides[trade.from_sc]["depends_on"] = ""  # It may name the wrong seller's other trades.
    trade.sides = {right_of[party]: side for party, side in trade.sides.items()}
    trade.full_name = name
    trade.from_sc, trade.to_sc = transfer.right
    events = list(trade.events.all())
    for standing in (trade, *events):
        standing.sender = right_of.get(standing.sender, "")
        # These say what each party had sent, by name.
        standing.messages = [message for message in standing.messages if message["rule"] != "T7"]
    trade.save()
    TradeEvent.objects.bulk_update(events, ["sender", "messages"])
    trade.events.update(is_published=False)


def _catch_up() -> None:
    with locks.alone("trades", wait=True):
        feed.publish_changes()


TRADES = gate.register(
    gate.OwnedTable(
        model=Trade,
        title="trades",
        owners=("from_sc", "to_sc"),
        dated_by="interval_start",
        reports=(SIBR_TRADE_AUDIT,),
        move=_move,
        catch_up=_catch_up,
    )
)
