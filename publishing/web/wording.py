"""Times, numbers and names as a reader would write them. Times are in the zone that the page was asked for."""

import math
import re
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.utils import timezone

from publishing import calendar, market
from publishing.declare import SC, Grain, Report

MINUS = "\N{MINUS SIGN}"
DASH = "\N{EN DASH}"
CAPITALS = {"baa", "ghg", "id", "lmp", "mw", "sc", "url", *market.current().acronyms}
SPELLINGS = {"mwh": "MWh", "om": "O&M"}
HEADINGS = {"as_of": "As of", "published_at": "Published", "apnode": "APNode"}
INSTANT = re.compile(r"(?<![\w'\"=-])\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)")
CADENCES = {
    Grain.MINUTE: "by the minute",
    Grain.FIVE_MINUTES: "five-minute",
    Grain.TEN_MINUTES: "ten-minute",
    Grain.FIFTEEN_MINUTES: "fifteen-minute",
    Grain.THIRTY_MINUTES: "half-hourly",
    Grain.HOUR: "hourly",
    Grain.DAY: "daily",
    Grain.MONTH: "monthly",
    Grain.QUARTER: "quarterly",
    Grain.YEAR: "yearly",
    Grain.EVENT: "events",
    Grain.EFFECTIVE: "dated listing",
    Grain.STATIC: "listing",
}


def heading(name: str) -> str:
    if name == SC.column and not market.current().keeps_shipped_words:
        return market.current().participant
    spelt = (SPELLINGS.get(word) or (word.upper() if word in CAPITALS else word) for word in name.split("_"))
    words = " ".join(spelt)
    return HEADINGS.get(name) or words[:1].upper() + words[1:]


def day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


def long_day(value: date) -> str:
    return f"{value:%A} {value.day} {value:%B %Y}"


def clock(instant: datetime) -> str:
    local = timezone.localtime(instant)
    return f"{local:%H:%M %Z}"


def moment(instant: datetime) -> str:
    return f"{day(timezone.localtime(instant))}, {clock(instant)}"


def local_times(message: object) -> str:
    """Put the instants of a message on the page's clock. Quoted ones are a person's own words, and stay."""

    def reworded(found: re.Match[str]) -> str:
        try:
            instant = datetime.fromisoformat(found[0])
            local = timezone.localtime(instant)
        except (ValueError, OverflowError):
            return found[0]
        # A bid that was late by seconds must not seem to have been on time.
        return f"{day(local)}, {local:%H:%M:%S %Z}" if local.second or local.microsecond else moment(instant)

    return INSTANT.sub(reworded, str(message))


def near(instant: datetime) -> str:
    """A moment, less the parts that it shares with the present."""
    local, now = timezone.localtime(instant), timezone.localtime()
    if local.date() == now.date():
        return clock(instant)
    return f"{local.day} {local:%b}, {clock(instant)}" if local.year == now.year else moment(instant)


def clocks(start: datetime, end: datetime) -> str:
    """An interval's end is told on its start's clock, so that the first 01:00 hour of autumn ends at 02:00."""
    local = timezone.localtime(start)
    return f"{local:%H:%M}{DASH}{local + (end - start):%H:%M} {local:%Z}"


def period(start: datetime, end: datetime) -> str:
    """In trade dates where it is whole days."""
    first = calendar.trade_date(start)
    last = calendar.trade_date(end) - calendar.DAY
    begins_at_midnight = start == calendar.at(first)
    ends_at_midnight = end == calendar.at(last + calendar.DAY)
    begins = day(first) if begins_at_midnight else moment(start)
    ends = day(last) if ends_at_midnight else moment(end)

    has_end = end < calendar.FOREVER
    if start <= calendar.BEGINNING:
        return f"up to {ends}" if has_end else "all dates"
    if not has_end:
        return f"from {begins}"
    if _fits_on_one_clock(start, end):
        return f"{day(timezone.localtime(start))}, {clocks(start, end)}"
    if begins_at_midnight and ends_at_midnight and first < last and first.year == last.year:
        month = "" if first.month == last.month else f" {first:%b}"
        return f"{first.day}{month} to {ends}"
    return begins if begins == ends else f"{begins} to {ends}"


def _fits_on_one_clock(start: datetime, end: datetime) -> bool:
    """Whether one date and two clock times say it without doubt."""
    local_start = timezone.localtime(start)
    local_end = timezone.localtime(end)
    is_within_day = local_start.date() == local_end.date() and local_start.utcoffset() == local_end.utcoffset()
    return start < end and (is_within_day or end - start <= calendar.HOUR)


def figure(value: float | None, places: int = 2) -> str:
    return "" if value is None else f"{round(value, places) + 0.0:,.{places}f}".replace("-", MINUS)


def signed(value: float, places: int = 2) -> str:
    return "+" * (round(value, places) > 0) + figure(value, places)


def places_in(value: float) -> int:
    return max(0, -int(Decimal(repr(value)).normalize().as_tuple().exponent))


def duration(length: timedelta) -> str:
    seconds = abs(int(length.total_seconds()))
    for unit, size in (("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{round(seconds / size)} {unit}"
    return f"{seconds} s"


def exact_duration(length: timedelta) -> str:
    """Give the two largest units, as in 2 h 30 min."""
    minutes, seconds = divmod(math.ceil(abs(length.total_seconds())), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "day" if days == 1 else "days"), (hours, "h"), (minutes, "min"), (seconds, "s")]
    largest = next((place for place, (count, _) in enumerate(parts) if count), 0)
    return " ".join(f"{count} {unit}" for count, unit in parts[largest : largest + 2] if count) or "0 s"


def relative(instant: datetime) -> str:
    ahead = instant - timezone.now()
    return f"in {duration(ahead)}" if ahead > timedelta() else f"{duration(ahead)} ago"


def cadence(report: Report) -> str:
    first, *others = (CADENCES[grain] for grain in Grain if grain in report.grains)
    return ", ".join([first.capitalize(), *others])


def percent(share: float | None) -> str:
    """Rounded down, so that one miss never reads as 100%."""
    return "" if share is None else f"{math.floor(round(share * 1000, 6)) / 10:.1f}%"
