"""The inputs from which the peaker's opportunity cost is calculated. Its limit on starts binds."""

from datetime import date

import polars as pl

from cmri.reports.reference_inputs import HISTORICAL_PRICES
from gridpost.demo import feed, fleet
from gridpost.demo.market import Run
from oasis.reports.price_indices import GHG_ALLOWANCE_PRICES
from publishing import calendar, derive
from publishing.declare import Grain
from publishing.models import Fact
from publishing.staging import Table
from reference_levels.calculations.limits import YEAR, add_months
from reference_levels.opportunity import runs
from reference_levels.simulated import trading
from reference_levels.simulated.fleet import FLEET, USE_LIMITED

QUOTED = "demo:futures-quoted"


def keep_quoting() -> None:
    """Once a day. The workers calculate each coming month, but the month of a first start has to be done here."""
    today, last = calendar.today(), Fact.read(QUOTED)
    if last == today.isoformat():
        return
    month = today.replace(day=1)
    tables = trading.futures(today)
    is_new_month = last is None or date.fromisoformat(last) < month
    if is_new_month:
        tables.append(_last_years_prices(month))
    feed.hand_in_tables(tables)
    if last is None:
        derive.catch_up(only=[GHG_ALLOWANCE_PRICES.slug])
        runs.work_on(USE_LIMITED, month)
    Fact.write(QUOTED, today.isoformat())


def _last_years_prices(month: date) -> Table:
    """The demo has only a week of prices of its own. The peaker's limit is monthly, so two months are enough."""
    first = add_months(month, -YEAR)
    run = Run("FMM", Grain.HOUR, calendar.at(first), calendar.at(add_months(first, 2)))
    node = fleet.GENERATORS.filter(resource=USE_LIMITED)["node"].item()
    keys = pl.DataFrame({"node": [node], "fuel_region": [FLEET[USE_LIMITED]["fuel_region"]]})
    rows = run.table(keys, lmp=run.energy_price.round(2), gas_price=4.2, allowance_price=29.0)
    return Table(HISTORICAL_PRICES, rows.drop("market"))
