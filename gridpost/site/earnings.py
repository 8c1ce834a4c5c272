"""An estimate of a Scheduling Coordinator's energy in dollars, after tariff 11.2.1 and 11.5.1.

The day-ahead schedule is valued at the day-ahead price, and each later market's difference from the one before at that
market's own price. Supply is paid and demand is charged. Meters play no part, so this is not a settlement.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any

import polars as pl

from gridpost.site import news, prices
from gridpost.site.prices import Market
from publishing import calendar, gate
from publishing.declare import SC, Grain, Report
from publishing.declare.audiences import owner_right
from publishing.declare.catalogue import REPORTS, SHIPPED
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.models import Publication

GENERATION, DEMAND, INTERTIES = "da-generation-results", "da-demand-results", "da-import-export-schedules"
SCHEDULE_REPORTS = (GENERATION, DEMAND, INTERTIES, "fmm-schedules", "rtd-schedules")
PRICE_REPORTS = (
    *("da-generation-prices", "da-demand-prices", "da-import-export-prices"),
    *("fmm-schedule-prices", "rtd-schedule-prices"),
)


def _of_market(market: Market, slugs: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(slug for slug in slugs if slug in REPORTS and market.code in REPORTS[slug].markets)


MARKETS = tuple(market for market in prices.MARKETS if _of_market(market, SCHEDULE_REPORTS))
SCHEDULES = {market: _of_market(market, SCHEDULE_REPORTS) for market in MARKETS}
PRICES = {market: _of_market(market, PRICE_REPORTS) for market in MARKETS}
# Real-time schedules do not say whether an intertie resource imports or exports. These listings do, by this key.
DIRECTION_LISTINGS = {"resource-locations": "resource", "intertie-transaction-ids": "transaction_id"}
SIGNS = {"I": 1.0, "E": -1.0}
INTERVAL = ("resource", "interval_start", "interval_end")
HOURS = (pl.col("interval_end") - pl.col("interval_start")).dt.total_minutes() / 60
MAX_CORRECTIONS = 24

Totals = dict[Any, tuple[float | None, float | None]]
"""MWh and the average price, by resource or by hour."""


@dataclass
class Energy:
    """One market's cleared energy schedules and their prices, a row for each resource and interval."""

    schedules: pl.DataFrame
    prices: pl.DataFrame

    def totals(self, by: pl.Expr | str = "resource") -> Totals:
        energy = dict(self.schedules.group_by(by).agg((pl.col("mw") * HOURS).sum().round(6)).rows())
        price = dict(self.prices.group_by(by).agg(pl.col("lmp").mean().round(6)).rows())
        return {key: (energy.get(key), price.get(key)) for key in {*energy, *price}}


@dataclass
class Amount:
    dollars: float | None
    """To the cent. None if no interval could be valued."""
    gaps: int
    """Intervals left out, for want of a price or of an intertie's direction."""

    @classmethod
    def total(cls, amounts: Iterable["Amount"]) -> "Amount":
        amounts = list(amounts)
        valued = [amount.dollars for amount in amounts if amount.dollars is not None]
        return cls(round(sum(valued), 2) + 0.0 if valued else None, sum(amount.gaps for amount in amounts))


@dataclass
class Figures:
    """What one market gave a resource, over a day or an hour."""

    mwh: float | None
    price: float | None
    """The simple average."""
    amount: Amount


@dataclass
class Line:
    """A resource's day, one of its hours, or the sum of all resources."""

    by_market: dict[Market, Figures]

    @property
    def amount(self) -> Amount:
        return Amount.total(figures.amount for figures in self.by_market.values())


@dataclass
class Correction:
    publication: Publication
    market: Market
    by_resource: list[tuple[str, float]]

    @property
    def dollars(self) -> float:
        return round(sum(dollars for _, dollars in self.by_resource), 2)


