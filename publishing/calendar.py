"""The market calendar. Time is UTC intervals; trade dates and hours are derived here and nowhere else."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from enum import Enum
from functools import cached_property, lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from django.conf import settings
from django.utils import timezone

from publishing import market
from publishing.market import holidays
from publishing.support.conf import Setting

INSTANT = pl.Datetime("us", "UTC")
BEGINNING = datetime(1900, 1, 1, tzinfo=UTC)
FOREVER = datetime(9000, 1, 1, tzinfo=UTC)
REPEATED_HOUR = 25
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
MINUTES = (pl.col("interval_end") - pl.col("interval_start")).dt.total_minutes()
"""The length of each row. Means are weighted by it, since a market's intervals can change."""
# No time zone changes its date or hour inside a quarter of an hour.
STEP_SECONDS, PAGE_STEPS = 900, 96 * 128

EXTRA_HOLIDAYS = Setting[tuple[str, ...]](
    "GRIDPOST_EXTRA_HOLIDAYS", (), "Dates (YYYY-MM-DD) that are not Business Days, besides the usual holidays."
)
WORKED_HOLIDAYS = Setting[tuple[str, ...]](
    "GRIDPOST_WORKED_HOLIDAYS", (), "Usual holidays (YYYY-MM-DD) that count as Business Days all the same."
)


class Grain(Enum):
    """How a report's rows lie in time. A fixed grain's value is its Polars duration."""

    MINUTE = "1m"
    FIVE_MINUTES = "5m"
    TEN_MINUTES = "10m"
    FIFTEEN_MINUTES = "15m"
    THIRTY_MINUTES = "30m"
    HOUR = "1h"
    DAY = "1d"
    MONTH = "1mo"
    QUARTER = "1q"
    YEAR = "1y"
    EVENT = "event"  # its own start and, if it lasts, end; filed under the trade date it starts on
    EFFECTIVE = "effective"  # a listing whose rows are in effect from a start, to an end or for good
    STATIC = "static"  # a listing with no dates

    @cached_property
    def seconds(self) -> int | None:
        """The length of an interval, for the grains whose length never varies."""
        return {"1m": 60, "5m": 300, "10m": 600, "15m": 900, "30m": 1800, "1h": 3600}.get(self.value)

    @property
    def is_fixed(self) -> bool:
        return self not in (Grain.EVENT, Grain.EFFECTIVE, Grain.STATIC)

    @property
    def is_listing(self) -> bool:
        return self in (Grain.EFFECTIVE, Grain.STATIC)


@dataclass(frozen=True)
class ChangingGrain:
    """Intervals whose length changes with the trade date."""

    first: Grain
    changes: tuple[tuple[date, Grain], ...]
    """Each later length with its first date, in order."""

    @property
    def grains(self) -> list[Grain]:
        return [self.first, *(grain for _, grain in self.changes)]

    def on(self, day: date) -> Grain:
        return self.grains[sum(since <= day for since, _ in self.changes)]

    def at(self, instant: datetime) -> Grain:
        return self.on(trade_date(instant)) if self.changes else self.first

    def floors(self, instants: pl.Expr) -> pl.Expr:
        found = floors(instants, self.first)
        for since, grain in self.changes:
            found = pl.when(instants >= at(since)).then(floors(instants, grain)).otherwise(found)
        return found


def grain_from(minutes: Mapping[date, int]) -> Grain | ChangingGrain:
    """Take a market's `interval`."""
    by_seconds = {grain.seconds: grain for grain in Grain}
    dated = [(since, by_seconds[length * 60]) for since, length in minutes.items()]
    changes = tuple(later for earlier, later in pairwise(dated) if later[1] is not earlier[1])
    return ChangingGrain(dated[0][1], changes) if changes else dated[0][1]


def zone() -> ZoneInfo:
    return ZoneInfo(settings.TIME_ZONE)


def hour_offset() -> timedelta:
    """How far the market's hours start before those of UTC: 30 minutes in India, and nothing in most zones."""
    return _hour_offset(settings.TIME_ZONE)


@lru_cache(maxsize=8)
def _hour_offset(time_zone: str) -> timedelta:
    # A fixed date, since stored intervals must not move with the day on which they are read.
    offset = datetime(2025, 1, 1, tzinfo=ZoneInfo(time_zone)).utcoffset() or timedelta()
    return offset % HOUR


def at(day: date, clock: time = time()) -> datetime:
    """The instant of a market clock time. One the spring change skips falls an hour later."""
    return datetime.combine(day, clock, zone()).astimezone(UTC)


def day_bounds(day: date) -> tuple[datetime, datetime]:
    return at(day), at(day + DAY)


def trade_date(instant: datetime) -> date:
    return instant.astimezone(zone()).date()


def today() -> date:
    return trade_date(timezone.now())


def hour_ending(instant: datetime) -> int:
    local = instant.astimezone(zone())
    return REPEATED_HOUR if local.fold else local.hour + 1


def hours_in_order(days: Iterable[date]) -> list[int]:
    """The hours ending that these dates have. The repeated hour follows the one that it repeats."""
    places = {}
    for start in (start for day in days for start in starts(day)):
        local = start.astimezone(zone())
        places[hour_ending(start)] = local.hour, local.fold
    return sorted(places, key=places.__getitem__)


