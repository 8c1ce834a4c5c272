"""Periods, and times written relative to one, such as "D-2 18:00" or "H-45"."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache

from publishing import calendar
from publishing.calendar import ChangingGrain, Grain
from publishing.market import spelling
from publishing.market.spelling import BY_DAYS as BY_DAYS
from publishing.market.spelling import BY_MINUTES as BY_MINUTES
from publishing.market.spelling import CLOCK as CLOCK
from publishing.support.fields import Span

TICK = timedelta(microseconds=1)
MONTHS = {Grain.MONTH: 1, Grain.QUARTER: 3, Grain.YEAR: 12}
LAST_DAYS = {"M": Grain.MONTH, "Q": Grain.QUARTER, "Y": Grain.YEAR}


def period_at(instant: datetime, grain: Grain) -> Span:
    """The period that an instant lies in."""
    if grain.seconds:
        length = timedelta(seconds=grain.seconds)
        start = instant - (instant + calendar.hour_offset() - calendar.BEGINNING) % length
        return start, start + length
    day = calendar.trade_date(instant)
    if grain not in MONTHS:
        return calendar.day_bounds(day)
    first = date(day.year, (day.month - 1) // MONTHS[grain] * MONTHS[grain] + 1, 1)
    return calendar.at(first), calendar.at(_add_months(first, MONTHS[grain]))


def periods(start: datetime, end: datetime, grain: Grain | ChangingGrain) -> Iterator[Span]:
    """The periods that overlap a span, in order."""
    while start < end:
        period = period_at(start, grain if isinstance(grain, Grain) else grain.at(start))
        yield period
        start = period[1]


def _add_months(day: date, count: int) -> date:
    """A month's last day stays a last day."""
    year, month = divmod(day.year * 12 + day.month - 1 + count, 12)
    last = monthrange(year, month + 1)[1]
    return date(year, month + 1, last if (day + calendar.DAY).day == 1 else min(day.day, last))


@dataclass(frozen=True)
class Offset:
    anchor: str
    amount: float
    unit: str = ""
    clock: str = ""

    def instant(self, start: datetime, bare_day: str) -> datetime:
        if self.anchor not in ("D", *LAST_DAYS):
            origin = period_at(start, Grain.HOUR)[0] if self.anchor == "H" else start
            return origin + timedelta(minutes=self.amount)
        # Days are counted on local dates and only then converted, so a clock change moves no local time.
        day, count = calendar.trade_date(start), int(self.amount)
        if self.anchor in LAST_DAYS:
            day = calendar.trade_date(period_at(start, LAST_DAYS[self.anchor])[1] - TICK)
        if self.unit == "BD":
            day = calendar.add_business_days(day, count)
        else:
            day = _add_months(day, count) if self.unit == "mo" else day + calendar.DAY * count
        clock = self.clock or bare_day
        return calendar.at(day + calendar.DAY) if clock == "24:00" else calendar.at(day, time.fromisoformat(clock))


@dataclass(frozen=True)
class When:
    """One offset, or the latest of several."""

    offsets: tuple[Offset, ...]

    @property
    def counts_from(self) -> str | None:
        """The obligation whose publication it counts from. Give that time in place of the period's start."""
        anchor = self.offsets[0].anchor
        return anchor if anchor.islower() else None

    @property
    def counts_days(self) -> bool:
        """Whether it is one time for a whole day, and not a time for each hour or interval."""
        return self.offsets[0].anchor in ("D", *LAST_DAYS)

    def opening(self, start: datetime) -> datetime:
        """A day with no clock time means its start."""
        return max(offset.instant(start, "00:00") for offset in self.offsets)

    def closing(self, start: datetime) -> datetime:
        """A day with no clock time means its end."""
        return max(offset.instant(start, "24:00") for offset in self.offsets)


@cache
def when(text: str) -> When:
    """Raises ValueError."""
    offsets = []
    for found in spelling.offsets(text):
        if found.re is BY_DAYS:
            offsets.append(Offset(found[1], int(found[2] or 0), found[3] or "", found[4] or ""))
        else:
            offsets.append(Offset(found[1], float(found[2] or 0)))
    return When(tuple(offsets))
