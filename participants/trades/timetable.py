"""Running whichever checks, closes and confirmations are due. After downtime each hour goes straight to its latest."""

import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Exists, Max, Min, OuterRef
from django.utils import timezone

from participants.bids import standing
from participants.trades import chains, checks, results, windows
from participants.trades.chains import ZERO, Unit, exact
from participants.trades.checks import Chains
from participants.trades.matching import add_hours, lock_days
from participants.trades.models import Changes, Trade, TradingHour
from participants.trades.places import Places
from publishing import calendar, gate, ledger
from publishing.access.viewers import any_may_submit
from publishing.calendar import Grain
from publishing.declare.viewers import SYSTEM
from publishing.models import Cursor, Publication
from publishing.timeline import arrivals
from publishing.timeline.models import Ruling
from publishing.timeline.rules import in_force, read_once
from publishing.timeline.times import period_at, periods

log = logging.getLogger(__name__)

CURSOR, RULES_CURSOR = "trades", "trades:rules"
LONGEST_CATCH_UP = timedelta(days=7)
ByHour = dict[datetime, list[Trade]]


@read_once()
def run_due() -> None:
    """The caller sees that only one process does this at a time."""
    now = timezone.now()
    if any_may_submit():
        _add_coming_hours(now)
    if not TradingHour.objects.exists():
        return
    _follow_rules()
    _follow_results(now)
    _follow_failed_runs(now)

    due = defaultdict(list)
    for hour in TradingHour.objects.filter(due_at__lte=now).order_by("interval_start"):
        due[calendar.trade_date(hour.interval_start), hour.market].append(hour)
    # DAM sorts before RTM, which draws on what it leaves.
    for (day, market), hours in sorted(due.items()):
        try:
            _work_on(day, market, hours, now)
        except Exception:
            log.exception("Could not check the %s trades of %s", market, day)


def _add_coming_hours(now: datetime) -> None:
    """An hour with no trades is checked too, so that the timeline's record says nothing of who trades when."""
    for market in windows.MARKETS:
        hours = TradingHour.objects.filter(market=market)
        last = hours.exclude(checked_at=None).aggregate(last=Max("interval_start"))["last"]
        first = max(last + calendar.HOUR, now - LONGEST_CATCH_UP) if last else now
        coming = []
        for start, _ in periods(first, calendar.FOREVER, Grain.HOUR):
            if windows.first_check(market, start) > now:
                break
            if last or windows.closes(market, start) >= now:
                coming.append((market, start))
        add_hours(coming)


@transaction.atomic
def _follow_rules() -> None:
    """Open hours are put on the timetable afresh when an operator changes a time."""
    revision = in_force().revision
    cursor, _ = Cursor.objects.get_or_create(name=RULES_CURSOR)
    if cursor.sequence == revision:
        return
    hours = list(TradingHour.objects.filter(is_closed=False))
    for hour in hours:
        hour.due_at = windows.next_check(hour.market, hour.interval_start, hour.checked_at or calendar.BEGINNING)
    TradingHour.objects.bulk_update(hours, ["due_at"])
    Cursor.objects.filter(name=RULES_CURSOR).update(sequence=revision)


@transaction.atomic
def _follow_results(now: datetime) -> None:
    """Results that are released, corrected or withdrawn send the hours that they cover to be confirmed again."""
    position = ledger.position()
    cursor, _ = Cursor.objects.get_or_create(name=CURSOR, defaults={"sequence": position})
    if cursor.sequence == position:
        return
    entries = gate.ledger_for(SYSTEM).filter(
        sequence__gt=cursor.sequence,
        sequence__lte=position,
        report__in=[report.slug for report in results.SCHEDULES.values()],
        kind__in=[Publication.Kind.RELEASE, Publication.Kind.WITHDRAWAL],
    )
    for run, _, start, end in entries.values_list("market", "trade_date").annotate(
        Min("period_start"), Max("period_end")
    ):
        # Day-ahead results bear on both markets' trades, and on every hour of a unit that they leave out.
        markets, grain = (["RTM"], Grain.HOUR) if run == "HASP" else (["DAM", "RTM"], Grain.DAY)
        first, last = period_at(start, grain)[0], max(end, period_at(start, grain)[1])
        covered = TradingHour.objects.filter(market__in=markets, interval_start__gte=first, interval_start__lt=last)
        covered.filter(is_closed=True).update(due_at=now)
    Cursor.objects.filter(name=CURSOR).update(sequence=position)


def _follow_failed_runs(now: datetime) -> None:
    hour = OuterRef("interval_start")
    failures = Ruling.objects.filter(kind=Ruling.Kind.FAILED, market="HASP", start__lte=hour, end__gt=hour)
    unaware = TradingHour.objects.filter(market="RTM", is_closed=True, has_failed_run=False)
    unaware.filter(Exists(failures)).update(has_failed_run=True, due_at=now)


