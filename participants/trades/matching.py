"""Taking a party's trades, and matching them with the other's (T6 to T8)."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cache, partial
from typing import Any

from participants.core import submissions, tables
from participants.core.messages import Message, Outcome, Rejected
from participants.core.senders import Sender
from participants.core.tables import Row
from participants.trades import offers, windows
from participants.trades.models import Changes, Side, Trade, TradingHour
from participants.trades.offers import Offer
from participants.trades.places import Places
from participants.trades.shapes import SentTradesSerializer
from participants.trades.statuses import Status, TradeType
from publishing import calendar
from publishing.support import locks

Checked = tuple[Offer, list[Message]]
REPEATED = Message("T8", "It replaces an earlier item of the same request. Their MW are not added together.")


def lock_days(days: Iterable[date]) -> None:
    """Submissions and checks for a trade date take turns, so two sides sent at once still find each other."""
    locks.take(*(f"trades:{day}" for day in days))


def take(sender: Sender, items: Sequence[object], arrived_at: datetime, *, dry_run: bool = False) -> list[Outcome]:
    """Return an outcome for each item, in order. One that is rejected leaves what stood before."""
    work = partial(_take, sender.sc, items, arrived_at, dry_run=dry_run)
    return submissions.process(sender, work, action="send trades", checking="check trades", dry_run=dry_run)


SENDING = submissions.Route(SentTradesSerializer, "trades", take, lambda body, _: tables.read(body, offers.COLUMNS))


def _take(sc: str, items: Sequence[object], arrived_at: datetime, *, dry_run: bool) -> list[Outcome]:
    places = cache(Places)
    checked: list[Checked | Rejected] = []
    details: list[dict[str, Any]] = [{"line": item.line} if isinstance(item, Row) else {} for item in items]
    for item, known in zip(items, details, strict=True):
        try:
            offer = offers.read(item, arrived_at)
            known.update(trade=offer.full_name, market=offer.market, interval_start=offer.interval_start)
            checked.append(places(calendar.trade_date(offer.interval_start)).check(offer, sc))
        except Rejected as rejection:
            checked.append(rejection)

    passed = [each[0] for each in checked if not isinstance(each, Rejected)]
    if not dry_run:
        lock_days({calendar.trade_date(offer.interval_start) for offer in passed})
    book = Book(sc, passed, arrived_at)
    entered = [book.enter(each) for each in checked]
    if not dry_run:
        book.changes.save()
        add_hours({(trade.market, trade.interval_start) for trade in book.changes.trades.values()})
    return [
        replace(outcome, id=trade.pk if trade and not dry_run else None, details=known)
        for (trade, outcome), known in zip(entered, details, strict=True)
    ]


def add_hours(hours: Collection[tuple[str, datetime]]) -> None:
    """Put these markets' hours on the timetable, if they are not yet."""
    rows = [
        TradingHour(market=market, interval_start=start, due_at=windows.first_check(market, start))
        for market, start in sorted(hours)
    ]
    TradingHour.objects.bulk_create(rows, ignore_conflicts=True)


class Book:
    """The trades that one request can touch."""

    def __init__(self, sc: str, sent: Sequence[Offer], arrived_at: datetime) -> None:
        self.sc = sc
        self.arrived_at = arrived_at
        self.changes = Changes(arrived_at)
        self.entered: set[tuple[str, datetime, str]] = set()
        found = Trade.objects.filter(
            interval_start__in={offer.interval_start for offer in sent},
            full_name__in={each.full_name for offer in sent for each in (offer, offer.turned_round())},
        )
        self.trades = {(trade.market, trade.interval_start, trade.full_name): trade for trade in found}

    def enter(self, checked: Checked | Rejected) -> tuple[Trade | None, Outcome]:
        if isinstance(checked, Rejected):
            return None, Outcome(None, Status.REJECTED.value, checked.messages)
        offer, notes = checked
        try:
            self._refuse_if_overtaken(offer)
            if offer.cancel:
                trade = self._cancel(offer)
                return trade, Outcome(None, Status.CANCELLED.value)
        except Rejected as rejection:
            return self.enter(rejection)
        notes = notes + self._drop_opposite(offer)
        if offer.key in self.entered and self._own_side(offer):
            notes.append(REPEATED)
        self.entered.add(offer.key)
        trade = self._put(offer)
        return trade, Outcome(None, trade.status, [*notes, *trade.rule_messages])

    def _own_side(self, offer: Offer) -> Side | None:
        trade = self.trades.get(offer.key)
        return trade.side_of(self.sc) if trade else None

    def _refuse_if_overtaken(self, offer: Offer) -> None:
        """Of two requests under way at once, the one that arrived later stands, whichever is stored first."""
        side = self._own_side(offer)
        if side and datetime.fromisoformat(side.received_at) > self.arrived_at:
            raise Rejected(Message("T8", f"A later submission, of {side.received_at}, has already replaced this."))

    def _cancel(self, offer: Offer) -> Trade:
        if not self._own_side(offer):
            raise Rejected(Message("T8", f"You have no {offer.full_name} to cancel in that market and hour."))
        trade = self.trades[offer.key]
        trade.set_side(self.sc, None)
        self._match(trade)
        return trade

    def _drop_opposite(self, offer: Offer) -> list[Message]:
        opposite = offer.turned_round()
        if offer.trade_type != TradeType.APN or not self._own_side(opposite):
            return []
        self._cancel(opposite)
        return [Message("T6", f"It replaces your {opposite.full_name}: a pair has one trade for a location and hour.")]

    def _put(self, offer: Offer) -> Trade:
        if offer.key not in self.trades:
            self.trades[offer.key] = Trade(
                market=offer.market,
                interval_start=offer.interval_start,
                full_name=offer.full_name,
                trade_type=offer.trade_type,
                from_sc=offer.from_sc,
                to_sc=offer.to_sc,
                name=offer.name,
                product=offer.product,
            )
        trade = self.trades[offer.key]
        earlier = self._own_side(offer)
        side = Side(offer.mw, offer.location, offer.depends_on, calendar.iso(self.arrived_at))
        trade.set_side(self.sc, side)
        if earlier and earlier.agrees_with(side) and earlier.depends_on == side.depends_on:
            self.changes.keep(trade)
        else:
            self._match(trade)
        return trade

    def _match(self, trade: Trade) -> None:
        was_matched = trade.agreed_mw is not None or trade.status == Status.OBSOLETE
        other = trade.to_sc if self.sc == trade.from_sc else trade.from_sc
        shown = trade.side_of(self.sc) or trade.side_of(other)
        if shown is None:
            self.changes.make(trade, Status.CANCELLED, [], self.sc, mw=0, agreed_mw=None, source="")
            return

        if trade.is_matched:
            status, messages = Status.MATCHED, []
        elif was_matched:
            broken = Message("T8", "A later submission broke the match.")
            status, messages = Status.OBSOLETE, [broken, why_unmatched(trade)]
        else:
            status, messages = Status.ACCEPTED, [why_unmatched(trade)]
        agreed_mw = shown.mw if trade.is_matched else None
        self.changes.make(
            trade, status, messages, self.sc, mw=shown.mw, agreed_mw=agreed_mw, location=shown.location, source=""
        )


def why_unmatched(trade: Trade) -> Message:
    sent = []
    for party in trade.parties:
        side = trade.side_of(party)
        place = f" at {side.location}" if side and side.location else ""
        sent.append(f"{party} has sent {side.mw:.15g} MW{place}" if side else f"{party} has sent nothing")
    return Message("T7", f"It is not matched: {', and '.join(sent)}.")
