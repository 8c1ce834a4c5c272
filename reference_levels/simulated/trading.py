"""Simulated vendor prices, dispatch history and meter readings. A date always gives the same rows."""

import math
import random
from collections.abc import Iterator, Sequence
from datetime import date

from cmri.reports import default_bids, dispatch
from cmri.reports import reference_inputs as inputs
from publishing import calendar
from publishing.declare import Grain, Report
from publishing.staging import Table
from reference_levels import conf
from reference_levels.calculations.limits import YEAR, add_months
from reference_levels.monthly import month_before
from reference_levels.simulated.fleet import GAS_HUBS, MULTI_STAGE, STAGES, Values, owned, table

VENDORS = ("SIM_VENDOR_A", "SIM_VENDOR_B")
POWER_HUBS = {"MID_C": 41.0, "PALO_VERDE": 46.0, "NP15": 44.0}
POWER_TERMS = {"DA_ON_PEAK": 1.1, "DA_OFF_PEAK": 0.8, "BOM": 1.05, "M1": 1.15, "M2": 1.3, "M3": 1.2}
MARKETS = ("DAM", "RTM")


def _near(level: float, day: date, *names: str, swing: float = 0.12) -> float:
    """A slow swell that all prices share, and a little noise of its own."""
    noise = random.Random(f"{day} {names}").uniform(-0.1, 0.1)
    return round(level * (1 + swing * (math.sin(day.toordinal() / 4) + noise)), 3)


def daily_inputs(day: date, scs: Sequence[str], *, first: bool = False) -> list[Table]:
    """What has come in for a trade date by the evening before it. The `first` date brings the history it needs."""
    ended = day - 2 * calendar.DAY
    trading = calendar.dates(month_before(day)[0] if first else ended, ended)
    dispatched = calendar.dates(ended - 4 * calendar.DAY * first, ended)
    peaker = owned("SIM_GAS_PEAKER", scs)
    rows: dict[Report, list[Values]] = {
        inputs.VENDOR_GAS_PRICES: [
            {"gas_hub": hub, "vendor": vendor, "quote": quote, "price": _near(3.9 - 0.4 * n, day, hub, vendor, quote)}
            for n, hub in enumerate(GAS_HUBS.values())
            for vendor, quote in ((VENDORS[0], "MORNING"), *((vendor, "NEXT_DAY") for vendor in VENDORS))
        ],
        default_bids.SAME_DAY_GAS_PRICES: [
            {"interval_start": calendar.at(ended), "gas_hub": hub, "price": _near(3.9 - 0.4 * n, ended, hub)}
            for n, hub in enumerate(GAS_HUBS.values())
        ],
        inputs.VENDOR_GAS_FUTURES: [
            {"interval_start": calendar.at(traded), "gas_hub": hub, "price": _near(level, traded, hub)}
            for traded in filter(calendar.is_business_day, trading)
            for hub, level in zip((conf.constants().henry_hub, *GAS_HUBS.values()), (3.2, 0.7, 0.3, -0.1), strict=True)
        ],
        inputs.VENDOR_ALLOWANCE_PRICES: [
            {"interval_start": calendar.at(dated), "ghg_area": area, "vendor": vendor}
            | {"price": _near(level, dated, area, vendor, swing=0.02)}
            for dated in calendar.dates(day - calendar.DAY * first, day)
            for area, level in (("CA", 31.0), ("WA", 58.0))
            for vendor in VENDORS
        ],
        inputs.VENDOR_POWER_PRICES: [
            {"market": market, "power_hub": hub, "term": term, "price": _near(level * shape, day, market, hub, term)}
            for market in MARKETS
            for hub, level in POWER_HUBS.items()
            for term, shape in POWER_TERMS.items()
        ],
        inputs.FREQUENTLY_MITIGATED_UNITS: [
            peaker | {"interval_start": calendar.at(day.replace(day=1)), "ra_share": 0.75}
        ],
        default_bids.OPPORTUNITY_COSTS: [
            # This one is negotiated. The adder for its starts is calculated.
            peaker | {"market": market, "limitation_type": "RUN_HOURS", "adder": 120, "used": True}
            for market in MARKETS
        ],
        inputs.LMP_OPTION_DISPATCHES: [
            owned("SIM_BIOMASS", scs) | row for past in dispatched for row in _dispatches(past)
        ],
    }
    return [table(report, day, report_rows) for report, report_rows in rows.items() if report_rows]


def futures(day: date) -> list[Table]:
    """A trading day's prices for this month and the next two, and where the same months settled a year ago."""
    coming = [add_months(day.replace(day=1), n) for n in range(3)]
    power = [
        {
            "power_hub": hub,
            "vendor": VENDORS[0],
            "delivery_month": delivery,
            "price": _near(level * rise, delivery, hub, swing=0.02),
        }
        for hub, level in POWER_HUBS.items()
        for month in coming
        for delivery, rise in ((month, 1.25), (add_months(month, -YEAR), 1.1))
    ]
    gas = [
        {"gas_hub": hub, "vendor": vendor, "delivery_month": month, "price": _near(3.9 - 0.4 * n, day, hub, vendor)}
        for n, hub in enumerate(GAS_HUBS.values())
        for vendor in VENDORS
        for month in coming
    ]
    return [table(inputs.VENDOR_POWER_FUTURES, day, power), table(inputs.VENDOR_GAS_FORWARDS, day, gas)]


def _dispatches(day: date) -> Iterator[Values]:
    chance = random.Random(f"{day} dispatches")
    for market in MARKETS:
        for start in calendar.starts(day, inputs.LMP_OPTION_DISPATCHES.grain_of(market)):
            lmp = round(chance.uniform(38, 75), 2)
            yield {"interval_start": start, "market": market, "mw": 50 if lmp > 46 else 20, "lmp": lmp}


def metered_inputs(day: date, scs: Sequence[str]) -> list[Table]:
    """The multi-stage plant is committed for the evening, and takes a while to get there."""
    plant, chance = owned(MULTI_STAGE, scs) | {"market": "RTM"}, random.Random(f"{day} meter")
    evening = [s for s in calendar.starts(day, Grain.FIVE_MINUTES) if 17 <= calendar.hour_ending(s) <= 21]
    readings = [
        plant
        | {"interval_start": start, "commitment": "ISO", "committed_configuration": "2X1"}
        | {"meter": round(min(30 * n, 250 + chance.uniform(-10, 60)) / 12, 3)}
        for n, start in enumerate(evening)
    ]
    bids = [
        plant | {"interval_start": start, "configuration": name, "min_load_cost": 48 * pmin}
        for start in evening[::12]
        for name, (pmin, _) in STAGES.items()
    ]
    return [table(dispatch.METERED_COMMITMENTS, day, readings), table(dispatch.MINIMUM_LOAD_BIDS, day, bids)]