@dataclass
class Estimate:
    viewer: Viewer
    sc: str
    day: date

    @cached_property
    def energy(self) -> dict[Market, Energy]:
        found = {}
        for market in MARKETS:
            schedules = self._schedules[market].select(*INTERVAL, "mw")
            frames = [self._prices(market, REPORTS[slug], self._query) for slug in PRICES[market]]
            rows = pl.concat([schedules.clear().rename({"mw": "lmp"}), *frames])
            found[market] = Energy(schedules, rows.group_by(INTERVAL).mean().sort(INTERVAL))
        return found

    def amounts(self, market: Market) -> dict[str, Amount]:
        """By resource. Positive is paid to the Scheduling Coordinator."""
        return _amounts(self._priced(market), pl.col("resource"))

    @cached_property
    def lines(self) -> dict[str, Line]:
        """For each resource that has a schedule or a price, in order of name."""
        totals = {market: self.energy[market].totals() for market in MARKETS}
        return _lines(totals, {market: self.amounts(market) for market in MARKETS})

    @cached_property
    def overall(self) -> Line:
        """Energy and prices are left out, since those of loads and generators do not add up."""
        amounts = {market: [line.by_market[market].amount for line in self.lines.values()] for market in MARKETS}
        return Line({market: Figures(None, None, Amount.total(amounts[market])) for market in MARKETS})

    def hours(self, resource: str) -> dict[datetime, Line]:
        """One resource's figures by the start of each hour that has any."""
        hour = calendar.floors(pl.col("interval_start"), Grain.HOUR)
        totals, amounts = {}, {}
        for market, energy in self.energy.items():
            own = Energy(energy.schedules.filter(resource=resource), energy.prices.filter(resource=resource))
            totals[market] = own.totals(hour)
            amounts[market] = _amounts(self._priced(market).filter(resource=resource), hour)
        return _lines(totals, amounts)

    def _priced(self, market: Market) -> pl.DataFrame:
        return self._quantities[market].join(self.energy[market].prices, on=INTERVAL, how="left")

    def corrections(self, most: int | None = MAX_CORRECTIONS) -> tuple[list[Correction], int]:
        """The latest price corrections, each valued on the schedules as they stand now; and how many there are."""
        markets = {slug: market for market in MARKETS for slug in PRICES[market]}
        found = gate.ledger_for(self.viewer).active()
        found = found.filter(report__in=markets, trade_date=self.day, owners=[owner_right(SC.kind, self.sc)])
        found = found.filter(is_correction=True, market__in=[market.code for market in MARKETS])
        # A reinstatement is read as part of the submission that it repeats.
        found = found.filter(sequence__lte=self._query.position, anchor=None)
        latest = news.newest(found)[:most]
        return [self._correction(markets[each.report], each) for each in latest], found.count()

    def _correction(self, market: Market, publication: Publication) -> Correction:
        report = REPORTS[publication.report]
        period = replace(self._query, start=publication.period_start, end=publication.period_end)
        before = self._prices(market, report, replace(period, position=publication.sequence - 1))
        after = self._prices(market, report, replace(period, position=publication.sequence))
        rows = self._quantities[market].join(after, on=INTERVAL).join(before, on=INTERVAL, suffix="_before")
        change = pl.col("mwh") * (pl.col("lmp") - pl.col("lmp_before"))
        changes = rows.group_by("resource").agg(dollars=_cents(change.sum())).filter(pl.col("dollars") != 0)
        return Correction(publication, market, changes.sort("resource").rows())

    @cached_property
    def _query(self) -> Query:
        """At one ledger position, so that every figure is of the same moment."""
        position = gate.read(self.viewer, SHIPPED[GENERATION]).position
        return replace(Query.days(self.day), position=position)

    def _read(self, report: Report, query: Query, market: Market | None = None) -> pl.DataFrame:
        wanted = {"sc": self.sc, "product": "EN", "schedule_type": "CLEARED", "binding": "Y"}
        wanted |= {"market": market.code} if market else {}
        filters = {key: [wanted[key]] for key in report.key_names if key in wanted}
        rows = gate.read(self.viewer, report, replace(query, filters=filters)).frame()
        lacking = [name for name in ("configuration", "effective_intertie") if name not in rows]
        return rows.with_columns(pl.lit("").alias(name) for name in lacking)

    def _prices(self, market: Market, report: Report, query: Query) -> pl.DataFrame:
        """A multi-stage generator has the price of the configuration that ran, or else their mean."""
        ran = self._schedules[market].select(*INTERVAL, ran="configuration")
        rows = self._read(report, query, market).drop_nulls("lmp").join(ran, on=INTERVAL, how="left")
        own = pl.col("lmp").filter(pl.col("configuration") == pl.col("ran"))
        return rows.group_by(INTERVAL).agg(lmp=pl.coalesce(own.mean(), pl.col("lmp").mean()))

    @cached_property
    def _schedules(self) -> dict[Market, pl.DataFrame]:
        """With `supply`: the MW, negated for loads and exports, and null where the direction is not known."""
        read = {
            slug: self._read(REPORTS[slug], self._query, market).drop_nulls("mw")
            for market in MARKETS
            for slug in SCHEDULES[market]
        }
        usual = pl.when(pl.col("effective_intertie") == "").then(1.0)
        by_resource = pl.col("resource").replace_strict(self._signs(read), default=usual, return_dtype=pl.Float64)
        signs = {slug: _sign_in(slug) for slug in (GENERATION, DEMAND, INTERTIES)}
        mw, supply = pl.col("mw"), pl.col("supply")
        found = {}
        for market, slugs in SCHEDULES.items():
            rows = pl.concat(
                read[slug].select(*INTERVAL, "configuration", mw, supply=mw * signs.get(slug, by_resource))
                for slug in slugs
            )
            # A multi-stage generator has a row for each configuration.
            merged = rows.group_by(INTERVAL).agg(
                mw.sum(),
                supply=pl.when(supply.null_count() == 0).then(supply.sum()),
                configuration=pl.col("configuration").get(mw.abs().arg_max()),
            )
            found[market] = merged.sort(INTERVAL)
        return found

    def _signs(self, read: dict[str, pl.DataFrame]) -> dict[str, float]:
        """1 for a resource that supplies and -1 for one that takes. Of two sources, the later is believed."""
        sources = [
            self._read(SHIPPED[slug], self._query).select(resource=key, sign=_sign_of_direction())
            for slug, key in DIRECTION_LISTINGS.items()
        ]
        for slug in (INTERTIES, DEMAND, GENERATION):
            if slug in read:
                sources.append(read[slug].with_columns(sign=_sign_in(slug)).select("resource", "sign"))
        return dict(pl.concat(sources).drop_nulls().rows())

    @cached_property
    def _quantities(self) -> dict[Market, pl.DataFrame]:
        """The MWh that each market values: its schedule, less that of the last market before it to have one."""
        found = {}
        for place, market in enumerate(MARKETS):
            rows = self._schedules[market].with_columns(earlier=0.0)
            for other in MARKETS[:place]:
                start = calendar.floors(pl.col("interval_start"), other.grain_at(self.day))
                theirs = self._schedules[other].select("resource", start="interval_start", theirs="supply")
                rows = rows.with_columns(start=start).join(theirs, on=["resource", "start"], how="left")
                rows = rows.with_columns(earlier=pl.coalesce("theirs", "earlier")).drop("theirs")
            found[market] = rows.select(*INTERVAL, mwh=(pl.col("supply") - pl.col("earlier")).round(9) * HOURS)
        return found


