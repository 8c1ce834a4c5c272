"""When rows may be released."""

from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from functools import cache
from typing import NamedTuple

from django.utils import timezone

from publishing import calendar
from publishing.declare import Report
from publishing.faults import Refused
from publishing.fields import Span
from publishing.timeline.models import Ruling
from publishing.timeline.obligations import RUN_RESULTS, listed_steps, listed_under, obligations_of, run_of
from publishing.timeline.rules import Rulebook, grace
from publishing.timeline.times import TICK, period_at

DAY_AHEAD_MARKETS = {"DAM", "RUC"}
REAL_TIME_MARKETS = {"RTM", "HASP", "FMM", "RTUC", "STUC", "RTD", "RTCD", "RTDD"}
DAY_AHEAD_CLOSE = time(10)
REAL_TIME_CLOSE = timedelta(minutes=75)
NEVER_BACKFILLED = "HASP"
UNTIL_RESUMED = calendar.FOREVER
"""The release time of results whose run an operator holds."""


class Hold(NamedTuple):
    embargo: datetime | None = None
    """Nobody, not even an operator, can release it before this."""
    release_at: datetime | None = None
    """When it is planned to go out."""


def market_close(market: str, start: datetime) -> datetime | None:
    if market in DAY_AHEAD_MARKETS:
        return calendar.at(calendar.trade_date(start) - calendar.DAY, DAY_AHEAD_CLOSE)
    if market in REAL_TIME_MARKETS:
        return start.replace(minute=0, second=0, microsecond=0) - REAL_TIME_CLOSE
    return None


def has_prices(report: Report) -> bool:
    return report.market_result and any(measure.unit.startswith("$/") for measure in report.measures)


def holds(report: Report) -> Callable[[str, datetime], Hold]:
    """The hold on a report's rows, by market and interval start. Called once for each interval handed in."""
    rules, now = Rulebook(), timezone.now()
    failures = cache(lambda market: _failures(report, market))

    def hold(market: str, start: datetime) -> Hold:
        _refuse(report, failures(market), [(start, start + TICK)])
        return hold_under(rules, report, market, start, now)

    return hold


def hold_under(rules: Rulebook, report: Report, market: str, start: datetime, now: datetime) -> Hold:
    embargoes = [rules.embargo(obligation, start) for obligation in listed_under(report, market)]
    embargoes.append(market_close(market, start) if report.market_result else None)
    planned = _set_time(rules, report, market, start, now) if rules.has_release_times else None
    if rules.is_held(run_of(report, market), [(start, start + TICK)]):
        planned = UNTIL_RESUMED
    return Hold(max(filter(None, embargoes), default=None), planned)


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
    """Raises `Refused` for prices of a failed HASP run, which BPM 12.1 leaves missing for good."""
    _refuse(report, _failures(report, market), covers)


def _failures(report: Report, market: str) -> list[Span]:
    runs = [market] if market else [obligation.run for obligation in obligations_of(report, market)]
    if NEVER_BACKFILLED not in runs or not has_prices(report):
        return []
    return list(Ruling.objects.filter(kind=Ruling.Kind.FAILED, market=NEVER_BACKFILLED).values_list("start", "end"))


def _refuse(report: Report, failures: Sequence[Span], covers: Sequence[Span]) -> None:
    for first, last in failures:
        if any(start < last and end > first for start, end in covers):
            span = f"{calendar.iso(first)} to {calendar.iso(last)}"
            raise Refused(f"{report.slug}: HASP failed for {span}, and its prices are never backfilled.")
