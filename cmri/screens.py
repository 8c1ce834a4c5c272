"""CMRI's screen layout: time runs across the page."""

import polars as pl

from publishing import calendar
from publishing.declare import Grain, Report, Type

ACROSS = {Grain.HOUR, Grain.THIRTY_MINUTES, Grain.FIFTEEN_MINUTES, Grain.FIVE_MINUTES}


def has_layout(report: Report) -> bool:
    """Curves and bids have many rows for an interval, so they stay as lists."""
    return report.grains <= ACROSS and bool(report.measures) and not report.grouped


def pivot(report: Report, frame: pl.DataFrame) -> pl.DataFrame:
    """The gate's rows with a column for each hour, or a row for each hour and a column for each interval in it.

    Hours are in clock order: a short day has no HE03, and HE25 follows HE02. Where markets of different grains
    are shown together, the finest sets the columns and a coarser value is repeated across its span.
    """
    if not has_layout(report):
        raise ValueError(f"{report.slug} has no layout with time across.")
    lanes = frame.select("market", "trade_date").unique().rows() if report.markets else []
    seconds = min((report.grain_of(*lane).seconds or 3600 for lane in lanes), default=report.finest_grain.seconds)
    assert seconds
    cells = _cells(report, frame)
    keys = [*report.key_names, *(["_order", "measure"] if "measure" in cells else [])]
    if seconds == Grain.HOUR.seconds:
        labels = [f"HE{hour:02}" for hour in calendar.hours_in_order(frame["trade_date"].unique())]
        return _spread(cells, ["trade_date", *keys], "HE" + _two_digits(pl.col("hour_ending")), labels)
    pieces = pl.datetime_ranges("interval_start", "interval_end", f"{seconds}s", closed="right")
    cells = cells.with_columns(_hour=calendar.floors(pl.col("interval_start"), Grain.HOUR), _end=pieces).explode("_end")
    labels = [f"IE:{end // 60 % 60:02}" for end in range(seconds, 3601, seconds)]
    label = "IE:" + _two_digits(calendar.local(pl.col("_end")).dt.minute())
    return _spread(cells, ["trade_date", *keys, "_hour", "hour_ending"], label, labels)


def _cells(report: Report, frame: pl.DataFrame) -> pl.DataFrame:
    """A row for each value. Measures of different types share a column as text."""
    if len(report.measures) == 1:
        return frame.rename({report.measure_names[0]: "_value"})
    kind = pl.Float64 if all(m.type in (Type.NUMBER, Type.INTEGER) for m in report.measures) else pl.String
    return pl.concat(
        frame.with_columns(_order=order, measure=pl.lit(name), _value=pl.col(name).cast(kind)).drop_nulls("_value")
        for order, name in enumerate(report.measure_names)
    )


def _two_digits(numbers: pl.Expr) -> pl.Expr:
    return numbers.cast(pl.String).str.zfill(2)


def _spread(cells: pl.DataFrame, index: list[str], label: pl.Expr, labels: list[str]) -> pl.DataFrame:
    columns = (pl.col("_value").filter(pl.col("_label") == name).first().alias(name) for name in labels)
    wide = cells.with_columns(_label=label).group_by(index).agg(columns)
    return wide.sort(index).drop("_order", "_hour", strict=False)
