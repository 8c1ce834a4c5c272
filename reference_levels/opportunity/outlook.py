"""The prices that a resource can expect in the coming months, from last year's and from futures."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np
import polars as pl

from cmri.reports import reference_inputs as inputs
from oasis.reports.price_indices import FUEL_PRICES, GHG_ALLOWANCE_PRICES
from oasis.reports.prices import LMP_FMM
from publishing import calendar, gate
from publishing.declare import Grain, Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from reference_levels import monthly
from reference_levels.bids.case import Case
from reference_levels.calculations import forecast, indices
from reference_levels.calculations.limits import YEAR, add_months
from reference_levels.calculations.working import ZERO, BadInput, Source, mean
from reference_levels.snapshot import Snapshot, decimal, rows_of

HOURS_IN_DAY = 24
START = pl.col("interval_start")


@dataclass
class Outlook:
    case: Case
    known: Snapshot
    """The inputs on the day of the run."""
    months: list[date]
    drawn_on: list[tuple[Report, Source, pl.DataFrame]] = field(default_factory=list)
    """A year of prices is too many rows to cite unless somebody asks for the working."""

    @cached_property
    def hours(self) -> pl.DataFrame:
        """Each hour of the horizon, with its `month`, counted from 0, and its forecast `price`."""
        first, end = self.months[0], add_months(self.months[-1], 1)
        hours = _hours_between(first, end)
        days = hours.select(calendar.trade_dates(START)).to_series().to_list()
        last_year = [(forecast.year_before(day) - self._first_past_day).days for day in days]
        months = [(day.year - first.year) * YEAR + day.month - first.month for day in days]
        heat_rates = self._heat_rates[last_year, hours.select(_clock_hour()).to_series().to_numpy()]
        scales = np.array([float(self._price_of_heat(month)) for month in self.months])
        return hours.with_columns(month=pl.Series(months), price=pl.Series((heat_rates * scales[months]).round(5)))

    def _price_of_heat(self, month: date) -> Decimal:
        past = add_months(month, -YEAR)
        days = self._history.filter(pl.col("day").dt.month_start() == past).group_by("day")
        daily = days.agg(pl.col("gas", "allowance").mean()).drop_nulls().sort("day")
        if daily.is_empty():
            raise BadInput(f"there are no gas and allowance prices for {past:%Y-%m}")
        gas, delivered = self.gas(month)
        prices = forecast.Month(
            power=self._power(month),
            gas=gas,
            delivered_gas=delivered,
            allowance=self._recent_allowance,
            past_power=self._past_power(past),
            past_gas=mean(map(decimal, daily["gas"].round(8))),
            past_allowance=mean(map(decimal, daily["allowance"].round(8))),
        )
        work = self.case.work.about(f"{month:%B %Y}")
        return forecast.price_of_heat(prices, self.case.constants.gas_emission_rate, work)

    def gas(self, month: date) -> tuple[Decimal, Decimal]:
        """Return a month's commodity and delivered prices. An area's default region takes its cheapest region's."""
        found = []
        for region in monthly.regions_of(self.known, self.case.fuel_region):
            self.case.cite(inputs.GAS_TRANSPORT_RATES, [region], Source.GAS)
            quotes = self._latest(inputs.VENDOR_GAS_FORWARDS, month, gas_hub=region["gas_hub"] or "")
            if quotes.is_empty():
                raise BadInput(f"gas hub {region['gas_hub']} has no recent forward price for {month:%Y-%m}")
            price = self._mean(inputs.VENDOR_GAS_FORWARDS, Source.GAS, quotes)
            found.append((price, indices.delivered_price(price, monthly.transport_of(region))))
        return min(found, key=lambda prices: prices[1])

    @property
    def _hub(self) -> str:
        if not self.case.resource["power_hub"]:
            raise BadInput("power_hub is missing")
        return str(self.case.resource["power_hub"])

    def _power(self, month: date) -> Decimal:
        quotes = self._latest(inputs.VENDOR_POWER_FUTURES, month, power_hub=self._hub)
        if quotes.is_empty():
            raise BadInput(f"power hub {self._hub} has no recent future for {month:%Y-%m}")
        return self._mean(inputs.VENDOR_POWER_FUTURES, Source.POWER, quotes)

    def _past_power(self, month: date) -> Decimal:
        """Return the month's last futures price, or failing that the mean of its day-ahead peak prices."""
        quotes = self._latest(inputs.VENDOR_POWER_FUTURES, month, is_past=True, power_hub=self._hub)
        if quotes.height:
            return self._mean(inputs.VENDOR_POWER_FUTURES, Source.POWER, quotes)
        last = min(add_months(month, 1) - calendar.DAY, self.known.day)
        quotes = self.known.between(inputs.VENDOR_POWER_PRICES, month, last, power_hub=[self._hub], term=["DA_ON_PEAK"])
        quotes = quotes.drop_nulls("price").sort("trade_date", "market").unique("trade_date", keep="last")
        if quotes.is_empty():
            raise BadInput(f"power hub {self._hub} has no price for {month:%Y-%m}")
        return self._mean(inputs.VENDOR_POWER_PRICES, Source.POWER, quotes.sort("trade_date"))

    def _latest(self, report: Report, month: date, *, is_past: bool = False, **hub: str) -> pl.DataFrame:
        """Return each vendor's last quote for a month's delivery. One for a future month must be recent."""
        known = self.known
        first = add_months(self._first_past_day, -2) if is_past else known.ago(known.constants.lookback_days)
        quotes = known.once((report, first), lambda: known.between(report, first, known.day).drop_nulls("price"))
        quotes = quotes.filter(pl.col("delivery_month").dt.month_start() == month, **hub)
        return quotes.filter(pl.col("trade_date") == pl.col("trade_date").max().over("vendor"))

    def _mean(self, report: Report, source: Source, rows: pl.DataFrame) -> Decimal:
        self.drawn_on.append((report, source, rows))
        return mean(map(decimal, rows["price"]))

    @cached_property
    def _state(self) -> str | None:
        """Allowances bear on the prices of the resource's state, whether or not it must buy them itself."""
        resource = self.case.resource
        is_in_california = resource["baa"] in self.case.constants.california_baas
        return indices.ghg_area(("CA", "WA"), resource["state"], None, in_ca_baa=is_in_california)

    def latest_allowance(self, area: str) -> Decimal:
        row = self.known.latest_price(GHG_ALLOWANCE_PRICES, (area,), self.known.day)
        if row is None:
            raise BadInput(f"there is no recent {area} allowance price")
        return self.case.cite(GHG_ALLOWANCE_PRICES, [row], Source.GHG)[0].number("price")

    @cached_property
    def _recent_allowance(self) -> Decimal:
        """The mean of the month before the trade month, as far as that is known."""
        if self._state is None:
            return ZERO
        first, last = monthly.month_before(self.months[0])
        rows = self.known.between(GHG_ALLOWANCE_PRICES, first, min(last, self.known.day), ghg_area=[self._state])
        rows = rows.drop_nulls("price")
        return self._mean(GHG_ALLOWANCE_PRICES, Source.GHG, rows) if rows.height else self.latest_allowance(self._state)

    @property
    def _first_past_day(self) -> date:
        return add_months(self.months[0], -YEAR)

    @property
    def _end_of_past(self) -> date:
        return add_months(self.months[-1], 1 - YEAR)

    @cached_property
    def _history(self) -> pl.DataFrame:
        """Last year's hours that are over, each with its `lmp`, `gas` and `allowance` price where they are known."""
        node, region = self.case.resource["node"], self.case.fuel_region
        if not node:
            raise BadInput("node is missing")
        hours = _hours_between(self._first_past_day, min(self._end_of_past, self.known.day)).with_columns(
            day=calendar.trade_dates(START)
        )
        quarters = self._past(LMP_FMM, Source.POWER, node=node)
        lmps = quarters.group_by(calendar.floors(START, Grain.HOUR).alias("interval_start")).agg(
            pl.mean("lmp").round(8)
        )
        gas = self._past(FUEL_PRICES, Source.GAS, market="RTM", fuel_region=region)
        hours = hours.join(lmps, on="interval_start", how="left")
        hours = hours.join(gas.select(day="trade_date", gas="price"), on="day", how="left")
        if self._state:
            allowances = self._past(GHG_ALLOWANCE_PRICES, Source.GHG, ghg_area=self._state)
            hours = hours.join(allowances.select(day="trade_date", allowance="price"), on="day", how="left")
        else:
            hours = hours.with_columns(allowance=0.0)

        earlier = self._past(inputs.HISTORICAL_PRICES, Source.POWER, node=node, fuel_region=region)
        earlier = earlier.select(START, "gas_price", "allowance_price", earlier_lmp="lmp")
        hours = hours.join(earlier, on="interval_start", how="left").sort(START)
        return hours.select(
            START,
            "day",
            lmp=pl.coalesce("lmp", "earlier_lmp"),
            gas=pl.coalesce("gas", "gas_price"),
            allowance=pl.coalesce("allowance", "allowance_price"),
        )

    def _past(self, report: Report, source: Source, **keys: str) -> pl.DataFrame:
        start, end = calendar.at(self._first_past_day), calendar.at(min(self._end_of_past, self.known.day))
        filters = {name: [value] for name, value in keys.items()}
        if "node" in keys:
            # A year of one node is large and seldom wanted twice, so no copy is kept.
            rows = gate.read(
                SYSTEM, report, Query(start=start, end=end, filters=filters, position=self.known.position)
            ).frame()
        else:
            rows = self.known.between(report, self._first_past_day, calendar.trade_date(end) - calendar.DAY, **filters)
        self.drawn_on.append((report, source, rows))
        return rows

    @cached_property
    def _heat_rates(self) -> np.ndarray:
        """Last year's implied heat rates, by day and by hour on the clock."""
        history = self._history
        lmps, gas, allowances = (history[name].cast(pl.Float64).to_numpy() for name in ("lmp", "gas", "allowance"))
        rates = forecast.implied_heat_rates(lmps, gas, allowances, float(self.case.constants.gas_emission_rate))
        history = history.with_columns(rate=pl.Series(rates).fill_nan(None))
        self._refuse_gaps(history)

        day = (pl.col("day") - self._first_past_day).dt.total_days()
        by_clock = history.group_by(day=day, hour=_clock_hour()).agg(pl.mean("rate")).drop_nulls()
        table = np.full(((self._end_of_past - self._first_past_day).days, HOURS_IN_DAY), np.nan)
        table[by_clock["day"].to_numpy(), by_clock["hour"].to_numpy()] = by_clock["rate"].to_numpy()
        return forecast.filled(table)

    def _refuse_gaps(self, history: pl.DataFrame) -> None:
        most = float(self.case.constants.history_gap_share)
        shares = history.group_by(pl.col("day").dt.month_start()).agg(pl.col("rate", "lmp").is_null().mean())
        for month, missing, missing_lmps in shares.sort("day").iter_rows():
            if missing > most:
                lacking = "a price at its node" if missing_lmps > most else "a gas or allowance price"
                raise BadInput(f"over {most:.0%} of the hours of {month:%Y-%m} lack {lacking}")

    def cite_prices(self) -> None:
        for report, source in dict.fromkeys((report, source) for report, source, _ in self.drawn_on):
            rows = pl.concat(rows for each, _, rows in self.drawn_on if each is report)
            self.case.cite(report, rows_of(rows.unique(maintain_order=True)), source)


def _clock_hour() -> pl.Expr:
    return calendar.local(START).dt.hour()


def _hours_between(first: date, end: date) -> pl.DataFrame:
    starts = pl.datetime_range(calendar.at(first), calendar.at(end), "1h", closed="left", time_unit="us", eager=True)
    return pl.DataFrame({"interval_start": starts})
