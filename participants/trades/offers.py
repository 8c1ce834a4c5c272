"""One party's side of a trade as it is sent, and the rules on its form (T1, T2, T4)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Any

from participants.bodies import is_number
from participants.messages import Message, Rejected
from participants.tables import Row
from participants.trades import windows
from participants.trades.models import TradeType
from publishing import calendar
from publishing.api import params
from publishing.declare import Type
from publishing.faults import BadParameter
from publishing.intake import times
from publishing.intake.times import Unreadable

PRODUCTS = ("SPT", "NST", "RUT", "RDT")
ENERGY = (TradeType.APN, TradeType.PHY)
TEXT_FIELDS = ("market", "trade_type", "from_sc", "to_sc", "location", "product", "name", "depends_on")
COLUMNS = {
    **dict.fromkeys(TEXT_FIELDS, Type.TEXT),
    "interval_start": Type.INSTANT,
    "trade_date": Type.DATE,
    "hour_ending": Type.INTEGER,
    "mw": Type.NUMBER,
    "cancel": Type.BOOLEAN,
}
MAX_TEXT = 100
MAX_DEPENDS_ON = 1000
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
        parts = filter(None, [self.from_sc, self.to_sc, self.trade_type, detail])
        return "/".join(part.replace("%", "%25").replace("/", "%2F") for part in parts)

    @property
    def key(self) -> tuple[str, datetime, str]:
        return self.market, self.interval_start, self.full_name

    def turned_round(self) -> "Offer":
        return replace(self, from_sc=self.to_sc, to_sc=self.from_sc)


def read(item: object, arrived_at: datetime) -> Offer:
    """Takes a JSON value or a file's row. Raises `Rejected`."""
    if isinstance(item, Row) and item.faults:
        raise Rejected(*(Message("T2", str(fault)) for fault in item.faults))
    fields = item.values if isinstance(item, Row) else item
    if not isinstance(fields, dict):
        raise Rejected(Message("T2", "A trade must be an object."))
    if unknown := [name for name in fields if name not in COLUMNS]:
        raise Rejected(Message("T2", f"There is no field {unknown[0][:MAX_TEXT]!r}. Use {', '.join(COLUMNS)}."))

    texts = {name: _text(fields, name) for name in TEXT_FIELDS}
    texts |= {name: texts[name].upper() for name in ("market", "trade_type", "product")}
    if texts["trade_type"] not in ENERGY:
        texts["market"] = texts["market"] or "RTM"
    cancel = False if fields.get("cancel") is None else fields["cancel"]
    if not isinstance(cancel, bool):
        raise Rejected(Message("T2", "cancel must be true or false."))
    offer = Offer(**texts, interval_start=_hour(fields), mw=0 if cancel else _mw(fields), cancel=cancel)
    if faults := list(_missing(offer)) or [*_misplaced(offer), *_outside_window(offer, arrived_at)]:
        raise Rejected(*faults)
    return offer


def _text(fields: dict[str, Any], name: str) -> str:
    value = fields.get(name)
    if value is None:
        return ""
    longest = MAX_DEPENDS_ON if name == "depends_on" else MAX_TEXT
    if not isinstance(value, str) or len(value) > longest or not value.isprintable():
        raise Rejected(Message("T2", f"{name} must be one line of text, of at most {longest:,} characters."))
    return value.strip()


def _mw(fields: dict[str, Any]) -> float:
    mw: Any = fields.get("mw")
    if mw is None:
        raise Rejected(Message("T2", "mw is missing."))
    if not is_number(mw) or mw > MAX_MW:
        raise Rejected(Message("T2", f"mw must be a number, of at most {MAX_MW:,}."))
    if mw < 0:
        raise Rejected(Message("T3", f"mw is {mw}, and must be at least 0."))
    return abs(float(mw))  # without the sign of -0.0


def _hour(fields: dict[str, Any]) -> datetime:
    start, day, ending = (fields.get(name) for name in ("interval_start", "trade_date", "hour_ending"))
    try:
        if isinstance(start, str):
            start = params.parse_instant("interval_start", start[:MAX_TEXT])
        if isinstance(day, str):
            day = params.parse_date("trade_date", day[:MAX_TEXT])
        if start is None and isinstance(day, date) and type(ending) is int:
            start = times.hour_start(day, ending)
    except BadParameter as error:
        raise Rejected(Message("T2", str(error))) from None
    except Unreadable as error:
        raise Rejected(Message("T2", f"hour_ending {ending} {error}.")) from None
    if not isinstance(start, datetime) or start.year not in params.YEARS:
        raise Rejected(Message("T2", "Give the hour as interval_start, or as trade_date and hour_ending."))
    if start.timestamp() % 3600:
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
        yield Message("T2", f"market is {offer.market!r}, and must be DAM or RTM.")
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
