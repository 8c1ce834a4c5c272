"""Writing a bid's record, and the trail of its changes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from participants.bids import windows
from participants.bids.bid import Bid, Status
from participants.bids.facts import INTERTIES, VIRTUALS, Facts, Kind
from participants.bids.market_day import MarketDay
from participants.bids.models import BidEvent, BidRecord, Window
from participants.bids.parsing import to_json
from participants.bids.rules import Result, prices
from participants.bids.rules.findings import as_messages
from participants.core import ids
from participants.core.messages import Message
from publishing import calendar
from publishing.support import locks

CHANGING = ("status", "status_at", "messages", "corrected", "verified")
CONDITIONAL = {Status.VALID: Status.CONDITIONALLY_VALID, Status.MODIFIED: Status.CONDITIONALLY_MODIFIED}
MAX_MESSAGES = 200


def lock(*scs: str) -> None:
    """One SC's bids are changed by one transaction at a time."""
    locks.take(*(f"bids of {sc}" for sc in scs))


def add_windows(periods: Iterable[tuple[str, datetime]], now: datetime) -> None:
    found = [
        Window(market=market, start=start, closes_at=windows.closes(market, start), created_at=now)
        for market, start in sorted(set(periods))
    ]
    Window.objects.bulk_create(found, ignore_conflicts=True)


def resource_type(kind: Kind) -> str:
    if kind in VIRTUALS:
        return "VIRTUAL"
    if kind in INTERTIES:
        return "INTERTIE"
    return "LOAD" if kind in (Kind.LOAD, Kind.PARTICIPATING_LOAD) else "GENERATOR"


def new_record(sc: str, bid: Bid, facts: Facts, received_at: datetime) -> BidRecord:
    return BidRecord(
        sc=sc,
        market=bid.market,
        trade_date=bid.trade_date,
        period_start=windows.period_of(bid) if bid.interval_start in facts.hours else calendar.at(bid.trade_date),
        resource=bid.resource,
        node=bid.node,
        supply_demand=bid.supply_demand,
        resource_type=resource_type(facts.kind),
        node_type=facts.node.node_type,
        received_at=received_at,
        status_at=received_at,
        sent=to_json(bid),
    )


def note_result(record: BidRecord, sent: Bid, result: Result, facts: Facts, at: datetime) -> None:
    is_conditional = windows.is_conditional(record.market, record.trade_date, at)
    record.status = CONDITIONAL.get(result.status, result.status) if is_conditional else result.status
    record.corrected = None if result.bid is sent else to_json(result.bid)
    record.messages = as_json(as_messages(result.findings, facts.hours))


def note_verified(record: BidRecord, result: Result, facts: Facts, day: MarketDay) -> None:
    """Call it for a bid that stands, or has just ceased to."""
    verified = prices.verified_prices(result.bid, facts) if result.has_passed else {}
    if verified or record.verified is not None:
        record.verified = {calendar.iso(hour): price for hour, price in verified.items()}
    if day.verified or verified:
        day.note_verified(record, windows.hours_of(record.market, record.period_start), verified)


def as_first_judged(record: BidRecord, facts: Facts) -> Facts:
    """The facts, with the caps that held when the bid arrived."""
    if not record.follows_cap:
        return facts
    raised, limits = set(map(datetime.fromisoformat, record.raised_when_sent)), facts.limits
    return replace(
        facts, sent_under={hour: limits.hard_cap if hour in raised else limits.soft_cap for hour in facts.hours}
    )


def as_json(messages: Sequence[Message]) -> list[dict[str, str]]:
    found = [message.as_json() for message in messages[:MAX_MESSAGES]]
    if len(messages) > MAX_MESSAGES:
        more = messages[MAX_MESSAGES:]
        found.append(Message(more[0].rule, f"{len(more):,} more messages are left out.").as_json())
    return found


class Changes:
    """Gathers changes, to store them in a few statements."""

    def __init__(self, at: datetime, channel: str = "") -> None:
        self.at, self.channel = at, channel
        self.records: dict[int, BidRecord] = {}
        self.rewritten: set[int] = set()
        self.events: list[BidEvent] = []

    def note(self, record: BidRecord, *, is_rewritten: bool = True, messages: Sequence[Message] | None = None) -> None:
        """Put the record's present status on its trail. Unless it `is_rewritten`, only its status is stored."""
        record.status_at = self.at
        self.records[id(record)] = record
        if is_rewritten:
            self.rewritten.add(id(record))
        said = record.messages if messages is None else as_json(messages)
        self.events.append(BidEvent(bid=record, at=self.at, status=record.status, channel=self.channel, messages=said))

    def end(self, record: BidRecord, status: Status, why: str) -> None:
        record.status = status
        self.note(record, is_rewritten=False, messages=[Message("B4", why)])

    def save(self) -> None:
        stored = {key: record for key, record in self.records.items() if record.pk}
        # What has ended goes first, since only one bid of a key may stand.
        for status in {record.status for record in stored.values()}:
            alike = [record.pk for record in stored.values() if record.status == status]
            BidRecord.objects.filter(pk__in=alike).update(status=status, status_at=self.at)
        for key in self.rewritten & stored.keys():
            stored[key].save(update_fields=CHANGING)
        new = [record for key, record in self.records.items() if key not in stored]
        ids.assign(new, lambda record: record.sc)
        BidRecord.objects.bulk_create(new, batch_size=200)
        BidEvent.objects.bulk_create(self.events, batch_size=2000)