def _work_on(day: date, market: str, hours: Sequence[TradingHour], now: datetime) -> None:
    ready = [hour for hour in hours if hour.is_closed or _may_check(hour, now)]
    if not ready:
        return
    with transaction.atomic():
        lock_days([day])
        trades: ByHour = {hour.interval_start: [] for hour in ready}
        for trade in Trade.objects.filter(market=market, interval_start__in=trades).order_by("pk"):
            trades[trade.interval_start].append(trade)
        places, changes = Places(day), Changes(now)
        _check(day, market, [hour for hour in ready if not hour.is_closed], trades, places, changes)
        _confirm(day, market, [hour for hour in ready if hour.is_closed], trades, places, changes)
        changes.save()
        TradingHour.objects.bulk_update(ready, ["due_at", "checked_at", "is_closed", "is_published"])
        if market == "DAM":
            moved = {trade.interval_start for trade in changes.trades.values()}
            TradingHour.objects.filter(market="RTM", is_closed=True, interval_start__in=moved).update(due_at=now)


def _may_check(hour: TradingHour, now: datetime) -> bool:
    """A close waits for what it draws on: the requests that arrived in time, the bids, and day-ahead trades."""
    closes = windows.closes(hour.market, hour.interval_start)
    if now < closes:
        return True
    day_ahead = TradingHour.objects.filter(market="DAM", interval_start=hour.interval_start, is_closed=False)
    if hour.market == "RTM" and day_ahead.exists():
        return False
    if not arrivals.are_stored(closes):
        return False
    # An operator's move counts as a request too, so the close is read again now that they are all in.
    with read_once():
        is_moved = windows.closes(hour.market, hour.interval_start) != closes
    return not is_moved and standing.are_final(hour.market, hour.interval_start)


def _check(
    day: date, market: str, hours: Sequence[TradingHour], trades: ByHour, places: Places, changes: Changes
) -> None:
    chained = {hour.interval_start: Chains(trades[hour.interval_start], places) for hour in hours}
    wanted = {(unit, start) for start, found in chained.items() for unit in found.units.values()}
    available = _available(day, market, wanted) if wanted else {}
    for hour in hours:
        start = hour.interval_start
        hour.is_closed = changes.at >= windows.closes(market, start)
        hour.checked_at, hour.is_published = changes.at, False
        hour.due_at = windows.next_check(market, start, changes.at)
        unit_mw = {unit: available[unit, start] for unit in chained[start].units.values()}
        chained[start].check(unit_mw, changes, is_close=hour.is_closed)
        if hour.is_closed:
            checks.close_the_rest(trades[start], changes)


def _available(
    day: date, market: str, wanted: Collection[tuple[Unit, datetime]]
) -> dict[tuple[Unit, datetime], Decimal]:
    """T12, T14: the MW that each unit can support in an hour."""
    units, starts = {unit for unit, _ in wanted}, {start for _, start in wanted}
    bids = standing.energy(market, starts, {unit.resource for unit in units})
    bid = {(Unit(sc, resource), start): exact(energy.top_mw) for (sc, resource, start), energy in bids.items()}
    if market == "DAM":
        return {key: max(bid.get(key, ZERO), ZERO) for key in wanted}
    traded, reserved = _traded_day_ahead(starts), results.upward_reserves(day, units)
    return {key: chains.real_time_support(bid.get(key, ZERO), traded[key], reserved.get(key, ZERO)) for key in wanted}


def _traded_day_ahead(starts: Collection[datetime]) -> dict[tuple[Unit, datetime], Decimal]:
    """The physical MW drawn directly on each unit. Until results confirm them, those at the close."""
    direct = Trade.objects.filter(market="DAM", interval_start__in=starts, unit__isnull=False, parent="")
    totals: dict[tuple[Unit, datetime], Decimal] = defaultdict(Decimal)
    for unit, start, mw in direct.values_list("unit", "interval_start", "mw"):
        assert unit
        totals[Unit(*unit), start] += exact(mw)
    return totals


def _confirm(
    day: date, market: str, hours: Sequence[TradingHour], trades: ByHour, places: Places, changes: Changes
) -> None:
    physical = {hour.interval_start: [trade for trade in trades[hour.interval_start] if trade.unit] for hour in hours}
    units = {Unit(*trade.unit) for found in physical.values() for trade in found}
    for hour in hours:
        hour.due_at = None
    # Deleting old results must not undo what they confirmed.
    if not units or results.is_pruned(market, day):
        return

    schedules = results.Schedules(market, physical, units)
    traded = _traded_day_ahead(physical) if market == "RTM" else {}
    for hour in hours:
        start = hour.interval_start
        if hour.has_failed_run:
            checks.let_stand(physical[start], changes)
            continue
        unit_mw = {}
        for unit in {Unit(*trade.unit) for trade in physical[start]}:
            scheduled = schedules.of(unit, start)
            if scheduled is None:
                results_due = results.due(market, start)
                hour.due_at = results_due if results_due > changes.at else None
            elif market == "DAM":
                unit_mw[unit] = scheduled[0]
            else:
                unit_mw[unit] = chains.real_time_schedule(scheduled, traded[unit, start])
        checks.confirm(physical[start], unit_mw, places, changes)
