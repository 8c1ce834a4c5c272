"""Each process remembers the statuses that it last gave, and judges again only those whose grounds have changed.

Say that the run for 11:05 is published. Of the timeline's 3,000 statuses, a dozen consulted its reports at that time.
The next reader finds the new entries in the ledger, judges that dozen, and takes the rest from memory. Nothing is
told to forget: each reader looks at the database first, so no other process can make a status stale.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, Generic, TypeVar

from django.utils import timezone

from publishing import calendar, ledger
from publishing.declare.catalogue import REPORTS
from publishing.declare.rosters import ROSTERS
from publishing.support import prepared
from publishing.support.fields import Span
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import GRACE, Rulebook
from publishing.timeline.times import when
from publishing.tracking.evidence import Grounds, whole_days
from publishing.tracking.presence import NODE_SHARE
from publishing.tracking.status import DeadlineStatus, Slot, judge
from publishing.tracking.verdicts import RECONSIDERED

MAX_QUESTIONS = 10
SETTINGS = (GRACE, NODE_SHARE, calendar.EXTRA_HOLIDAYS, calendar.WORKED_HOLIDAYS)
FOLLOWERS = [o.id for o in OBLIGATIONS.values() if any(when(step.deadline).counts_from for step in o.steps)]

HEADS = """
    SELECT
        (SELECT encode(chain_hash, 'hex') FROM publishing_share WHERE sequence = %(position)s),
        (SELECT encode(chain_hash, 'hex') FROM publishing_share WHERE sequence = %(before)s),
        (SELECT published_at > %(now)s FROM publishing_publication ORDER BY sequence DESC LIMIT 1),
        (SELECT value FROM publishing_fact WHERE name = %(reconsidered)s)
"""
ENTRIES = """
    SELECT DISTINCT report, market, period_start, period_end FROM publishing_publication
    WHERE sequence > %s AND sequence <= %s
"""
DRAFTS = """
    SELECT DISTINCT report, market, lower(covers), upper(covers) FROM publishing_draft
    WHERE status IN ('waiting', 'held') AND covers && tstzrange(%(start)s, %(end)s)
"""
# A row that names no report bears on every status. The last column is whatever else can differ.
STATEMENTS = """
    SELECT report, market, start, "end", concat_ws(' ', id, made_at, made_at <= %(now)s) FROM timeline_ruling
    WHERE "end" > %(start)s AND start < %(end)s AND kind <> 'held'
    UNION
    SELECT report, market, lower(covers), upper(covers), covers::text FROM publishing_withheld
    WHERE trade_date BETWEEN %(first)s AND %(last)s
    UNION
    SELECT '', '', start, "end", concat_ws(' ', id, due) FROM timeline_deadline
    WHERE obligation = ANY(%(followers)s::text[]) AND "end" > %(start)s AND status IN ('late', 'overdue')
"""

T = TypeVar("T")
Key = tuple[str, str, datetime]
"""An obligation, its step and the start of a period."""
Changes = dict[tuple[str, str], list[Span]]
"""By report and market, the spans in which something has changed."""


@dataclass(frozen=True)
class Answer(Generic[T]):
    """Some statuses, and how things stood just before they were judged."""

    at: datetime
    position: int
    head: str | None
    terms: str
    """If this differs, every status may."""
    statements: frozenset[tuple[str, str, datetime, datetime, str]]
    statuses: dict[Key, tuple[T, Grounds]] = field(default_factory=dict)


@dataclass
class Memory:
    last: Answer[Any] | None = None
    """Threads share it, so it is replaced whole and never changed."""


@lru_cache(maxsize=MAX_QUESTIONS)
def memory_of(question: Hashable) -> Memory:
    return Memory()


def forget() -> None:
    memory_of.cache_clear()


def recall(question: Hashable, slots: list[Slot], rules: Rulebook) -> list[DeadlineStatus]:
    """Return what `evaluate` would. `question` names a list that is asked for again and again, with few changes."""
    if not slots:
        return []
    memory, wanted = memory_of(question), {key_of(slot): slot for slot in slots}
    answer: Answer[DeadlineStatus] = still_true(memory.last, wanted, rules)
    unknown = [slot for key, slot in wanted.items() if key not in answer.statuses]
    for status, grounds in judge(unknown, rules):
        answer.statuses[key_of(status.slot)] = status, grounds
    memory.last = answer
    return [answer.statuses[key_of(slot)][0] for slot in slots]


def still_true(last: Answer[T] | None, slots: dict[Key, Slot], rules: Rulebook) -> Answer[T]:
    """Begin a new answer, with those of the last one's statuses whose grounds have not changed."""
    now = timezone.now()
    start, end = whole_days(min(slot.start for slot in slots.values()), max(slot.end for slot in slots.values()))
    window = {"start": start, "end": end}
    days = {"first": calendar.trade_date(start), "last": calendar.trade_date(end)}

    # Drafts are read first: one released between the two reads is then seen twice, not missed.
    drafts = prepared.run(DRAFTS, window) if last else []
    position = ledger.position()
    asked = {"position": position, "before": last.position if last else 0, "now": now, "reconsidered": RECONSIDERED}
    [(head, head_before, *facts)] = prepared.run(HEADS, asked)
    statements = prepared.run(STATEMENTS, {**window, **days, "now": now, "followers": FOLLOWERS})
    terms = repr([rules.state, [setting.get() for setting in SETTINGS], facts])
    answer = Answer[T](now, position, head, terms, frozenset(statements))

    # After a restore, the ledger no longer has the entry that the last answer was given at.
    if last and last.head == head_before and (changes := _changes(last, answer, drafts)) is not None:
        for key, (status, grounds) in last.statuses.items():
            if key in slots and grounds.hold(changes, now):
                answer.statuses[key] = status, grounds
    return answer


def key_of(slot: Slot) -> Key:
    return slot.obligation.id, slot.step.name, slot.start


def _changes(last: Answer[T], answer: Answer[T], drafts: list[Any]) -> Changes | None:
    """Return None if any status at all may have changed."""
    if last.terms != answer.terms or last.position > answer.position or last.at > answer.at:
        return None
    rows = [*(last.statements ^ answer.statements), *drafts]
    if last.position < answer.position:
        entries = prepared.run(ENTRIES, [last.position, answer.position])
        listings = {listing.report.slug for roster in ROSTERS.values() for listing in roster.listings}
        if any(slug in listings for slug, *_ in entries):
            return None
        rows += entries
    changes: Changes = defaultdict(list)
    for slug, market, start, end, *_ in rows:
        if not slug:
            return None
        every_market = ("", *REPORTS[slug].markets) if slug in REPORTS else ()
        for name in [market] if market else every_market:
            changes[slug, name].append((start or calendar.BEGINNING, end or calendar.FOREVER))
    return changes
