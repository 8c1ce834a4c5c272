"""What the markets' released results say of the units behind physical trades."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime
from decimal import Decimal

import polars as pl
from django.utils import timezone

from cmri.reports.day_ahead import DA_AS_RESULTS, DA_GENERATION_RESULTS
from cmri.reports.real_time import HASP_SCHEDULES
from participants.core.awards import cleared
from participants.trades.chains import ZERO, Unit, exact
from publishing import calendar, gate, ledger
from publishing.calendar import Grain
from publishing.declare import SC, Report
from publishing.declare.audiences import owner_right
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.models import Draft, Publication
from publishing.timeline.obligations import RUN_RESULTS
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import period_at

SCHEDULES = {"DAM": DA_GENERATION_RESULTS, "RTM": HASP_SCHEDULES}
RUNS = {"DAM": "DAM", "RTM": "HASP"}
UPWARD_RESERVES = ["RU", "SR", "NR"]


def upward_reserves(day: date, units: Collection[Unit]) -> dict[tuple[Unit, datetime], Decimal]:
    resources = sorted({unit.resource for unit in units})
    query = Query.days(day, resource=resources, as_type=UPWARD_RESERVES)
    rows = cleared(gate.read(SYSTEM, DA_AS_RESULTS, query).frame(), ["sc", "resource", "interval_start", "as_type"])
    totals: dict[tuple[Unit, datetime], Decimal] = defaultdict(Decimal)
    for sc, resource, start, _, mw in rows.iter_rows():
        totals[Unit(sc, resource), start] += exact(mw)
    return totals


def is_pruned(market: str, day: date) -> bool:
    entries = gate.ledger_for(SYSTEM).filter(report=SCHEDULES[market].slug, trade_date=day)
    return entries.filter(kind=Publication.Kind.PRUNING).exists()


def due(market: str, hour: datetime) -> datetime:
    """The deadline for the results that confirm an hour's trades."""
    _, obligation = RUN_RESULTS[RUNS[market]]
    (step,) = obligation.steps
    return Rulebook().due(obligation, step, period_at(hour, step.period)[0])


class Schedules:
    """Energy schedules of some units, for some hours of one trade date."""

    def __init__(self, market: str, hours: Collection[datetime], units: Collection[Unit]) -> None:
        self.market = market
        self.report: Report = SCHEDULES[market]
        self.start, self.end = min(hours), max(hours) + calendar.HOUR
        self._mw: dict[tuple[Unit, datetime], list[Decimal]] = defaultdict(list)
        for sc, resource, start, mw in self._read(units).iter_rows():
            self._mw[Unit(sc, resource), period_at(start, Grain.HOUR)[0]].append(exact(mw))
        self._is_silent: dict[str, bool] = {}

    def of(self, unit: Unit, hour: datetime) -> list[Decimal] | None:
        """The MW of each interval in the hour. None while its results are not out."""
        if (unit, hour) in self._mw:
            return self._mw[unit, hour]
        return [ZERO] if self._has_no_award(unit.sc, hour) else None

    def _read(self, units: Collection[Unit]) -> pl.DataFrame:
        filters = {"market": [RUNS[self.market]], "product": ["EN"], "resource": sorted({u.resource for u in units})}
        rows = gate.read(SYSTEM, self.report, Query(start=self.start, end=self.end, filters=filters)).frame()
        interval = ["sc", "resource", "interval_start"]
        # An interval may be given both as advisory and as binding, and must not count twice.
        versions = ["binding"] if "binding" in rows.columns else []
        by_configuration = cleared(rows, [*interval, *versions, "configuration"])
        by_version = by_configuration.group_by(*interval, *versions).agg(pl.col("mw").sum().round(9))
        return by_version.group_by(interval).agg(pl.col("mw").max())

    def _has_no_award(self, sc: str, hour: datetime) -> bool:
        """A unit with no rows has 0 MW once its SC's results are out, or are past due with only others' out."""
        period = period_at(hour, calendar.Grain.DAY if self.market == "DAM" else calendar.Grain.HOUR)
        key = f"{sc} {period[0]}"
        if key not in self._is_silent:
            self._is_silent[key] = self._are_out(sc, *period)
        return self._is_silent[key]

    def _are_out(self, sc: str, start: datetime, end: datetime) -> bool:
        run = {"report": self.report.slug, "market": RUNS[self.market], "covers__overlaps": [(start, end)]}
        own = {"owners__contains": [owner_right(SC.kind, sc)]}
        entries = gate.ledger_for(SYSTEM).filter(ledger.overlapping(start, end), **run)
        if Draft.objects.filter(status__in=Draft.PENDING, **run, **own).exists():
            return False
        if entries.filter(**own).exists():
            return entries.filter(**own).active().exists()
        return timezone.now() >= due(self.market, start) and entries.active().exists()
