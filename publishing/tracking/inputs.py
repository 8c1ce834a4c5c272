"""The inputs that must be whole before a derived report counts as met."""

from datetime import datetime

from django.db.models import Q

from publishing import derive
from publishing.calendar import Grain
from publishing.declare import Report
from publishing.declare.rosters import declared_roster, roster_of
from publishing.market import current
from publishing.models import Bundle, Cursor, StalePeriod
from publishing.support.fields import Span
from publishing.timeline.declare import Feed
from publishing.timeline.obligations import steps_of
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK, periods
from publishing.tracking.verdicts import Part


def inputs_of(rules: Rulebook, output: Part, due: datetime) -> list[list[Part]]:
    """Each input's own periods. One that is due later than the output, or may rightly be sparse, is left out."""
    derivation = derive.DERIVATIONS.get(output.feed.report.slug)
    found = []
    for report in derivation.inputs if derivation else ():
        if report is output.feed.report or report.generate or not report.finest_grain.is_fixed:
            continue
        for market in _markets_drawn_on(report, output.feed.market):
            feed = Feed(report, market)
            if not roster_of(*feed).sparse and (parts := _parts(rules, feed, output, due)):
                found.append(parts)
    return found


def _markets_drawn_on(report: Report, market: str) -> list[str]:
    if not report.markets:
        return [""]
    if market in report.markets:
        return [market]
    if not market:
        return list(report.markets)
    return [name for name in report.markets if name in current().market(market).made_of]


def _parts(rules: Rulebook, feed: Feed, output: Part, due: datetime) -> list[Part]:
    steps = [(obligation, step) for obligation, step in steps_of(*feed) if not (step.repeats or step.optional)]
    if not steps:
        is_awaited = declared_roster(*feed) and not _is_under_embargo(rules, feed, output.period, due)
        return _in_periods(feed, output.grain, output.period) if is_awaited else []
    obligation, step = steps[0]
    parts = _in_periods(feed, step.period, output.period)
    return parts if rules.due(obligation, step, parts[-1].period[0]) <= due else []


def _is_under_embargo(rules: Rulebook, feed: Feed, span: Span, due: datetime) -> bool:
    """A day of real-time results cannot be whole at noon, so what is owed by then does not wait for it."""
    last_close = rules.close(feed.market, span[1] - TICK) if feed.report.market_result and feed.market else None
    return last_close is not None and last_close >= due


def _in_periods(feed: Feed, grain: Grain, span: Span) -> list[Part]:
    return [Part(feed, grain, period) for period in periods(*span, grain)]


def is_taken_in(output: Report, source: Report, published_at: datetime, period: Span) -> bool:
    """Whether the derivation has worked through what an input had published by then."""
    cursor = Cursor.objects.filter(name=f"derive:{output.slug}").values_list("sequence", flat=True).first() or 0
    stale = StalePeriod.objects.filter(report=output.slug, start__lt=period[1], end__gt=period[0])
    causes = [sequence for sequences in stale.values_list("causes", flat=True) for sequence in sequences]
    waiting = Bundle.objects.filter(Q(sequence__gt=cursor) | Q(sequence__in=causes), report=source.slug)
    return not waiting.filter(published_at__lte=published_at).exists()
