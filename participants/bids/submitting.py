"""Taking in, replacing and cancelling an SC's bids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from participants.bids import files, parsing, records, shapes, windows
from participants.bids.basis import Basis, Sort
from participants.bids.bid import DAM, RTM, STANDING, Bid, Status
from participants.bids.facts import Facts
from participants.bids.market_day import MarketDay
from participants.bids.models import BidRecord
from participants.bids.parsing import Unreadable
from participants.bids.records import Changes
from participants.bids.rules import Result, prices, structure, validate
from participants.bids.rules.findings import Failure
from participants.core import limits, submissions
from participants.core.messages import Message, Outcome
from participants.core.senders import Sender
from publishing import calendar

WORST_FIRST = list(Status)
FROZEN = "this extremely long-start resource is committed for the day, so its bid is frozen"


@dataclass(frozen=True)
class Judged:
    sent: Bid
    facts: Facts
    result: Result
    basis: Basis | None = None


class Submission:
    def __init__(self, sender: Sender, arrived_at: datetime) -> None:
        self.sender, self.sc, self.arrived_at = sender, sender.sc, arrived_at
        self.changes = Changes(arrived_at, sender.channel)
        self._days: dict[date, MarketDay] = {}
        self._standing: dict[tuple[str, date], dict[tuple[object, ...], BidRecord]] = {}
        self._bids = 0

    def day(self, day: date) -> MarketDay:
        if day not in self._days:
            self._days[day] = MarketDay(day)
        return self._days[day]

    def standing(self, market: str, day: date) -> dict[tuple[object, ...], BidRecord]:
        if (market, day) not in self._standing:
            found = BidRecord.objects.filter(sc=self.sc, market=market, trade_date=day, status__in=STANDING)
            self._standing[market, day] = {
                record.key: record for record in found.defer("sent", "corrected", "messages")
            }
        return self._standing[market, day]

    def take(self, item: object) -> list[BidRecord] | Outcome:
        """The item's records: one, or in real time one for each hour. All of them pass, or none stands."""
        try:
            if isinstance(item, Unreadable):
                raise item
            terms = parsing.read_terms(item)
        except Unreadable as error:
            return Outcome(None, Status.REJECTED, [error.message], error.details)
        assert isinstance(item, dict)
        judged = self._judge_item(terms, item)
        self._bids += len(judged)
        limits.check(limits.SEND_ITEMS, self._bids, "bids or more, counting each real-time hour")
        failed = [each.result for each in judged if not each.result.has_passed]
        return [self._record(each, failed[0].status if failed else None) for each in judged]

    def _judge_item(self, terms: Bid, item: dict[str, Any]) -> list[Judged]:
        try:
            bids = parsing.by_period(replace(self._named(terms), parts=parsing.read_parts(item)))
        except Unreadable as error:
            return [self._refused(terms, error.message.rule, error.message.text.removesuffix("."))]
        return [self._judge(bid) for bid in bids]

    def _named(self, bid: Bid) -> Bid:
        if not (bid.tie and bid.direction):
            return bid
        name = structure.transaction_id(self.sc, bid)
        if bid.resource not in ("", name):
            raise Unreadable("Give a registered resource, or a tie and direction, and not both.", "B5")
        return replace(bid, resource=name)

    def _refused(self, bid: Bid, rule: str, text: str) -> Judged:
        """Reads no reference data, so that bids for any number of other dates cost little."""
        hours = {start: calendar.hour_ending(start) for start in calendar.starts(bid.trade_date)}
        return Judged(bid, Facts(hours=hours), Result(Status.REJECTED, bid, [Failure(rule, text, bid.interval_start)]))

    def _judge(self, bid: Bid) -> Judged:
        if bid.interval_start and calendar.trade_date(bid.interval_start) != bid.trade_date:
            return self._refused(bid, "B1", f"{calendar.iso(bid.interval_start)} is not an hour of {bid.trade_date}")
        if complaint := self.outside_window(bid.market, bid.trade_date, windows.period_of(bid)):
            return self._refused(bid, "B1", complaint)
        day = self.day(bid.trade_date)
        is_frozen = bid.market == DAM and day.is_frozen(self.sc, bid.resource)
        if is_frozen and any(each.resource == bid.resource for each in self.standing(DAM, bid.trade_date).values()):
            return self._refused(bid, "B4", FROZEN)
        facts = day.facts(self.sc, bid)
        return Judged(bid, facts, validate(bid, facts), day.basis)

    def outside_window(self, market: str, day: date, start: datetime) -> str | None:
        """B1"""
        opens, closes = windows.opens(market, day), windows.closes(market, start)
        arrival = f"this arrived at {windows.spelt(self.arrived_at)}"
        if self.arrived_at > closes:
            return f"{market} closed at {windows.spelt(closes)}, and {arrival}"
        may_open_early = market == RTM and self.arrived_at > windows.closes(DAM, calendar.at(day))
        if self.arrived_at < opens and not (may_open_early and self.day(day).has_day_ahead_results()):
            sooner = " or with the day-ahead results" if market == RTM else ""
            return f"{market} opens for {day} at {windows.spelt(opens)}{sooner}, and {arrival}"
        return None

    def _record(self, judged: Judged, failure: Status | None) -> BidRecord:
        sent, facts, result = judged.sent, judged.facts, judged.result
        if failure and result.has_passed:
            result = Result(failure, sent, [Failure("B4", "it was sent with an hour that failed", sent.interval_start)])
        record = records.new_record(self.sc, sent, facts, self.arrived_at)
        record.sender, record.channel = self.sender.name, self.sender.channel
        if sent.is_virtual:
            record.resource_type = "VIRTUAL"
        records.note_result(record, sent, result, facts, self.arrived_at)
        if result.has_passed:
            self._put_in_place(record, judged)
        else:
            self.changes.note(record)
        return record

    def _put_in_place(self, record: BidRecord, judged: Judged) -> None:
        """B4"""
        standing, facts = self.standing(record.market, record.trade_date), judged.facts
        earlier = standing.get(record.key)
        self.changes.note(record)
        if earlier and (earlier.received_at > self.arrived_at or not earlier.is_open):
            self.changes.end(record, Status.OBSOLETE, "A bid that arrived later already stands.")
            return
        if earlier:
            self.changes.end(earlier, Status.OBSOLETE, "A later bid replaced it.")
        standing[record.key] = record
        if prices.follows_the_cap(judged.sent, facts):
            raised = [hour for hour in judged.sent.hours if facts.caps.is_raised(record.market, hour)]
            record.follows_cap, record.raised_when_sent = True, list(map(calendar.iso, raised))
        # A virtual bid is left for the sweep to look at again, since its partners may be sending theirs just now.
        if judged.basis and not judged.sent.is_virtual:
            record.judged_by = judged.basis.digest(Sort.of(record))
        records.note_verified(record, judged.result, facts, self.day(record.trade_date))

    def cancel(self, record: BidRecord) -> Message | None:
        """B4. Says why not, if it cannot be."""
        closes = windows.closes(record.market, record.period_start)
        if self.arrived_at > closes:
            return Message("B4", f"{record.market} closed at {windows.spelt(closes)}, so it cannot be cancelled.")
        if not record.is_open:
            return Message("B4", f"It is {record.status}, so there is nothing to cancel.")
        if record.market == DAM and self.day(record.trade_date).is_frozen(self.sc, record.resource):
            return Message("B4", f"It cannot be cancelled: {FROZEN}.")
        self.changes.end(record, Status.CANCELLED, f"{self.sender.name} cancelled it.")
        return None


