"""Unchanged data makes no new version, yet handing it in again does meet a deadline to refresh it."""

from collections.abc import Sequence

from django.utils import timezone

from publishing.declare import Report
from publishing.fields import Span
from publishing.timeline.models import Deadline, Ruling
from publishing.timeline.obligations import is_refreshed


def note_unchanged(report: Report, market: str, covers: Sequence[Span]) -> None:
    if not covers or not is_refreshed(report, market):
        return
    now, names = timezone.now(), [named.obligation for named in report.obligations]
    Ruling.objects.bulk_create(
        Ruling(kind=Ruling.Kind.RESTATED, report=report.slug, market=market, start=start, end=end, made_at=now)
        for start, end in covers
    )
    Deadline.objects.filter(obligation__in=names, start__lt=covers[-1][1], end__gt=covers[0][0]).update(check_at=now)
