"""When rows may be released."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple

from django.utils import timezone

from publishing import calendar
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.market import current
from publishing.models import Draft
from publishing.support.faults import Refused
from publishing.support.fields import Span, overlap
from publishing.timeline.models import Ruling
from publishing.timeline.obligations import RUN_RESULTS, listed_steps, listed_under, obligations_of, run_of
from publishing.timeline.rules import Rulebook, grace, in_force
from publishing.timeline.times import TICK, period_at, when

UNFILLED_RUNS = {name for name, run in (current().runs or {}).items() if not run.is_backfilled}
"""The prices of these runs stay missing for good if the run fails."""
UNTIL_RESUMED = calendar.FOREVER
"""The release time of results whose run an operator holds."""


class Hold(NamedTuple):
    embargo: datetime | None = None
    """Nobody, not even an operator, can release it before this."""
    release_at: datetime | None = None
    """When it is planned to go out."""


def market_close(market: str, start: datetime) -> datetime | None:
    return in_force().close(market, start)


def has_prices(report: Report) -> bool:
    return report.market_result and any(measure.is_price for measure in report.measures)


def holds(report: Report) -> Callable[[str, datetime], Hold]:
    """The hold on a report's rows, by market and interval start. It is asked once for each interval submitted."""
    rules, now = Rulebook(), timezone.now()
    failures = cache(lambda market: _failures(report, market))

    def hold(market: str, start: datetime) -> Hold:
        _refuse(report, failures(market), [(start, start + TICK)])
        return hold_under(rules, report, market, start, now)

    return hold


def hold_under(rules: Rulebook, report: Report, market: str, start: datetime, now: datetime) -> Hold:
    embargoes = [rules.embargo(obligation, start) for obligation in listed_under(report, market)]
    if report.market_result:
        embargoes += [rules.close(market, start), _market_embargo(market, start)]
    planned = _set_time(rules, report, market, start, now) if rules.has_release_times else None
    if rules.is_held(run_of(report, market), [(start, start + TICK)]):
        planned = UNTIL_RESUMED
    return Hold(max(filter(None, embargoes), default=None), planned)


def _market_embargo(market: str, start: datetime) -> datetime | None:
    rule = current().market(market).embargo
    return when(rule).opening(start) if rule else None


def hold_on(rules: Rulebook, draft: Draft, now: datetime) -> Hold:
    """Return the longest hold on any of a draft's intervals, which is the hold on its last."""
    report = REPORTS[draft.report]
    start, end = draft.covers[-1]
    grain = report.grain_of(draft.market, start)
    last = period_at(end - TICK, grain)[0] if grain.is_fixed else start
    hold = hold_under(rules, report, draft.market, last, now)
    is_run_held = rules.is_held(run_of(report, draft.market), draft.covers)
    return Hold(hold.embargo, UNTIL_RESUMED) if is_run_held else hold


def _set_time(rules: Rulebook, report: Report, market: str, start: datetime, now: datetime) -> datetime | None:
    """The set time of the next deadline, so that waiting for one obligation never makes another late."""
    with_the_run = _run_time(rules, run_of(report, market), start)
    ahead = []
    for obligation, step in listed_steps(report, market):
        first = period_at(start, step.period)[0]
        limit = rules.due(obligation, step, first) + grace(step)
        if limit >= now:
            ahead.append((limit, rules.release_at(obligation, step, first) or with_the_run))
    if not ahead:
        return None
    limit = min(limit for limit, _ in ahead)
    return min((planned for _, planned in ahead if planned and planned < limit), default=None)


def _run_time(rules: Rulebook, run: str, start: datetime) -> datetime | None:
    """When a run's results go out, unless their own obligation has a set time."""
    times = []
    for obligation in RUN_RESULTS.get(run, ()):
        (step,) = obligation.steps
        times.append(rules.release_at(obligation, step, period_at(start, step.period)[0]))
    return max(filter(None, times), default=None)


def refuse_backfill(report: Report, market: str, covers: Sequence[Span]) -> None:
    """Refuse the prices of a failed run that is never backfilled."""
    _refuse(report, _failures(report, market), covers)


def _failures(report: Report, market: str) -> list[Ruling]:
    runs = [market] if market else [obligation.run for obligation in obligations_of(report, market)]
    unfilled = UNFILLED_RUNS.intersection(runs)
    if not unfilled or not has_prices(report):
        return []
    return list(Ruling.objects.filter(kind=Ruling.Kind.FAILED, market__in=unfilled))


def _refuse(report: Report, failures: Sequence[Ruling], covers: Sequence[Span]) -> None:
    for failure in failures:
        if overlap(covers, [(failure.start, failure.end)]):
            span = f"{calendar.iso(failure.start)} to {calendar.iso(failure.end)}"
            raise Refused(f"{report.slug}: {failure.market} failed for {span}, and its prices are never backfilled.")
