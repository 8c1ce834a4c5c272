"""Gas Burn: fuel that the schedules imply, for the gas company that delivers it."""

from functools import partial

from cmri.audiences import GAS_COMPANY
from cmri.columns import inferred, tab
from publishing.declare import Grain, due, number, ship, text
from publishing.declare.vocabulary import RESOURCE

report = partial(
    tab("Gas Burn"),
    audiences=(GAS_COMPANY,),
    grain=dict.fromkeys(("DAM", "RUC", "2DA"), Grain.HOUR) | dict.fromkeys(("RTUC", "STUC"), Grain.FIFTEEN_MINUTES),
    measures=(number("gas_burn", "MMcf", "Estimated gas burn."),),
    obligations=(due("gas-burn"),),
    needs_reason=False,
)

GAS_COMPANY_ID = text("gas_company", "Gas company that serves the resources.")
GAS_PLACES = (
    text("service_area", "The company's service area.", optional=True),
    text("forecast_zone", "The company's forecast zone.", optional=True),
    text("transmission_zone", "The company's transmission zone.", optional=True),
    text("gas_meter", "Meter that the resource draws from.", optional=True),
)
LEVELS = (GAS_COMPANY_ID, *GAS_PLACES)
MARKET_PASS = text(
    "market_pass",
    "Which pass of the two-day-ahead run gave the estimate. Other runs may leave it empty.",
    choices=("IFM", "RUC"),
    optional=True,
    inferred=True,
)

GAS_BURN_DETAIL = ship(
    report(
        slug="gas-burn-detail",
        title="Gas Burn Detail",
        description="Gas that each resource is expected to burn, after each market run.",
        keys=inferred(GAS_COMPANY_ID, RESOURCE, *GAS_PLACES, MARKET_PASS),
    )
)

GAS_BURN_SUMMARY = ship(
    report(
        slug="gas-burn-summary",
        title="Gas Burn Summary",
        description="The detail summed at five levels. Each level covers the same gas, so choose one.",
        keys=(
            GAS_COMPANY_ID,
            text("level", "What the burn is summed by.", choices=tuple(level.name.upper() for level in LEVELS)),
            text("location", "The company, area, zone or meter.", inferred=True),
            MARKET_PASS,
        ),
    )
)
