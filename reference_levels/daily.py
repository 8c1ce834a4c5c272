"""A report that is calculated for each trade date: when that happens, and what is kept of each run."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

import polars as pl
from django.db.models import Min, QuerySet
from django.utils import timezone

from publishing import calendar, derive, gate, ledger
from publishing.declare import Report
from publishing.declare.viewers import SYSTEM
from publishing.market import features
from publishing.models import Fact, Publication
from reference_levels import conf, timetable
from reference_levels.models import Computation
from reference_levels.problems import Problems
from reference_levels.snapshot import Snapshot

log = logging.getLogger(__name__)
DAILY: list["Daily"] = []

# How many days after its own an input's trade date can bear on the output.
SAME_DAY = range(1)
ONWARD = range(100_000)


@dataclass(frozen=True, kw_only=True)
class Daily:
    output: Report
    calculate: Callable[[Snapshot, Problems], Iterable[Mapping[str, Any]]]
    inputs: Mapping[Report, range]
    needs: tuple[Report, ...]
    """Until one of these has been published, the installation is not one that calculates this report."""
    begins_with: tuple[Report, ...] = ()
    """No past date is calculated before the first of these. By default they are the ones it needs."""
    runs_ahead: bool = False
    """An input's own date is calculated at once, even if it is days away."""

    @cached_property
    def derivation(self) -> derive.Derivation:
        return derive.Derivation(
            output=self.output,
            inputs=tuple(self.inputs),
            compute=self._compute,
            affects=self._affects,
            reaches=self._reaches,
            covers=self._was_calculated,
        )

    def _compute(self, day: date) -> pl.DataFrame:
        snapshot, problems = Snapshot(day, ledger.position(), conf.constants()), Problems(self.output, day)
        rows = as_frame(self.output, day, self.calculate(snapshot, problems))
        constants = conf.spelled(asdict(snapshot.constants))
        Computation.objects.create(
            report=self.output.slug, trade_date=day, position=snapshot.position, constants=constants
        )
        problems.tell_operator()
        return rows

    def _reaches(self, publication: Publication) -> tuple[date, date]:
        reach = next(reach for report, reach in self.inputs.items() if report.slug == publication.report)
        first = calendar.trade_date(publication.period_start)
        if publication.trade_date is None:
            return first, date.max
        final = calendar.trade_date(publication.period_end - timedelta(microseconds=1))
        return first + reach[0] * calendar.DAY, final + reach[-1] * calendar.DAY

    def _was_calculated(self, day: date) -> bool:
        return Computation.objects.filter(report=self.output.slug, trade_date=day).exists()

    def _affects(self, publication: Publication) -> list[date]:
        first = calendar.trade_date(publication.period_start)
        last = timetable.last_day()
        days = set(calendar.dates(max(first, timetable.first_day()), last))
        runs = Computation.objects.filter(report=self.output.slug)
        if publication.trade_date:
            reach = next(reach for report, reach in self.inputs.items() if report.slug == publication.report)
            final = calendar.trade_date(publication.period_end - timedelta(microseconds=1))
            days.update(calendar.dates(first, final if self.runs_ahead else min(final, last)))
            days = {day for day in days if (day - first).days >= reach[0] and (day - final).days <= reach[-1]}
        # Whatever was calculated follows its inputs, however old it is.
        days.update(runs.filter(trade_date__range=self._reaches(publication)).values_list("trade_date", flat=True))
        # A run that came after this publication has already taken it in.
        seen = runs.filter(trade_date__in=days, position__gte=publication.sequence)
        up_to_date = set(seen.values_list("trade_date", flat=True))
        return self._in_play(days - up_to_date)

    def _in_play(self, days: set[date]) -> list[date]:
        if not days or not _ledger(self.needs).exists():
            return []
        began = _ledger((*(self.begins_with or self.needs), self.output)).aggregate(day=Min("trade_date"))["day"]
        earliest = min(began or date.max, calendar.today())
        return sorted(day for day in days if day >= earliest)

    def run_if_due(self) -> None:
        """Publish each date whose time has come since the last run, so that it gets its fallbacks."""
        name, now = f"reference-levels:ran:{self.output.slug}", timezone.now()
        ran = Fact.read(name)
        since = datetime.fromisoformat(ran) if ran else calendar.BEGINNING
        days = calendar.dates(timetable.first_day() if ran else calendar.today(), timetable.last_day())
        due = {day for day in days if any(since < moment <= now for moment in timetable.runs(day))}
        for day in self._in_play(due):
            derive.republish(self.derivation, day, "Calculated on schedule")
        if due:
            Fact.write(name, now.isoformat())


def _ledger(reports: Iterable[Report]) -> QuerySet[Publication]:
    return gate.ledger_for(SYSTEM).filter(report__in=[report.slug for report in reports], kind=Publication.Kind.RELEASE)


def daily(calculation: Daily) -> None:
    """Declare each after those whose output it reads, so that one pass brings all up to date."""
    if ship(calculation.derivation):
        DAILY.append(calculation)


def ship(derivation: derive.Derivation) -> bool:
    return features.covers(__name__) and derive.ship(derivation)


def as_frame(report: Report, day: date, rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    schema = {name: report.schema[name] for name in (*report.order, *report.measure_names)}
    blank = {"interval_start": calendar.at(day)} | {key.name: "" for key in report.keys if key.optional}
    plain = [blank | {name: float(v) if isinstance(v, Decimal) else v for name, v in row.items()} for row in rows]
    return pl.DataFrame(plain, schema=schema)


def run_due() -> None:
    for calculation in DAILY:
        try:
            calculation.run_if_due()
        except Exception:
            # It stays due, so it is tried again; the others go on.
            log.exception("Could not calculate %s", calculation.output.slug)