def submit(sender: Sender, items: Sequence[object], arrived_at: datetime, *, dry_run: bool = False) -> list[Outcome]:
    def work() -> list[Outcome]:
        submission = Submission(sender, arrived_at)
        if not dry_run:
            records.lock(sender.sc)
        taken = []
        for item in items:
            found = submission.take(item)
            # They are noted now, since a later item of the same request may replace this one.
            statuses = [record.status for record in found] if isinstance(found, list) else []
            taken.append((found, statuses))
        if not dry_run:
            submission.changes.save()
            standing = [record for record in submission.changes.records.values() if record.is_open]
            records.add_windows(((record.market, record.period_start) for record in standing), arrived_at)
        return [_outcome(found, statuses, dry_run=dry_run) for found, statuses in taken]

    return submissions.process(sender, work, action="bids sent", checking="bids checked", dry_run=dry_run)


def cancel(sender: Sender, ids: Sequence[int], arrived_at: datetime, *, dry_run: bool = False) -> list[Outcome]:
    def work() -> list[Outcome]:
        submission, outcomes = Submission(sender, arrived_at), []
        records.lock(sender.sc)
        own = BidRecord.objects.filter(sc=sender.sc).defer("sent", "corrected", "messages").in_bulk(ids)
        for number in ids:
            refusal = submission.cancel(own[number]) if number in own else Message("B4", f"You have no bid {number}.")
            outcome = Outcome(number, Status.REJECTED, [refusal]) if refusal else Outcome(number, Status.CANCELLED)
            outcomes.append(outcome)
        submission.changes.save()
        return outcomes

    return submissions.process(sender, work, action="bids cancelled", checking="bids checked", dry_run=dry_run)


SENDING = submissions.Route(shapes.BidsToSend, "bids", submit, files.read)
CANCELLING = submissions.Route(shapes.BidsToCancel, "ids", cancel)


def _outcome(found: list[BidRecord] | Outcome, statuses: list[str], *, dry_run: bool) -> Outcome:
    if isinstance(found, Outcome):
        return found
    first = found[0]
    messages = list(dict.fromkeys(Message(**message) for record in found for message in record.messages))
    if replaced := [record for record, status in zip(found, statuses, strict=True) if record.status != status]:
        messages.insert(0, _replaced(replaced))
    details: dict[str, Any] = {name: getattr(first, name) for name in ("market", "trade_date", "resource", "node")}
    if first.market == RTM:
        details["hours"] = [
            {"id": record.pk, "interval_start": record.period_start, "status": status}
            for record, status in zip(found, statuses, strict=True)
        ]
    if dry_run and any(record.corrected for record in found):
        details["stands"] = [record.corrected or record.sent for record in found]
    return Outcome(first.pk, min(map(Status, statuses), key=WORST_FIRST.index), messages, details)


def _replaced(replaced: Sequence[BidRecord]) -> Message:
    """Some senders give a bid in parts, and expect them to be added together."""
    hours = ", ".join(f"HE{calendar.hour_ending(record.period_start)}" for record in replaced)
    what = "all of this bid" if replaced[0].market == DAM else f"its {hours}"
    return Message("B4", f"A later item of the same request replaced {what}. Items are not added together.")
