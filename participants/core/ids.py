"""Ids for bids, trades and instructions. They rise with time, and say nothing of how much anyone else has sent.

An id is a tick of the clock, followed by a random tag that belongs to one SC. An SC that needs several ids at once
takes the next ticks, so the gaps between its ids depend only on the clock and on itself.
"""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import TypeVar

from django.db.models import Model
from django.utils import timezone

from participants.models import IdCounter
from publishing.support import prepared

Item = TypeVar("Item", bound=Model)

# With these, an id stays below 2**53 until the 2190s, so JavaScript reads it exactly.
EPOCH = datetime(2020, 1, 1, tzinfo=UTC)
TICK = timedelta(milliseconds=10)
TAGS = 1 << 14

TAKE_TICKS = """
    UPDATE participants_idcounter SET last_tick = greatest(last_tick, %s::bigint) + %s::bigint
    WHERE sc = %s RETURNING tag, last_tick
"""


def assign(items: Iterable[Item], sc_of: Callable[[Item], str]) -> None:
    """Give each item that has no id one, in order. Call it in the transaction that stores them."""
    by_sc = defaultdict(list)
    for item in items:
        if item.pk is None:
            by_sc[sc_of(item)].append(item)
    for sc, own in sorted(by_sc.items()):
        tag, last_tick = _take_ticks(sc, len(own))
        for tick, item in enumerate(own, last_tick - len(own) + 1):
            item.pk = tick * TAGS + tag


def _take_ticks(sc: str, count: int) -> tuple[int, int]:
    now = (timezone.now() - EPOCH) // TICK
    while not (taken := prepared.run(TAKE_TICKS, [now, count, sc])):
        used = set(IdCounter.objects.values_list("tag", flat=True))
        tag = secrets.choice([tag for tag in range(TAGS) if tag not in used])
        # Another request may add this SC, or take this tag, at the same moment.
        IdCounter.objects.bulk_create([IdCounter(sc=sc, tag=tag)], ignore_conflicts=True)
    tag, last_tick = taken[0]
    return tag, last_tick
