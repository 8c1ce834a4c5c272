"""Judging open bids again, from what was sent."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from django.db import transaction
from django.db.models import Q, QuerySet

from participants.bids import records
from participants.bids.basis import Sort
from participants.bids.bid import OPEN, Bid, Status
from participants.bids.facts import Facts, Kind
from participants.bids.market_day import MarketDay
from participants.bids.models import BidRecord, Window
from participants.bids.records import Changes
from participants.bids.rules import Result, prices, validate

MOST_PASSES = 3


class Revalidated(NamedTuple):
    record: BidRecord
    facts: Facts
    result: Result


def open_bids(window: Window) -> QuerySet[BidRecord]:
    return BidRecord.objects.filter(market=window.market, period_start=window.start, status__in=OPEN)


def locked(bids: QuerySet[BidRecord]) -> QuerySet[BidRecord]:
    """A close and a reader may judge one bid at the same time. Whichever comes second sees what the first left."""
    return bids.select_for_update(no_key=True).order_by("pk")


def revalidate(bids: QuerySet[BidRecord], day: MarketDay, now: datetime) -> None:
    """An SC at a time, so that no sender waits long. Bids that can move the cap have a turn before the rest."""
    for chosen in (bids.filter(follows_cap=True), bids):
        for sc in sorted(set(chosen.values_list("sc", flat=True))):
            _revalidate_own(sc, chosen, day, now)


def follow_inputs(bids: QuerySet[BidRecord], trade_date: date, now: datetime) -> None:
    """Judge again those of a date's open bids whose inputs have changed. That may move the cap, and so change more."""
    day = MarketDay(trade_date)
    for _ in range(MOST_PASSES):
        stale = _stale(bids, day)
        if not stale:
            return
        for follows_cap, sc in sorted(stale, reverse=True):
            _revalidate_own(sc, bids.filter(stale[follows_cap, sc]), day, now)
        day.read_bids_afresh()


def _stale(bids: QuerySet[BidRecord], day: MarketDay) -> dict[tuple[bool, str], Q]:
    """Return a filter for the stale bids, by whether they follow the cap and by SC."""
    stale: dict[tuple[bool, str], Q] = defaultdict(Q)
    for *terms, judged_by in bids.values_list(*Sort._fields, "judged_by").distinct():
        sort = Sort(*terms)
        if judged_by != day.basis.digest(sort):
            stale[sort.follows_cap, sort.sc] |= Q(**sort._asdict(), judged_by=judged_by)
    return stale


@transaction.atomic
def _revalidate_own(sc: str, bids: QuerySet[BidRecord], day: MarketDay, now: datetime) -> None:
    records.lock(sc)
    day.read_bids_afresh()
    own = list(locked(bids.filter(sc=sc)))
    # The digests are taken first. If the caps move meanwhile, these bids are then stale, and get another turn.
    by_digest = defaultdict(list)
    for record in own:
        by_digest[day.basis.digest(Sort.of(record))].append(record.pk)
    changes = Changes(now)
    judge(own, day, changes)
    changes.save()
    for digest, ids in by_digest.items():
        BidRecord.objects.filter(pk__in=ids).exclude(judged_by=digest).update(judged_by=digest)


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
