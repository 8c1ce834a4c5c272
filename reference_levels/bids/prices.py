"""The published prices and adders that apply to a resource."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from cmri.reports import default_bids, reference_inputs
from oasis.reports.price_indices import FUEL_PRICES, GHG_ALLOWANCE_PRICES
from publishing import calendar
from reference_levels import monthly, timetable
from reference_levels.bids.case import Case
from reference_levels.calculations import indices
from reference_levels.calculations.units import Prices
from reference_levels.calculations.working import ZERO, BadInput, NotCalculatedYet, Source, mean
from reference_levels.models import Computation
from reference_levels.snapshot import rows_of


def gas_on(case: Case, day: date, days: int = 0) -> Decimal | None:
    """A date's price, or the latest before it that the market could have known."""
    snapshot, region = case.snapshot, case.fuel_region
    report, row = FUEL_PRICES, None
    if case.market == "DAM":
        row = snapshot.latest_price(reference_inputs.DA_FUEL_PRICES, ("DAM", region), day, days)
    public = snapshot.latest_price(report, ("RTM", region), day - calendar.DAY * (case.market == "DAM"), days)
    if row and (not public or row["trade_date"] > public["trade_date"]):
        report = reference_inputs.DA_FUEL_PRICES
    else:
        row = public
    return case.cite(report, [row], Source.GAS)[0].number("price") if row else None


def gas(case: Case) -> Decimal:
    if case.gas_price is not None:
        return case.gas_price
    price = gas_on(case, case.snapshot.day)
    if price is None:
        raise BadInput(f"fuel region {case.fuel_region} has no gas price")
    return price


def allowance(case: Case, area: str) -> Decimal:
    row = case.snapshot.latest_price(GHG_ALLOWANCE_PRICES, (area,), case.snapshot.ago(case.market == "DAM"))
    if row is None:
        raise BadInput(f"there is no {area} allowance price")
    return case.cite(GHG_ALLOWANCE_PRICES, [row], Source.GHG)[0].number("price")


def ghg_area(case: Case) -> str | None:
    resource = case.resource
    return indices.ghg_area(
        [area for area in ("CA", "WA") if resource[f"{area.lower()}_obligation"]],
        resource["state"],
        resource["attaining_ghg_area"],
        in_ca_baa=resource["baa"] in case.constants.california_baas,
    )


def charges(case: Case) -> Prices:
    report = reference_inputs.GRID_MANAGEMENT_CHARGES
    rows = case.cite(report, case.snapshot.by(report).get((), []))
    if not rows:
        raise BadInput("no grid management charges are in effect")
    prices = Prices(
        grid_charge=rows[0].or_zero("market_services") + rows[0].or_zero("system_operations"),
        segment_fee=rows[0].or_zero("bid_segment_fee"),
    )
    area = ghg_area(case)
    return replace(prices, emission_rate=case.resource.number(f"{area.lower()}_emission_rate")) if area else prices


def daily(case: Case) -> Prices:
    area = ghg_area(case)
    return replace(
        charges(case), gas=gas(case) if case.burns_gas else ZERO, allowance=allowance(case, area) if area else ZERO
    )


def projected(case: Case) -> Prices:
    """The month's prices, which limit a registered cost."""
    snapshot, prices = case.snapshot, charges(case)
    if case.burns_gas:
        through = monthly.month_before(snapshot.day, case.constants.registered_gas_days)[1]
        found = monthly.projections(snapshot, case.fuel_region, through)
        for projection in found:
            case.cite(reference_inputs.GAS_TRANSPORT_RATES, [projection.region], Source.GAS)
            case.cite(reference_inputs.VENDOR_GAS_FUTURES, projection.closes, Source.GAS)
        prices = replace(prices, gas=min(indices.delivered_price(p.price, p.transport) for p in found))
    if area := ghg_area(case):
        days = monthly.month_before(snapshot.day, case.constants.registered_ghg_days)
        rows = snapshot.once(
            (GHG_ALLOWANCE_PRICES, area, days),
            lambda: rows_of(snapshot.between(GHG_ALLOWANCE_PRICES, *days, ghg_area=[area]).drop_nulls("price")),
        )
        if not case.cite(GHG_ALLOWANCE_PRICES, rows, Source.GHG):
            raise BadInput(f"there are no {area} allowance prices from {days[0]} to {days[1]}")
        prices = replace(prices, allowance=mean(row.number("price") for row in rows))
    return prices


def electricity(case: Case) -> Decimal:
    rows = case.own(default_bids.ELECTRICITY_PRICE_INDEX, Source.POWER, market=case.market)
    if rows:
        return rows[0].number("price")
    day = case.snapshot.day
    runs = Computation.objects.filter(report=default_bids.ELECTRICITY_PRICE_INDEX.slug, trade_date=day)
    # After downtime, a waiting input can reach a new date before the schedule does.
    if day >= timetable.first_day() and not case.snapshot.once(("has index",), runs.exists):
        raise NotCalculatedYet("its electricity price index is not calculated yet")
    raise BadInput("it uses auxiliary energy and has no electricity price index")


def opportunity_cost(case: Case, configuration: str, limitation: str) -> Decimal:
    """The day's value, else the month's; the configuration's, else the plant's.

    A month's value goes on applying after a change of SC, though the gate hides it from the new one.
    """
    names = ("market", "resource", "configuration", "limitation_type")
    for report in (default_bids.OPPORTUNITY_COSTS, default_bids.MONTHLY_OPPORTUNITY_COSTS):
        for level in (configuration, ""):
            key = (case.market, case.resource["resource"], level, limitation)
            if rows := case.snapshot.by(report, *names).get(key):
                row = max(rows, key=lambda row: row["sc"] == case.resource["sc"])
                case.cite(report, [row], Source.OPPORTUNITY)
                return ZERO if row["used"] is False else row.or_zero("adder")
    return ZERO
