"""What the node page works out from a node's prices."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridpost.site.prices import Market
from publishing import calendar
from publishing.market import current
from publishing.reads import resample
from publishing.web import figures, wording
from publishing.web.figures import Figure, Trace

UNIT = current().price_unit
COMPONENTS = {"energy": 5, "congestion": 4, "loss": 3, "ghg": 6}
MAX_STACKS = 200
CURVE_POINTS = 400
HEAT_TAIL = 0.01


@dataclass
class Averages:
    on_peak: float | None
    off_peak: float | None
    all_hours: float | None
    low: float | None
    high: float | None


def averages(rows: pl.DataFrame) -> Averages:
    is_peak = calendar.on_peak(pl.col("interval_start"), rows["trade_date"].unique())
    lmp = pl.col("lmp")
    found = rows.select(
        on_peak=_mean(is_peak),
        off_peak=_mean(~is_peak),
        all_hours=_mean(pl.lit(True)),
        low=lmp.min(),
        high=lmp.max(),
    )
    return Averages(**found.row(0, named=True))


def _mean(where: pl.Expr) -> pl.Expr:
    minutes = pl.when(where & pl.col("lmp").is_not_null()).then(calendar.MINUTES)
    return ((pl.col("lmp") * minutes).sum() / minutes.sum()).fill_nan(None)


def spread(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The first node's price less the second's, where both have one."""
    both = rows.join(others.select("interval_start", other="lmp"), on="interval_start", maintain_order="left")
    return both.with_columns(pl.col("lmp") - pl.col("other"))


def components(market: Market, rows: pl.DataFrame) -> Figure | None:
    figure = Figure(title=f"Components of the {market.label.lower()} price", unit=UNIT, has_legend=True)
    shown = rows
    for name, grain in resample.GRAINS.items():
        if shown.height > MAX_STACKS:
            shown = pl.concat(resample.resample(market.report, [rows], grain))
            figure.notes = [f"Averaged by {name}."]
    starts = shown["interval_start"].dt.epoch("ms")
    widths = (shown["interval_end"].dt.epoch("ms") - starts).to_list()
    labels = shown.select(figures.interval_labels()).to_series().to_list()
    figure.traces = [
        Trace(wording.heading(name), colour, starts.to_list(), shown[name].to_list(), labels, "stack", widths=widths)
        for name, colour in COMPONENTS.items()
        if shown[name].count()
    ]
    if not figure.traces:
        return None
    figure.window = shown["interval_start"][0], shown["interval_end"][-1]
    return figure


def heat_map(market: Market, rows: pl.DataFrame) -> Figure:
    hourly = rows.group_by("trade_date", "hour_ending").agg(pl.col("lmp").mean().round(5)).drop_nulls()
    first = rows["trade_date"][0]
    days = calendar.dates(first, rows["trade_date"][-1])
    cells = np.full((calendar.REPEATED_HOUR + 1, len(days)), np.nan)
    columns = hourly.select((pl.col("trade_date") - first).dt.total_days()).to_series()
    cells[hourly["hour_ending"].to_numpy(), columns.to_numpy()] = hourly["lmp"].to_numpy()
    # A week always has a day of 24 hours.
    in_order = calendar.hours_in_order([*days, *calendar.dates(first, first + 6 * calendar.DAY)])
    hours = [hour for hour in in_order if hour != calendar.REPEATED_HOUR or not np.isnan(cells[hour]).all()]
    low, high = np.nanquantile(cells, [HEAT_TAIL, 1 - HEAT_TAIL]).tolist()
    heat = {
        "x": [wording.day(day) for day in days],
        "y": [f"HE{hour}" for hour in hours],
        "z": np.where(np.isnan(cells), None, cells)[hours].tolist(),  # type: ignore[call-overload]
        "low": low,
        "high": high,
    }
    note = "Hourly averages. The highest and lowest 1% take the colours at the ends of the scale."
    return Figure(title=f"{market.label} price by day and hour", unit=UNIT, heat=heat, notes=[note])


def duration_curve(lines: list[tuple[str, int, pl.DataFrame]]) -> Figure:
    figure = Figure(title="Duration curve", unit=UNIT, x_title="Share of the time at or above the price, %")
    figure.has_legend = True
    for name, colour, rows in lines:
        ranked = rows.drop_nulls("lmp").sort("lmp", descending=True)
        values = ranked["lmp"]
        above = ranked.select((calendar.MINUTES.cum_sum() - calendar.MINUTES) / calendar.MINUTES.sum()).to_series()
        ranks = np.unique(np.linspace(0, len(values) - 1, CURVE_POINTS).round().astype(int))
        x, y = (above.gather(ranks) * 100).round(3).to_list(), values.gather(ranks).to_list()
        labels: list[str | None] = [f"{share:.0f}% of the time" for share in [*x, 100]]
        figure.traces.append(Trace(name, colour, [*x, 100], [*y, y[-1]], labels))
    return figure