def _amounts(priced: pl.DataFrame, by: pl.Expr) -> dict[Any, Amount]:
    dollars = pl.when(pl.col("mwh") == 0).then(0.0).otherwise(pl.col("mwh") * pl.col("lmp"))
    total = pl.when(dollars.count() > 0).then(_cents(dollars.sum()))
    found = priced.group_by(by).agg(dollars=total, gaps=dollars.null_count())
    return {key: Amount(*amount) for key, *amount in found.rows()}


def _lines(totals: dict[Market, Totals], amounts: dict[Market, dict[Any, Amount]]) -> dict[Any, Line]:
    def figures(market: Market, key: object) -> Figures:
        mwh, price = totals[market].get(key, (None, None))
        return Figures(mwh, price, amounts[market].get(key, Amount(None, 0)))

    keys = sorted({key for found in totals.values() for key in found})
    return {key: Line({market: figures(market, key) for market in MARKETS}) for key in keys}


def _sign_of_direction() -> pl.Expr:
    return pl.col("direction").replace_strict(SIGNS, default=None, return_dtype=pl.Float64)


def _sign_in(day_ahead_report: str) -> pl.Expr:
    return {GENERATION: pl.lit(1.0), DEMAND: pl.lit(-1.0), INTERTIES: _sign_of_direction()}[day_ahead_report]


def _cents(dollars: pl.Expr) -> pl.Expr:
    """Rounded twice, so that binary noise cannot decide a half cent."""
    return dollars.round(6).round(2, mode="half_away_from_zero")
