"""One party's side of a trade as it is sent, and the rules on its form (T1, T2, T4)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from participants.core import fields, tables
from participants.core.messages import Message, Rejected
from participants.core.tables import Row
from participants.trades import windows
from participants.trades.shapes import SentTradeSerializer
from participants.trades.statuses import TradeType
from publishing import calendar
from publishing.calendar import Grain
from publishing.intake import times
from publishing.intake.times import Unreadable
from publishing.timeline.times import period_at

PRODUCTS = ("SPT", "NST", "RUT", "RDT")
ENERGY = (TradeType.APN, TradeType.PHY)
TEXT_FIELDS = ("market", "trade_type", "from_sc", "to_sc", "location", "product", "name", "depends_on")
COLUMNS = tables.columns_of(SentTradeSerializer().writable)
MAX_MW = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Offer:
    market: str
    trade_type: str
    from_sc: str
    to_sc: str
    interval_start: datetime
    mw: float
    location: str = ""
    product: str = ""
    name: str = ""
    depends_on: str = ""
    cancel: bool = False

    @property
    def full_name(self) -> str:
        """With the market and hour, it is what a later submission replaces."""
        detail = {"APN": self.location, "PHY": self.name, "AST": self.product}.get(self.trade_type, "")
        return joined(self.from_sc, self.to_sc, self.trade_type, detail)

    @property
    def key(self) -> tuple[str, datetime, str]:
        return self.market, self.interval_start, self.full_name

    def turned_round(self) -> "Offer":
        return replace(self, from_sc=self.to_sc, to_sc=self.from_sc)


def joined(*parts: str) -> str:
    return "/".join(part.replace("%", "%25").replace("/", "%2F") for part in parts if part)


def read(item: object, arrived_at: datetime) -> Offer:
    """Take a JSON value or a file's row. Raises `Rejected`."""
    if isinstance(item, Row) and item.faults:
        raise Rejected(*(Message("T2", str(fault)) for fault in item.faults))
    given = fields.read(SentTradeSerializer, item.values if isinstance(item, Row) else item, "T2")
    texts = {name: given.get(name, "").strip() for name in TEXT_FIELDS}
    texts |= {name: texts[name].upper() for name in ("market", "trade_type", "product")}
    if texts["trade_type"] not in ENERGY:
        texts["market"] = texts["market"] or windows.MARKETS[-1]
    cancel = given.get("cancel", False)
    offer = Offer(**texts, interval_start=_hour(given), mw=0 if cancel else _mw(given.get("mw")), cancel=cancel)
    if faults := list(_missing(offer)) or [*_misplaced(offer), *_outside_window(offer, arrived_at)]:
        raise Rejected(*faults)
    return offer


def _mw(mw: float | None) -> float:
    if mw is None:
        raise Rejected(Message("T2", "mw is missing."))
    if mw > MAX_MW:
        raise Rejected(Message("T2", f"mw must be a number, of at most {MAX_MW:,}."))
    if mw < 0:
        raise Rejected(Message("T3", f"mw is {mw:.15g}, and must be at least 0."))
    return abs(mw)  # This drops the sign of -0.0.


def _hour(given: dict[str, Any]) -> datetime:
    start: datetime | None = given.get("interval_start")
    day, ending = given.get("trade_date"), given.get("hour_ending")
    if start is None and day and ending is not None:
        try:
            start = times.hour_start(day, ending)
        except Unreadable as error:
            raise Rejected(Message("T2", f"hour_ending {ending} {error}.")) from None
    if start is None:
        raise Rejected(Message("T2", "Give the hour as interval_start, or as trade_date and hour_ending."))
    if start != period_at(start, Grain.HOUR)[0]:
        raise Rejected(Message("T2", f"interval_start {calendar.iso(start)} is not the start of an hour."))
    if day not in (None, calendar.trade_date(start)) or ending not in (None, calendar.hour_ending(start)):
        raise Rejected(Message("T2", f"trade_date and hour_ending do not agree with {calendar.iso(start)}."))
    return start.astimezone(UTC)


def _missing(offer: Offer) -> Iterator[Message]:
    if offer.trade_type == "CPT":
        yield Message("T2", "A converted physical trade (CPT) is made from a PHY trade, and is never sent.")
    elif offer.trade_type not in TradeType.values:
        yield Message("T2", f"trade_type is {offer.trade_type!r}, and must be one of {', '.join(TradeType.values)}.")
    if offer.market not in windows.MARKETS:
        yield Message("T2", f"market is {offer.market!r}, and must be {' or '.join(windows.MARKETS)}.")
    if offer.trade_type == TradeType.AST and offer.product not in PRODUCTS:
        yield Message("T2", f"product is {offer.product!r}, and must be one of {', '.join(PRODUCTS)}.")
    needed = {"APN": ["location"], "PHY": ["name"] if offer.cancel else ["name", "location"]}
    for name in ["from_sc", "to_sc", *needed.get(offer.trade_type, [])]:
        if not getattr(offer, name):
            yield Message("T2", f"{name} is missing.")


def _misplaced(offer: Offer) -> Iterator[Message]:
    if offer.trade_type not in ENERGY and offer.market != "RTM":
        yield Message("T4", f"{offer.trade_type} trades are for RTM only.")
    if offer.trade_type not in ENERGY and offer.location:
        yield Message("T4", f"{offer.trade_type} trades have no location.")
    for name, trade_type in {"product": "AST", "name": "PHY", "depends_on": "PHY"}.items():
        if getattr(offer, name) and offer.trade_type != trade_type:
            yield Message("T2", f"Only {trade_type} trades have {name}.")


def _outside_window(offer: Offer, arrived_at: datetime) -> Iterator[Message]:
    opens = windows.opens(offer.market, offer.interval_start)
    closes = windows.closes(offer.market, offer.interval_start)
    if not opens <= arrived_at <= closes:
        window = f"from {calendar.iso(opens)} to {calendar.iso(closes)}"
        hour = calendar.iso(offer.interval_start)
        arrival = calendar.iso(arrived_at)
        yield Message("T1", f"{offer.market} trades for {hour} are taken {window}. This arrived at {arrival}.")