def dates(first: date, last: date) -> list[date]:
    return [first + DAY * n for n in range((last - first).days + 1)]


def starts(day: date, grain: Grain = Grain.HOUR) -> list[datetime]:
    """Where a trade date's intervals start: 23, 24 or 25 hours of them."""
    first, end = day_bounds(day)
    if grain.seconds is None:
        return [first]
    step = timedelta(seconds=grain.seconds)
    return [first + step * n for n in range((end - first) // step)]


def iso(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat().replace("+00:00", "Z")


def local(instants: pl.Expr) -> pl.Expr:
    return instants.dt.convert_time_zone(settings.TIME_ZONE)


def trade_dates(instants: pl.Expr) -> pl.Expr:
    return local(instants).dt.date()


def day_starts(days: pl.Expr) -> pl.Expr:
    """Where the clocks change at midnight, a day may start at 01:00, or at the first of two midnights."""
    midnight = days.cast(pl.Datetime("us"))
    choices = (
        clock.dt.replace_time_zone(settings.TIME_ZONE, ambiguous="earliest", non_existent="null")
        for clock in (midnight, midnight + HOUR)
    )
    return pl.coalesce(choices).dt.convert_time_zone("UTC")


def hours_ending(instants: pl.Expr) -> pl.Expr:
    hour = local(instants).dt.hour()
    repeated = hour == local(instants - HOUR).dt.hour()
    return pl.when(repeated).then(REPEATED_HOUR).otherwise(hour + 1).cast(pl.Int64)


def dates_and_hours(microseconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`trade_dates` (as days since 1970) and `hours_ending` of rising instants, by table: ten times as fast."""
    steps = microseconds // (STEP_SECONDS * 1_000_000)
    pages = steps // PAGE_STEPS
    found = np.empty((2, len(steps)), dtype=np.int32)
    for start, end in pairwise([0, *(np.flatnonzero(pages[1:] != pages[:-1]) + 1), len(steps)] if len(steps) else []):
        page = int(pages[start])
        found[:, start:end] = _page(page, settings.TIME_ZONE).take(steps[start:end] - page * PAGE_STEPS, axis=1)
    return found[0], found[1]


@lru_cache(maxsize=64)
def _page(page: int, time_zone: str) -> np.ndarray:
    steps = np.arange(page * PAGE_STEPS, (page + 1) * PAGE_STEPS)
    instants = pl.lit(pl.Series(steps * STEP_SECONDS * 1_000_000).cast(INSTANT))
    return pl.select(day=trade_dates(instants).cast(pl.Int32), hour=hours_ending(instants).cast(pl.Int32)).to_numpy().T


def floors(instants: pl.Expr, grain: Grain) -> pl.Expr:
    """The start of the interval that each instant lies in."""
    if grain.seconds:
        offset = hour_offset()
        return (instants + offset).dt.truncate(grain.value) - offset if offset else instants.dt.truncate(grain.value)
    return day_starts(trade_dates(instants).dt.truncate(grain.value))


def ends(interval_starts: pl.Expr, grain: Grain) -> pl.Expr:
    if grain.seconds:
        return interval_starts + timedelta(seconds=grain.seconds)
    return day_starts(trade_dates(interval_starts).dt.offset_by(grain.value))


def _none_recorded(kind: str) -> frozenset[date] | None:
    return None


recorded_holidays: Callable[[str], frozenset[date] | None] = _none_recorded
"""Gives the business or peak holidays that the installation has recorded. `timeline.holidays` puts itself here."""


def _is_holiday(day: date, kind: str, source: str) -> bool:
    recorded = None if holidays.is_function(source) else recorded_holidays(kind)
    return day in (holidays.dates(market.current().folder, source, day.year) if recorded is None else recorded)


def is_business_day(day: date) -> bool:
    return _is_business_day(day, EXTRA_HOLIDAYS.get(), WORKED_HOLIDAYS.get())


def _is_business_day(day: date, extra: tuple[str, ...], worked: tuple[str, ...]) -> bool:
    definition = market.current()
    if day.weekday() > 4 or day in definition.extra_holidays or day.isoformat() in extra:
        return False
    return not _is_holiday(day, "business", definition.holidays) or day.isoformat() in worked


def add_business_days(day: date, count: int) -> date:
    step = DAY if count > 0 else -DAY
    extra, worked = EXTRA_HOLIDAYS.get(), WORKED_HOLIDAYS.get()
    for _ in range(abs(count)):
        day += step
        while not _is_business_day(day, extra, worked):
            day += step
    return day


def is_peak_day(day: date) -> bool:
    peak = market.current().peak
    return WEEKDAYS[day.weekday()] in peak.days and not _is_holiday(day, "peak", peak.holidays)


def is_on_peak(instant: datetime) -> bool:
    first, last = market.current().peak.hours_ending
    return is_peak_day(trade_date(instant)) and first <= hour_ending(instant) <= last


def on_peak(instants: pl.Expr, days: Iterable[date]) -> pl.Expr:
    """`is_on_peak`, for instants that lie on these dates."""
    peak_days = pl.Series(list(filter(is_peak_day, days)), dtype=pl.Date).implode()
    return trade_dates(instants).is_in(peak_days) & hours_ending(instants).is_between(
        *market.current().peak.hours_ending
    )
