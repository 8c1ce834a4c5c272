"""A whole day's statuses in brief, which a worker leaves in the database for the timeline's first reader.

What it leaves is only a head start. A reader checks each status's grounds, as it does those in its own memory.
"""

import hashlib
import json
from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

from django.conf import settings

from publishing import market
from publishing.models import Fact
from publishing.timeline import holidays
from publishing.timeline.declare import Obligation
from publishing.timeline.models import Status
from publishing.timeline.rules import Rulebook
from publishing.tracking.evidence import Grounds
from publishing.tracking.memory import Answer, Key, key_of, memory_of, still_true
from publishing.tracking.status import Slot, judge

PREFIX = "timeline:"
FEW = 150
"""To judge this many statuses takes about as long as to load a day's."""


class Outcome(NamedTuple):
    slot: Slot
    status: Status
    due: datetime
    met_at: datetime | None

    @property
    def obligation(self) -> Obligation:
        return self.slot.obligation


def recall(day: date, slots: list[Slot], rules: Rulebook) -> list[Outcome]:
    """Return the outcome of each slot, in the same order."""
    if not slots:
        return []
    memory, wanted = memory_of(day), {key_of(slot): slot for slot in slots}
    answer: Answer[Outcome] = still_true(memory.last, wanted, rules)
    if len(wanted) - len(answer.statuses) > FEW and (left := _load(day, wanted, rules)):
        answer = max(answer, still_true(left, wanted, rules), key=lambda each: len(each.statuses))
    unknown = [slot for key, slot in wanted.items() if key not in answer.statuses]
    for entry, grounds in judge(unknown, rules):
        answer.statuses[key_of(entry.slot)] = Outcome(entry.slot, entry.status, entry.due, entry.met_at), grounds
    memory.last = answer
    return [answer.statuses[key_of(slot)][0] for slot in slots]


def leave(days: list[date], rules: Rulebook) -> None:
    """Store what this process has just recalled of these days, in place of any other day's."""
    names = {day: _name(day, rules) for day in days}
    Fact.objects.filter(name__startswith=PREFIX).exclude(name__in=names.values()).delete()
    for day, name in names.items():
        if answer := memory_of(day).last:
            fact = Fact(name, json.dumps(_written(answer), default=cache(datetime.isoformat)))
            Fact.objects.bulk_create([fact], update_conflicts=True, update_fields=["value"], unique_fields=["name"])


def are_left(day: date, rules: Rulebook) -> bool:
    return Fact.objects.filter(name=_name(day, rules)).exists()


def _name(day: date, rules: Rulebook) -> str:
    """What was left under other rules is of no use, since a change of rules can change every status."""
    state = hashlib.sha256(repr(rules.state).encode()).hexdigest()[:16]
    return f"{PREFIX}{day}:{_build()}:{state}"


@cache
def _build() -> str:
    """Another release of Gridpost, or another definition of the market, may judge the same facts differently."""
    digest = hashlib.sha256(repr([settings.BUILD, sorted(holidays.recorded("business") or ())]).encode())
    for pattern in ("*.toml", "*.py", "*/*.py"):
        for file in sorted(market.current().folder.glob(pattern)):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _written(answer: Answer[Outcome]) -> list[Any]:
    statuses = [
        [*key, outcome.status, outcome.due, outcome.met_at, grounds.until, list(grounds.spans)]
        for key, (outcome, grounds) in answer.statuses.items()
    ]
    return [answer.at, answer.position, answer.head, answer.terms, list(answer.statements), statuses]


def _load(day: date, slots: dict[Key, Slot], rules: Rulebook) -> Answer[Outcome] | None:
    text = Fact.read(_name(day, rules))
    if not text:
        return None
    instant = cache(lambda text: text and datetime.fromisoformat(text))
    at, position, head, terms, statements, statuses = json.loads(text)
    said = frozenset((slug, name, instant(start), instant(end), rest) for slug, name, start, end, rest in statements)
    answer = Answer[Outcome](instant(at), position, head, terms, said)
    for obligation, step, start, status, due, met_at, until, spans in statuses:
        if slot := slots.get((obligation, step, instant(start))):
            grounds = Grounds({(tuple(feed), instant(first), instant(last)) for feed, first, last in spans})
            grounds.end_at(instant(until))
            answer.statuses[key_of(slot)] = Outcome(slot, Status(status), instant(due), instant(met_at)), grounds
    return answer
