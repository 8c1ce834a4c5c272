from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from django.db import models

from participants.core import ids
from participants.core.messages import Message
from participants.trades.statuses import Status, TradeType


@dataclass(frozen=True)
class Side:
    """What one party last sent."""

    mw: float
    location: str
    depends_on: str
    """The seller's alone. It may name a third party's trade, so the buyer never sees it."""
    received_at: str

    def agrees_with(self, other: "Side") -> bool:
        return (self.mw, self.location) == (other.mw, other.location)


class Standing(models.Model):
    """Where a trade stands. Both parties may see all of it."""

    status = models.TextField(choices=Status)
    status_at = models.DateTimeField()
    sender = models.TextField(blank=True, help_text="The party whose submission did this. Empty for a check.")
    location = models.TextField(blank=True)
    source = models.TextField(blank=True, help_text="The unit that it draws on directly, or TRADE.")
    mw = models.FloatField(help_text="As it stands now.")
    agreed_mw = models.FloatField(null=True, help_text="Empty unless it is matched.")
    mw_at_close = models.FloatField(null=True)
    cpt_mw = models.FloatField(null=True, help_text="Empty until results confirm it.")
    cpt_hub = models.TextField(blank=True)
    messages = models.JSONField(default=list)

    class Meta:
        abstract = True

    @property
    def rule_messages(self) -> list[Message]:
        return [Message(**message) for message in self.messages]


STANDING_FIELDS = [field.name for field in Standing._meta.fields]


class Trade(Standing):
    """One hour of a trade between two Scheduling Coordinators."""

    market = models.TextField()
    interval_start = models.DateTimeField()
    full_name = models.TextField(help_text="Begins with both parties, so no other pair can have it.")
    trade_type = models.TextField(choices=TradeType)
    from_sc = models.TextField()
    to_sc = models.TextField()
    name = models.TextField(blank=True, help_text="What the parties call a physical trade.")
    product = models.TextField(blank=True)
    sides = models.JSONField(default=dict, help_text="By the SC that sent each.")
    unit = models.JSONField(null=True, help_text="The SC and unit at the head of its chain, fixed at the close.")
    parent = models.TextField(blank=True, help_text="The full name of the trade that it draws on, fixed likewise.")

    class Meta:
        constraints = (models.UniqueConstraint(fields=["interval_start", "market", "full_name"], name="trade_once"),)
        indexes = (
            models.Index(fields=["from_sc", "interval_start"], name="trade_by_seller"),
            models.Index(fields=["to_sc", "interval_start"], name="trade_by_buyer"),
        )

    def __str__(self) -> str:
        return f"{self.market} {self.full_name} at {self.interval_start}"

    @property
    def parties(self) -> tuple[str, str]:
        return self.from_sc, self.to_sc

    def side_of(self, sc: str) -> Side | None:
        return Side(**self.sides[sc]) if sc in self.sides else None

    def set_side(self, sc: str, side: Side | None) -> None:
        if side:
            self.sides[sc] = asdict(side)
        else:
            del self.sides[sc]

    @property
    def is_matched(self) -> bool:
        seller, buyer = self.side_of(self.from_sc), self.side_of(self.to_sc)
        return bool(seller and buyer and seller.agrees_with(buyer))


class TradeEvent(Standing):
    """A standing that a trade has had. Only `is_published` ever changes."""

    trade = models.ForeignKey(Trade, models.CASCADE, related_name="events")
    is_published = models.BooleanField(default=False)

    class Meta:
        indexes = (models.Index(fields=["trade"], condition=models.Q(is_published=False), name="trade_event_waiting"),)

    def __str__(self) -> str:
        return f"Trade {self.trade_id}: {self.status}"


class TradingHour(models.Model):
    """How far one market's hour has got through its checks, its close and its confirmation."""

    market = models.TextField()
    interval_start = models.DateTimeField()
    due_at = models.DateTimeField(null=True, db_index=True, help_text="When it next needs work, if the clock says.")
    checked_at = models.DateTimeField(null=True)
    is_closed = models.BooleanField(default=False)
    has_failed_run = models.BooleanField(default=False)
    is_published = models.BooleanField(default=True, help_text="Its last check is in `sibr-trade-checks`.")

    class Meta:
        constraints = (models.UniqueConstraint(fields=["market", "interval_start"], name="trading_hour_once"),)
        indexes = (models.Index(fields=["id"], condition=models.Q(is_published=False), name="trading_hour_waiting"),)

    def __str__(self) -> str:
        return f"{self.market} trades at {self.interval_start}"


class Changes:
    """Changes to trades, each with its event, gathered to be saved together."""

    def __init__(self, at: datetime) -> None:
        self.at = at
        self.trades: dict[tuple[str, datetime, str], Trade] = {}
        self.events: list[TradeEvent] = []

    def keep(self, trade: Trade) -> None:
        self.trades[trade.market, trade.interval_start, trade.full_name] = trade

    def make(self, trade: Trade, status: Status, messages: list[Message], sender: str = "", **values: Any) -> None:
        """A check that finds nothing new leaves no event. A submission always leaves one."""
        values |= {"status": status.value, "messages": [message.as_json() for message in messages]}
        if not sender and all(getattr(trade, name) == value for name, value in values.items()):
            return
        for name, value in values.items():
            setattr(trade, name, value)
        trade.sender = sender
        # Reports order a trade's statuses by this, so it never goes back.
        trade.status_at = max(self.at, trade.status_at or self.at)
        self.keep(trade)
        self.events.append(TradeEvent(trade=trade, **{name: getattr(trade, name) for name in STANDING_FIELDS}))

    def save(self) -> None:
        ids.assign(self.trades.values(), lambda trade: trade.sender)
        Trade.objects.bulk_create(
            self.trades.values(),
            update_conflicts=True,
            update_fields=[*STANDING_FIELDS, "sides", "unit", "parent"],
            unique_fields=["id"],
            batch_size=2000,
        )
        TradeEvent.objects.bulk_create(self.events, batch_size=2000)
