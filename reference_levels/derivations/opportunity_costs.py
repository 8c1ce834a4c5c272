"""The opportunity cost reports. The solver's answers are already kept, so these only copy them."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import polars as pl

from cmri.reports.default_bids import MONTHLY_OPPORTUNITY_COSTS, OPPORTUNITY_COST_RUNS, OPPORTUNITY_COSTS
from cmri.reports.master_file import RESOURCES
from publishing import calendar, derive, ledger
from publishing.declare import Report
from publishing.models import Origin, Publication
from reference_levels import conf
from reference_levels.calculations.limits import YEAR, add_months
from reference_levels.daily import ONWARD, SAME_DAY, Daily, as_frame, daily, ship
from reference_levels.models import OpportunityRun
from reference_levels.opportunity.study import INPUTS
from reference_levels.problems import Problems
from reference_levels.snapshot import Row, Snapshot, rows_of

Values = dict[str, Any]
KEYS = ("market", "sc", "resource", "configuration", "limitation_type")


def _owners(snapshot: Snapshot) -> dict[str, str]:
    rows = snapshot.in_force(RESOURCES).sort("interval_start", "publication")
    return dict(rows.select("resource", "sc").iter_rows())


def _standing_runs(snapshot: Snapshot) -> dict[str, OpportunityRun]:
    """Return each resource's last run that succeeded, or failing that its last."""
    runs = OpportunityRun.objects.filter(month=snapshot.day, position__lte=snapshot.position).exclude(finished_at=None)
    numbers = sorted(runs.values_list("pk", "resource", "fault"), key=lambda run: (not run[2], run[0]))
    chosen = {resource: number for number, resource, _ in numbers}
    return {run.resource: run for run in runs.filter(pk__in=chosen.values()).defer("constants")}


def _last_adders(snapshot: Snapshot, resource: str) -> list[Row]:
    """They stay under the SC that they were published to, as after a change of SC within a month."""
    rows = snapshot.between(MONTHLY_OPPORTUNITY_COSTS, add_months(snapshot.day, -YEAR), snapshot.ago(1))
    rows = rows.filter(resource=resource)
    return rows_of(rows.filter(pl.col("interval_start") == pl.col("interval_start").max()))


def _unless_loaded(snapshot: Snapshot, report: Report, rows: Iterator[Values]) -> Iterator[Values]:
    """A loaded adder takes the place of a calculated one, under any SC. The plant's covers every stage."""
    names = ("market", "resource", "limitation_type")
    loaded = {(*(row[name] for name in names), row["configuration"]) for row in snapshot.loaded(report)}
    for row in rows:
        if loaded.isdisjoint((*(row[name] for name in names), level) for level in ("", row["configuration"])):
            yield row


def _calculated_adders(snapshot: Snapshot) -> Iterator[Values]:
    owners = _owners(snapshot)
    for resource, run in _standing_runs(snapshot).items():
        if resource not in owners:
            continue
        if not run.has_succeeded:
            yield from (
                {name: row[name] for name in (*KEYS, "adder", "used")} for row in _last_adders(snapshot, resource)
            )
            continue
        for adder in run.answer["adders"]:
            values = {name: adder[name] for name in ("configuration", "limitation_type", "adder")}
            for market in MONTHLY_OPPORTUNITY_COSTS.markets:
                yield values | {"market": market, "sc": owners[resource], "resource": resource, "used": True}


def monthly_adders(snapshot: Snapshot) -> Iterator[Values]:
    return _unless_loaded(snapshot, MONTHLY_OPPORTUNITY_COSTS, _calculated_adders(snapshot))


def summaries(snapshot: Snapshot) -> Iterator[Values]:
    owners = _owners(snapshot)
    for resource, run in _standing_runs(snapshot).items():
        if owners.get(resource) != run.sc:
            continue
        keys = {"sc": run.sc, "resource": resource}
        if run.has_succeeded:
            yield from (keys | adder | {"status": "CALCULATED"} for adder in run.answer["adders"])
            continue
        carried = {(row["configuration"], row["limitation_type"]) for row in _last_adders(snapshot, resource)}
        for configuration, kind in sorted(carried):
            yield keys | {"configuration": configuration, "limitation_type": kind, "status": "LAST_ADDER"}


def daily_adders(snapshot: Snapshot, problems: Problems) -> Iterator[Values]:
    """After a change of SC the month's adders go on applying, but neither SC gets a daily row of them."""
    owners = _owners(snapshot)
    monthly = [
        row for row in rows_of(snapshot.in_force(MONTHLY_OPPORTUNITY_COSTS)) if owners.get(row["resource"]) == row["sc"]
    ]
    rows = ({name: row[name] for name in (*KEYS, "adder", "used")} for row in monthly)
    return _unless_loaded(snapshot, OPPORTUNITY_COSTS, rows)


def _has_runs(month: date) -> bool:
    return OpportunityRun.objects.filter(month=month).exists()


def _affects(publication: Publication) -> list[date]:
    """The other inputs reach these reports through a new run."""
    if publication.report == RESOURCES.slug:
        first = calendar.today().replace(day=1)
    elif publication.report == MONTHLY_OPPORTUNITY_COSTS.slug and publication.origin != Origin.DERIVED:
        first = calendar.trade_date(publication.period_start)
    else:
        return []
    return list(OpportunityRun.objects.filter(month__gte=first).values_list("month", flat=True).distinct())


def _monthly(report: Report, calculate: Callable[[Snapshot], Iterator[Values]]) -> bool:
    def compute(month: date) -> pl.DataFrame:
        return as_frame(report, month, calculate(Snapshot(month, ledger.position(), conf.constants())))

    inputs = (*INPUTS, MONTHLY_OPPORTUNITY_COSTS)
    return ship(derive.Derivation(output=report, inputs=inputs, compute=compute, affects=_affects, covers=_has_runs))


IS_CALCULATED = _monthly(MONTHLY_OPPORTUNITY_COSTS, monthly_adders)
"""The market has every report that the calculation needs."""
_monthly(OPPORTUNITY_COST_RUNS, summaries)
daily(
    Daily(
        output=OPPORTUNITY_COSTS,
        calculate=daily_adders,
        inputs={MONTHLY_OPPORTUNITY_COSTS: SAME_DAY, OPPORTUNITY_COSTS: SAME_DAY, RESOURCES: ONWARD},
        needs=(MONTHLY_OPPORTUNITY_COSTS,),
    )
)
