"""The reports that have rows for each generating resource in the Master File."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from cmri.reports import default_bids, master_file
from cmri.reports import reference_inputs as inputs
from oasis.reports.price_indices import FUEL_PRICES, GHG_ALLOWANCE_PRICES
from oasis.reports.prices import LMP_DAM
from oasis.reports.prices_mitigation import MPM_LMP_DAM
from publishing import calendar
from publishing.declare import Report
from reference_levels import monthly
from reference_levels.bids import CALCULATORS
from reference_levels.bids.case import Case, Result, registration
from reference_levels.bids.options import HISTORY_LAG
from reference_levels.calculations.indices import wholesale_epi
from reference_levels.calculations.working import BadInput, rounded
from reference_levels.daily import ONWARD, SAME_DAY, Daily, daily
from reference_levels.problems import Problems
from reference_levels.snapshot import Snapshot

SATURDAY = 5


def electricity_price_index(case: Case) -> list[Result]:
    snapshot, region = case.snapshot, case.resource["electric_region"]
    if region:
        rates = snapshot.by(inputs.RETAIL_ELECTRICITY_RATES, "electric_region").get((region,))
        if not rates:
            raise BadInput(f"electric region {region} has no retail rates")
        is_peak = snapshot.day.weekday() < SATURDAY and calendar.is_peak_day(snapshot.day)
        return [{"region_type": "RETAIL", "price": rounded(rates[0].number("on_peak" if is_peak else "off_peak"))}]
    through = calendar.add_business_days(snapshot.day.replace(day=1), -1 - case.constants.epi_cutoff_days)
    found = snapshot.once(("epi", case.fuel_region), lambda: monthly.projections(snapshot, case.fuel_region, through))
    price = min(wholesale_epi(projection.price, projection.transport, case.constants) for projection in found)
    return [{"region_type": "WHOLESALE", "price": rounded(price)}]


def _for_each_resource(
    report: Report, calculate: Callable[[Case], list[Result]], snapshot: Snapshot, problems: Problems
) -> Iterator[Result]:
    for (name,), rows in snapshot.by(master_file.RESOURCES, "resource").items():
        for market in report.markets:
            with problems.sparing_the_rest(f"{name} ({market})"):
                resource = registration(rows)
                if resource["resource_type"] is None:
                    raise BadInput("resource_type is missing")
                if resource["resource_type"] == "GEN":
                    case = Case(snapshot, resource, market)
                    yield from (case.keys | row for row in calculate(case))


def _declare(report: Report, calculate: Callable[[Case], list[Result]], reads: Mapping[Report, range]) -> None:
    daily(
        Daily(
            output=report,
            calculate=partial(_for_each_resource, report, calculate),
            inputs={master_file.RESOURCES: ONWARD, **reads},
            needs=(master_file.RESOURCES,),
            begins_with=(FUEL_PRICES, inputs.DA_FUEL_PRICES),
        )
    )


def _onward(*reports: Report) -> dict[Report, range]:
    return dict.fromkeys(reports, ONWARD)


_UNITS = _onward(master_file.CONFIGURATIONS, master_file.HEAT_RATES, GHG_ALLOWANCE_PRICES)
_COSTS = _UNITS | _onward(FUEL_PRICES, inputs.DA_FUEL_PRICES, inputs.GRID_MANAGEMENT_CHARGES)
_MONTHLY = _onward(inputs.VENDOR_GAS_FUTURES, inputs.GAS_TRANSPORT_RATES)
_STARTS = {master_file.START_UPS: ONWARD, default_bids.ELECTRICITY_PRICE_INDEX: SAME_DAY}
_OPPORTUNITY = dict.fromkeys((default_bids.OPPORTUNITY_COSTS, default_bids.MONTHLY_OPPORTUNITY_COSTS), SAME_DAY)
_OPTIONS = {
    **_onward(master_file.RMR_HEAT_RATES, master_file.FORBIDDEN_REGIONS, master_file.HYDRO_HUBS),
    **_onward(inputs.NEGOTIATED_ENERGY_BIDS, inputs.VENDOR_POWER_PRICES),
    **dict.fromkeys((inputs.FREQUENTLY_MITIGATED_UNITS, LMP_DAM, MPM_LMP_DAM), SAME_DAY),
    inputs.LMP_OPTION_DISPATCHES: ONWARD[HISTORY_LAG:],
}
_READS = {
    default_bids.DEFAULT_ENERGY_BIDS: _COSTS | _OPPORTUNITY | _OPTIONS,
    default_bids.DEFAULT_COMMITMENT_COSTS: _COSTS
    | _OPPORTUNITY
    | _STARTS
    | _MONTHLY
    | _onward(master_file.TRANSITIONS),
    default_bids.DEFAULT_RMR_COST_CURVES: _COSTS | _STARTS | _onward(master_file.RMR_HEAT_RATES),
    default_bids.GHG_BID_CAP: _UNITS,
}

_declare(
    default_bids.ELECTRICITY_PRICE_INDEX,
    electricity_price_index,
    # It does not read fuel prices, but a past date comes into play when they arrive.
    _MONTHLY | _onward(inputs.RETAIL_ELECTRICITY_RATES) | {FUEL_PRICES: range(2)},
)
for _report, _calculate in CALCULATORS.items():
    _declare(_report, _calculate, _READS[_report])
