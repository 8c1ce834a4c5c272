"""The check of an hour's trades before and at the close (T9 to T14), and their confirmation after it (T15 to T17)."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from decimal import Decimal

from participants.core.messages import Message
from participants.trades import chains
from participants.trades.chains import Link, Unit, exact
from participants.trades.matching import why_unmatched
from participants.trades.models import Changes, Trade
from participants.trades.places import Places
from participants.trades.statuses import Status, TradeType

ON_A_TRADE = "TRADE"
IN_A_CYCLE = Message("T11", "It is part of a cycle of trades that depend on each other.")
WITHOUT_SOURCE = Message(
    "T10",
    "It depends neither on a unit that its seller schedules, nor on one valid trade that its seller bought there.",
)


class Chains:
    """The matched physical trades of one market and hour, and what each draws on."""

    def __init__(self, trades: Collection[Trade], places: Places) -> None:
        self.trades = {t.full_name: t for t in trades if t.trade_type == TradeType.PHY and t.is_matched}
        bought = defaultdict(list)
        for trade in self.trades.values():
            for name in {trade.name, trade.full_name}:
                bought[trade.to_sc, trade.location, name].append(trade.full_name)

        self.links = []
        for trade in self.trades.values():
            side = trade.side_of(trade.from_sc)
            assert side
            named = bought[trade.from_sc, trade.location, side.depends_on]
            source: Unit | str | None = named[0] if len(named) == 1 else None
            if places.is_source(trade.from_sc, side.depends_on, trade.location):
                source = Unit(trade.from_sc, side.depends_on)
            self.links.append(Link(trade.full_name, exact(side.mw), source))
        self.units = chains.units_behind(self.links)

    def check(self, support: Mapping[Unit, Decimal], changes: Changes, *, is_close: bool) -> None:
        """Messages go to both parties, so they name no bid, and no other trade."""
        standing = chains.supported(self.links, support)
        cyclic = chains.in_cycles(self.links)
        for link in self.links:
            trade = self.trades[link.trade]
            source = link.source.resource if isinstance(link.source, Unit) else ON_A_TRADE
            if link.trade not in standing:
                why = [IN_A_CYCLE if link.trade in cyclic else WITHOUT_SOURCE]
                if is_close:
                    changes.make(trade, Status.INVALID, why, source=source, mw=0, mw_at_close=0)
                else:
                    changes.make(trade, Status.CONDITIONALLY_INVALID, why, source=source)
                continue

            mw = float(standing[link.trade])
            if is_close:
                trade.unit = list(self.units[link.trade])
                trade.parent = link.source if isinstance(link.source, str) else ""
                changes.make(trade, Status.CONDITIONALLY_VALID, _cut(trade, mw), source=source, mw=mw, mw_at_close=mw)
            elif mw == trade.agreed_mw:
                changes.make(trade, Status.CONDITIONALLY_VALID, [], source=source)
            else:
                text = f"Its source now supports {mw:.15g} of its {trade.agreed_mw:.15g} MW. The close will cut it."
                changes.make(trade, Status.CONDITIONALLY_MODIFIED, [Message("T13", text)], source=source)


def close_the_rest(trades: Collection[Trade], changes: Changes) -> None:
    """T9, and the trades that need no source."""
    for trade in trades:
        if trade.status == Status.CANCELLED:
            continue
        if not trade.is_matched:
            why = [Message("T9", "It had no match at the close."), why_unmatched(trade)]
            changes.make(trade, Status.INVALID, why, mw=0, mw_at_close=0)
        elif trade.trade_type != TradeType.PHY:
            changes.make(trade, Status.VALID, [], mw_at_close=trade.mw)


def confirm(trades: Collection[Trade], schedules: Mapping[Unit, Decimal], places: Places, changes: Changes) -> None:
    """T15, for the physical trades that stood at the close. One whose unit has no results waits for them again."""
    links = [
        Link(trade.full_name, exact(trade.mw_at_close or 0.0), trade.parent or Unit(*trade.unit)) for trade in trades
    ]
    physical = chains.supported(links, schedules)
    for trade, link in zip(trades, links, strict=True):
        messages = _cut(trade, float(link.mw))
        if link.trade not in physical:
            changes.make(trade, Status.CONDITIONALLY_VALID, messages, mw=float(link.mw), cpt_mw=None, cpt_hub="")
            continue
        mw = float(physical[link.trade])
        converted = float(link.mw - physical[link.trade])
        hub = places.hub_of(Unit(*trade.unit).resource) if converted else ""
        if converted:
            place = hub or "its unit's generation hub, which is not listed"
            messages.append(Message("T15", f"{converted:.15g} MW became a converted physical trade at {place}."))
        changes.make(trade, _final_status(trade, mw), messages, mw=mw, cpt_mw=converted, cpt_hub=hub)


def let_stand(trades: Collection[Trade], changes: Changes) -> None:
    """T17."""
    for trade in trades:
        mw = trade.mw_at_close or 0.0
        messages = [*_cut(trade, mw), Message("T17", "HASP failed, so the MW at the close stand as physical.")]
        changes.make(trade, _final_status(trade, mw), messages, mw=mw, cpt_mw=0, cpt_hub="")


def _final_status(trade: Trade, mw: float) -> Status:
    return Status.VALID if mw == trade.agreed_mw else Status.MODIFIED


def _cut(trade: Trade, mw: float) -> list[Message]:
    if mw == trade.agreed_mw:
        return []
    return [Message("T13", f"The close cut it from {trade.agreed_mw:.15g} to {mw:.15g} MW, to fit its source.")]
