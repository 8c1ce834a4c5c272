"""What a reader must be told beside the rows: that they are under review, or that some are withheld."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db.models import Exists, OuterRef
from django.utils import timezone

from publishing import calendar, derive, gate
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.models import Draft, Withheld
from publishing.support.fields import Span, clip
from publishing.timeline.holds import hold_under
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK

MAX_NAMED = 10


class Caveat(NamedTuple):
    code: str
    """under_review or withheld."""
    message: str


def caveats(reading: gate.Reading) -> list[Caveat]:
    return [*_reviews(reading), *withheld(reading)]


def _reviews(reading: gate.Reading) -> list[Caveat]:
    found = []
    for review in reading.reviews:
        days = calendar.trade_date(review.start), calendar.trade_date(review.end - timedelta(microseconds=1))
        period = "" if review.end >= calendar.FOREVER else f" for {' to '.join(dict.fromkeys(map(str, days)))}"
        found.append(
            Caveat("under_review", f"{reading.report.slug} is under review{period}, and may change: {review.reason}")
        )
    return found


def withheld(reading: gate.Reading) -> list[Caveat]:
    report, query = reading.report, reading.query
    derivation = derive.DERIVATIONS.get(report.slug)
    if not (derivation and derivation.withholds and query.start < query.end):
        return []
    days = calendar.trade_date(query.start), calendar.trade_date(query.end)
    found = Withheld.objects.filter(
        report=report.slug, trade_date__range=days, covers__overlaps=[(query.start, query.end)]
    )
    if "market" in query.filters:
        found = found.filter(market__in=query.filters["market"])
    names = sorted({f"{row.market} {row.total}".strip() for row in _once_out(report, query, list(found))})
    if not names:
        return []
    more = f" and {len(names) - MAX_NAMED:,} more" if len(names) > MAX_NAMED else ""
    listed = "; ".join(names[:MAX_NAMED]) + more
    return [
        Caveat("withheld", f"Some totals are withheld in some intervals, to hide a participant's own figure: {listed}.")
    ]


def _once_out(report: Report, query: Query, rows: list[Withheld]) -> Iterator[Withheld]:
    """That a total is withheld tells of a run's results, so it is not said before they are released."""
    if not rows:
        return
    rules, now, release_at = Rulebook(), timezone.now(), derive.DERIVATIONS[report.slug].release_at
    drafts = _first_drafts(report, {row.trade_date for row in rows})

    def is_out(row: Withheld, start: datetime) -> bool:
        times = [*hold_under(rules, report, row.market, start, now), release_at and release_at(row.trade_date)]
        is_drafted = any(market == row.market and clip(covers, start, start + TICK) for market, covers in drafts)
        return not is_drafted and max(filter(None, times), default=now) <= now

    for row in rows:
        if any(is_out(row, start) for start, _ in clip(row.covers, query.start, query.end)):
            yield row


def _first_drafts(report: Report, days: set[date]) -> list[tuple[str, list[Span]]]:
    """The market and intervals of each draft that has no published version beneath it."""
    same = {"market": OuterRef("market"), "trade_date": OuterRef("trade_date"), "covers__overlaps": OuterRef("covers")}
    pending = Draft.objects.filter(report=report.slug, trade_date__in=days, status__in=Draft.PENDING)
    return list(pending.exclude(Exists(gate.releases(SYSTEM, report).filter(**same))).values_list("market", "covers"))
