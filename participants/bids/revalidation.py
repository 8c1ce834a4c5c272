"""Judging open bids again, from what was sent."""

import json
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from participants.bids import records
from participants.bids.bid import OPEN, Bid, Status
from participants.bids.facts import Facts, Kind
from participants.bids.market_day import MarketDay
from participants.bids.models import BidRecord, Window
from participants.bids.records import Changes
from participants.bids.rules import Result, prices, validate


class Revalidated(NamedTuple):
    record: BidRecord
    facts: Facts
    result: Result


def open_bids(window: Window) -> QuerySet[BidRecord]:
    return BidRecord.objects.filter(market=window.market, period_start=window.start, status__in=OPEN)


def revalidate(bids: QuerySet[BidRecord], day: MarketDay, now: datetime) -> None:
    """An SC at a time, so that no sender waits long. Bids that can move the cap have a turn before the rest."""
    for chosen in (bids.filter(follows_cap=True), bids):
        for sc in sorted(set(chosen.values_list("sc", flat=True))):
            with transaction.atomic():
                records.lock(sc)
                day.read_bids_afresh()
                changes = Changes(now)
                judge(chosen.filter(sc=sc), day, changes)
                changes.save()


def judge(
    bids: Iterable[BidRecord], day: MarketDay, changes: Changes, *, is_closing: bool = False
) -> list[Revalidated]:
    judged = []
    pairs = [(record, record.as_sent()) for record in bids]
    for record, sent in sorted(pairs, key=lambda pair: _turn(pair[0], pair[1], day)):
        facts = replace(records.as_first_judged(record, day.facts(record.sc, sent)), is_closing=is_closing)
        result = validate(sent, facts)
        if not result.has_passed:
            result = replace(result, status=_failing_status(sent, result))
        before = _state(record)
        records.note_result(record, sent, result, facts, changes.at)
        records.note_verified(record, result, facts, day)
        if before != _state(record):
            changes.note(record)
        judged.append(Revalidated(record, facts, result))
    return judged


def _state(record: BidRecord) -> tuple[object, ...]:
    # As text, since a stored curve is lists and a fresh one tuples.
    return record.status, record.messages, record.verified, json.dumps(record.corrected, sort_keys=True)


def _turn(record: BidRecord, sent: Bid, day: MarketDay) -> tuple[object, ...]:
    """Generators settle the caps, then storage, and only then are the bids judged that the caps limit."""
    facts = day.facts(record.sc, sent) if record.follows_cap else None
    is_generator = facts is not None and prices.is_cost_verified(facts)
    is_storage = facts is not None and facts.kind is Kind.STORAGE
    return not is_generator, not is_storage, record.key


def _failing_status(sent: Bid, result: Result) -> Status:
    """A bid that fails later is rejected, unless it is a virtual one that fails level 2, or the cap fell."""
    has_cap_fallen = any(finding.rule == "B18" for finding in result.findings)
    return result.status if sent.is_virtual or has_cap_fallen else Status.REJECTED
