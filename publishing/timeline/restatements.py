"""Submissions that meet a deadline and yet make no new version: unchanged rows, and word that there are none."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from django.db.models import Value
from django.db.models.functions import Least
from django.utils import timezone

from publishing.declare import Report
from publishing.support.fields import Span, union
from publishing.timeline.holds import UNTIL_RESUMED, holds
from publishing.timeline.models import Deadline, Ruling
from publishing.timeline.obligations import is_refreshed


def note_unchanged(report: Report, market: str, covers: Sequence[Span]) -> None:
    if not covers or not is_refreshed(report, market):
        return
    now = timezone.now()
    Ruling.objects.bulk_create(
        Ruling(kind=Ruling.Kind.RESTATED, report=report.slug, market=market, start=start, end=end, made_at=now)
        for start, end in covers
    )
    _look_again(report, covers, now)


def note_empty(report: Report, market: str, intervals: Sequence[Span], release_at: datetime | None) -> None:
    """It counts from when rows would have gone out, since that no constraint binds is itself a result."""
    now, hold_of = timezone.now(), holds(report)
    by_time = defaultdict(list)
    for interval in intervals:
        hold = hold_of(market, interval[0])
        planned = None if hold.release_at == UNTIL_RESUMED else hold.release_at
        by_time[max(filter(None, [now, release_at, hold.embargo, planned]))].append(interval)
    Ruling.objects.bulk_create(
        Ruling(kind=Ruling.Kind.NOTHING, report=report.slug, market=market, start=start, end=end, made_at=counts_from)
        for counts_from, spans in by_time.items()
        for start, end in union(spans)
    )
    _look_again(report, union(intervals), max(by_time))


def _look_again(report: Report, covers: Sequence[Span], at: datetime) -> None:
    names = [named.obligation for named in report.obligations]
    deadlines = Deadline.objects.filter(obligation__in=names, start__lt=covers[-1][1], end__gt=covers[0][0])
    deadlines.update(check_at=Least("check_at", Value(at)))
