"""One resource's problem for one trade month, gathered from the reports as they stood at a ledger position."""

import hashlib
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

import polars as pl

from cmri.reports import default_bids, master_file
from cmri.reports import reference_inputs as inputs
from oasis.reports.price_indices import FUEL_PRICES, GHG_ALLOWANCE_PRICES
from oasis.reports.prices import LMP_FMM
from publishing import calendar, gate
from publishing.declare.viewers import SYSTEM
from publishing.models import Publication
from reference_levels import conf
from reference_levels.bids.case import Case, registration
from reference_levels.calculations import limits
from reference_levels.calculations.limits import Allowance, Limit, add_months
from reference_levels.calculations.unit_commitment import Cap, Problem
from reference_levels.calculations.working import BadInput, Source
from reference_levels.models import OpportunityRun
from reference_levels.opportunity import plant
from reference_levels.opportunity.outlook import Outlook
from reference_levels.snapshot import Row, Snapshot, rows_of

KINDS = {"START": limits.START, "RUNHOURS": limits.RUN_HOURS, "ENERGY": limits.ENERGY}
GRANULARITIES = (limits.MONTHLY, limits.ANNUALLY, limits.ROLLING)
MEASURES = {limits.START: "starts", limits.RUN_HOURS: "run_hours", limits.ENERGY: "mwh"}
ACTUALS = (default_bids.ACTUAL_LIMITATION_VALUES, default_bids.ACTUAL_LIMITATION_OVERRIDES)
"""An override comes last, and so takes the place of the operator's count."""
INPUTS = (
    *(master_file.RESOURCES, master_file.CONFIGURATIONS, master_file.TRANSITIONS),
    *(master_file.HEAT_RATES, master_file.START_UPS, master_file.USE_LIMITS),
    *(LMP_FMM, FUEL_PRICES, GHG_ALLOWANCE_PRICES, inputs.HISTORICAL_PRICES),
    *(inputs.VENDOR_POWER_FUTURES, inputs.VENDOR_GAS_FORWARDS, inputs.VENDOR_POWER_PRICES),
    *(inputs.GAS_TRANSPORT_RATES, inputs.GRID_MANAGEMENT_CHARGES, inputs.RETAIL_ELECTRICITY_RATES),
    *ACTUALS,
)


def modelled_limits(snapshot: Snapshot, resource: Row) -> list[Row]:
    """Return the limits that the model covers, of a resource that is use-limited in the snapshot's month."""
    month = snapshot.day
    has_begun = (resource["use_limited_from"] or date.min) < add_months(month, 1)
    has_ended = (resource["use_limited_through"] or date.max) < month
    if resource["resource_type"] != "GEN" or not resource["use_limited"] or has_ended or not has_begun:
        return []
    rows = snapshot.by(master_file.USE_LIMITS, "sc", "resource").get((resource["sc"], resource["resource"]), [])
    rows = [row for row in rows if row["use_limit_type"] in KINDS and row["granularity"] in GRANULARITIES]
    return [row for row in rows if (row["last_date"] or date.max) >= month]


def limited_resources(snapshot: Snapshot) -> set[str]:
    """Return the resources that have such a limit on the snapshot's month itself."""
    found = set()
    for (name,), rows in snapshot.by(master_file.RESOURCES, "resource").items():
        resource = max(rows, key=lambda row: row["interval_start"])
        if any(row["first_date"] < add_months(snapshot.day, 1) for row in modelled_limits(snapshot, resource)):
            found.add(name)
    return found


@dataclass
class Study:
    """Anything here may raise `BadInput`."""

    run: OpportunityRun

    def _snapshot(self, day: date, position: int | None = None) -> Snapshot:
        return Snapshot(day, position or self.run.position, conf.restored(self.run.constants))

    @cached_property
    def case(self) -> Case:
        snapshot = self._snapshot(self.run.month)
        rows = snapshot.by(master_file.RESOURCES, "resource").get((self.run.resource,))
        if not rows:
            raise BadInput("it is not in the Master File")
        return Case(snapshot, registration(rows), "RTM")

    @cached_property
    def allowances(self) -> list[Allowance]:
        case, month = self.case, self.run.month
        rows = modelled_limits(self._snapshot(month, self.run.limits_position), case.resource)
        registered = [self._limit(row) for row in case.cite(master_file.USE_LIMITS, rows)]
        margin = case.constants.use_limit_margin
        earliest = min((each.first for each in limits.allowances(registered, month, {}, margin)), default=month)
        return limits.allowances(registered, month, self._actuals(earliest), margin)

    def _limit(self, row: Row) -> Limit:
        if row["configuration"] not in ("", *self.case.configurations):
            raise BadInput(f"a use limit names {row['configuration']}, which is not one of its configurations")
        first, last = row["first_date"].replace(day=1), (row["last_date"] or date.max).replace(day=1)
        kind = KINDS[row["use_limit_type"]]
        return Limit(kind, row["granularity"], first, last, row.number("limitation"), row["configuration"])

    def _actuals(self, first: date) -> dict[tuple[str, str, date], Decimal]:
        """A limit is on the plant, so use under an earlier SC counts too."""
        month = self.run.month
        found: dict[tuple[str, str, date], Decimal] = {}
        for report in ACTUALS if first < month else ():
            pruned = gate.ledger_for(SYSTEM).filter(report=report.slug, kind=Publication.Kind.PRUNING)
            if pruned.filter(trade_date__gte=first, trade_date__lt=month).exists():
                raise BadInput(f"some of {report.slug} since {first} has been pruned")
            rows = self.case.snapshot.between(report, first, month - calendar.DAY)
            rows = rows.filter(pl.col("resource") == self.run.resource)
            counted: dict[tuple[str, str, date], Decimal] = {}
            for row in self.case.cite(report, rows_of(rows), Source.OPPORTUNITY):
                key = (row["limitation_type"], row["configuration"], row["trade_date"])
                # In the month of a sale, each SC has a row for its own part.
                if (use := row.maybe(MEASURES[row["limitation_type"]])) is not None:
                    counted[key] = counted.get(key, 0) + use
            found |= counted
        return found

    @property
    def counts_anothers_use(self) -> bool:
        rows = [row for report in ACTUALS for row in self.case.cited.get((report, Source.OPPORTUNITY), {}).values()]
        return any(row["sc"] != self.case.resource["sc"] for row in rows)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.case, self._snapshot(self.run.day), limits.horizon_of(self.allowances, self.run.month))

    @cached_property
    def problem(self) -> Problem:
        case, months, hours = self.case, self.outlook.months, self.outlook.hours
        stages = plant.stages_of(case, self.outlook)
        caps = []
        for each in self.allowances:
            first, last = months.index(max(each.first, months[0])), months.index(min(each.last, months[-1]))
            caps.append(Cap(each.limit.kind, each.limit.configuration, first, last, float(each.allowed)))
        return Problem(
            prices=hours["price"].to_list(),
            months=hours["month"].to_list(),
            stages=stages,
            moves=plant.moves_of(case, stages),
            caps=caps,
            min_on=plant.whole_hours(case.resource["min_on_minutes"]),
            min_off=plant.whole_hours(case.resource["min_off_minutes"]),
        )

    @cached_property
    def digest(self) -> str:
        """Two studies with one digest have one answer."""
        state = (self.case.resource["sc"], self.allowances, self.problem if self.allowances else None)
        return hashlib.sha256(repr(state).encode()).hexdigest()
