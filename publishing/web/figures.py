"""Charts as data. `static/js/charts.js` turns each into a Plotly figure in the reader's colours."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal

import polars as pl
from django.utils import timezone

from publishing import calendar

COLOURS = 8
LONGEST_SHADED = timedelta(days=8)


@dataclass
class Trace:
    name: str
    colour: int
    x: list[Any]
    y: list[Any]
    """None breaks the line."""
    labels: list[str | None]
    """What to call each point when the reader points at it."""
    style: Literal["steps", "dots", "stack"] = "steps"
    widths: list[int] | None = None


@dataclass(kw_only=True)
class Figure:
    title: str
    unit: str
    traces: list[Trace] = field(default_factory=list)
    x_title: str = ""
    """Empty for a time axis, whose x is milliseconds since 1970. Clock times would fold the two 01:00 hours."""
    window: tuple[datetime, datetime] | None = None
    heat: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)
    has_legend: bool = False
    """Even for a single trace."""
    template = "site/figure.html"

    @property
    def data(self) -> dict[str, Any]:
        extent = None if self.x_title or self.heat else self._extent()
        return {
            "unit": self.unit,
            "zone": timezone.get_current_timezone_name(),
            "xTitle": self.x_title,
            "range": extent,
            "repeated": _repeated_hours(*extent) if extent else [],
            "traces": [vars(trace) for trace in self.traces],
            "heat": self.heat,
        }

    def _extent(self) -> tuple[int, int]:
        if self.window:
            return milliseconds(self.window[0]), milliseconds(self.window[1])
        ends = [x for trace in self.traces if trace.x for x in (trace.x[0], trace.x[-1])]
        margin = (max(ends) - min(ends)) // 50 if self.traces[0].style == "dots" else 0
        return min(ends) - margin, max(ends) + margin + (min(ends) == max(ends))


def _repeated_hours(start: int, end: int) -> list[tuple[int, int]]:
    if timedelta(milliseconds=end - start) > LONGEST_SHADED:
        return []
    first, last = (datetime.fromtimestamp(x / 1000, calendar.zone()).date() for x in (start, end))
    return [
        (milliseconds(hour), milliseconds(hour + calendar.HOUR))
        for day in calendar.dates(first, last)
        for hour in calendar.starts(day)
        if calendar.hour_ending(hour) == calendar.REPEATED_HOUR and start <= milliseconds(hour) < end
    ]


@dataclass(kw_only=True)
class Bars:
    """Drawn in HTML, so it needs no script."""

    title: str
    unit: str
    values: list[tuple[str, float]]
    notes: list[str] = field(default_factory=list)
    template = "site/bars.html"

    @property
    def bars(self) -> list[tuple[str, float, str, str]]:
        """Each with where it starts and how long it is, in percent."""
        numbers = [0.0, *(value for _, value in self.values)]
        low, scale = min(numbers), 100 / (max(numbers) - min(numbers) or 1)
        return [(n, v, f"{(min(v, 0) - low) * scale:.1f}", f"{abs(v) * scale:.1f}") for n, v in self.values]


def milliseconds(instant: datetime) -> int:
    return round(instant.timestamp() * 1000)


def interval_labels() -> pl.Expr:
    start, end = pl.col("interval_start"), pl.col("interval_end")
    shown = start.dt.convert_time_zone(timezone.get_current_timezone_name())
    within_day = pl.format("{} · HE{}", shown.dt.strftime("%a %-d %b %Y, %H:%M %Z"), calendar.hours_ending(start))
    whole_days = calendar.trade_dates(start).dt.strftime("%a %-d %b %Y")
    is_long = (end - start >= 23 * calendar.HOUR) & (start == calendar.floors(start, calendar.Grain.DAY))
    return pl.when(is_long).then(whole_days).otherwise(within_day)


def steps(name: str, colour: int, rows: pl.DataFrame, value: str, *, bucket: timedelta = timedelta()) -> Trace:
    """A value held across each interval, and broken where intervals are missing.

    Rows thinned by `bucket` lie up to two buckets apart with nothing missing between them.
    """
    start, end = pl.col("interval_start"), pl.col("interval_end")
    rows = rows.drop_nulls(value).select(start, end, y=pl.col(value).cast(pl.Float64), label=interval_labels())
    rows = rows.with_row_index("order")
    last = rows.filter((start.shift(-1) - end > 2 * bucket).fill_null(value=True))
    closing = last.with_columns(interval_start=end, label=pl.lit(None, pl.String))
    points = pl.concat([rows, closing, closing.with_columns(y=pl.lit(None, pl.Float64))])
    points = points.sort("order", maintain_order=True)
    return Trace(name, colour, points["interval_start"].dt.epoch("ms").to_list(), *_lists(points, "y", "label"))


def dots(name: str, colour: int, rows: pl.DataFrame, value: str) -> Trace:
    points = rows.drop_nulls(value).select(
        x=pl.col("interval_start").dt.epoch("ms"), y=pl.col(value).cast(pl.Float64), label=interval_labels()
    )
    return Trace(name, colour, *_lists(points, "x", "y"), points["label"].to_list(), style="dots")


def _lists(points: pl.DataFrame, first: str, second: str) -> tuple[list[Any], list[Any]]:
    return points[first].to_list(), points[second].to_list()
