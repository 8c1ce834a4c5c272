"""The close: open bids become clean, and generated bids are added."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from participants.bids import records, revalidation, windows
from participants.bids.bid import RTM, Bid, Status
from participants.bids.market_day import MarketDay
from participants.bids.models import BidRecord, Window
from participants.bids.parsing import to_json
from participants.bids.records import Changes
from participants.bids.rules import closing, together
from participants.bids.rules.findings import Finding, applied, as_messages
from participants.bids.rules.together import Entry
from publishing import calendar


@transaction.atomic
def close(window: Window) -> None:
    """By the reference data of the closing instant, however late it runs. Doing it twice changes nothing."""
    window = Window.objects.select_for_update(no_key=True).get(pk=window.pk)
    if window.closed_at:
        return
    day = MarketDay(calendar.trade_date(window.start), as_of=window.closes_at)
    changes = Changes(timezone.now())
    standing = revalidation.locked(revalidation.open_bids(window))
    judged = revalidation.judge(standing, day, changes, is_closing=True)
    passed = [(record, Entry(record.sc, result.bid, facts)) for record, facts, result in judged if result.has_passed]
    findings = [list(result.findings) for _, _, result in judged if result.has_passed]
    found = [*passed, *_without_bids(window, day, {(record.sc, record.resource) for record, _ in passed})]
    findings += [[] for _ in found[len(passed) :]]

    entries = _completed([entry for _, entry in found], findings)
    for (record, before), entry, said in zip(found, entries, findings, strict=True):
        _make_clean(record, entry, said, changes, is_changed=entry.bid is not before.bid)
    changes.save()
    # A revalidation that was missed has now been done, late.
    was_revalidated = (
        window.revalidated_at and window.revalidated_at >= windows.revalidations(window.market, day.day)[-1]
    )
    window.revalidated_at = window.revalidated_at if was_revalidated else changes.at
    window.closed_at, window.is_filed = changes.at, False
    window.save()


def _without_bids(window: Window, day: MarketDay, bidding: set[tuple[str, str]]) -> list[tuple[BidRecord, Entry]]:
    """An empty bid for each resource that may be owed one."""
    found = []
    hour: datetime | None = window.start if window.market == RTM else None
    for row in day.owing_bids(window.market):
        if (row["sc"], row["resource"]) not in bidding:
            bid = Bid(market=window.market, trade_date=day.day, interval_start=hour, resource=row["resource"])
            facts = replace(day.facts(row["sc"], bid), is_closing=True)
            record = records.new_record(row["sc"], bid, facts, window.closes_at)
            found.append((record, Entry(row["sc"], bid, facts)))
    return found


def _completed(entries: list[Entry], findings: list[list[Finding]]) -> list[Entry]:
    for n, entry in enumerate(entries):
        bid, said = closing.completed(entry.bid, entry.facts)
        entries[n] = replace(entry, bid=bid)
        findings[n] += said
    for rule in together.RULES:
        by_entry = defaultdict(list)
        for n, finding in rule(entries):
            by_entry[n].append(finding)
        for n, said in by_entry.items():
            entries[n] = replace(entries[n], bid=applied(entries[n].bid, said))
            findings[n] += said
    return entries


def _make_clean(
    record: BidRecord, entry: Entry, findings: list[Finding], changes: Changes, *, is_changed: bool
) -> None:
    bid, is_generated = entry.bid, record.pk is None
    if is_generated and not findings:
        return
    # Nothing is left of a wheel with no other leg, and nothing could be generated where there is no default bid.
    is_empty = not bid.parts or (bool(bid.wheel) and not bid.hours)
    messages = records.as_json(as_messages(findings, entry.facts.hours))
    is_rewritten = is_changed or messages != record.messages
    record.status, record.messages = Status.INVALID if is_empty else Status.CLEAN, messages
    if is_changed:
        record.corrected = to_json(bid)
    changes.note(record, is_rewritten=is_rewritten)
