"""Dates and times as people and spreadsheets write them. A file repeats few, so each spelling is read once."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

import polars as pl

from publishing import calendar

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
ZONES = {"z": 0, "utc": 0, "gmt": 0, "pst": -8, "pdt": -7}
SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
SERIALS = range(20_000, 80_000)  # 1954 to 2119

# Digits are spelt out, as Polars is slow to compile the Unicode classes.
ISO_DATE = r"^[12][0-9]{3}-[0-9]{2}-[0-9]{2}$"
ISO_INSTANT = ISO_DATE[:-1] + r"T[0-9]{2}:[0-9]{2}:[0-5][0-9](\.[0-9]{1,6})?(Z|[-+](0[0-9]|1[0-4]):[0-5][0-9])$"
EITHER_ORDER = r"^[^0-9]*([0-9]{1,2})[/-]([0-9]{1,2})[/-][0-9]{2}"

DATES = [
    r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<first>\d\d?)(?P<mark>[-/])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)[- ](?P<name>[a-z]{3,9})\.?[- ,]+(?P<year>\d{4}|\d\d)",
    r"(?P<name>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
]
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
CLOCK = (
    r"(?:(?:t|,? +)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<seconds>[0-5]\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" ?(?P<half>[ap]m)? ?(?:(?P<zone>z|utc|gmt|pst|pdt)|"
    r"(?:utc|gmt)?(?P<sign>[-+])(?P<hours>0\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?)?)?"
)
FORMS = [re.compile(WEEKDAY + form + CLOCK, re.ASCII) for form in DATES]


class Unreadable(Exception):
    """The message follows the quoted cell in a fault."""


def iso_dates(texts: pl.Series) -> pl.Series:
    """The quick way. Null where a text is in any other form."""
    return texts.set(~texts.str.contains(ISO_DATE), None).str.to_date("%Y-%m-%d", strict=False)


def iso_instants(texts: pl.Series) -> pl.Series:
    plain = texts.set(~texts.str.contains(ISO_INSTANT), None)
    return plain.str.to_datetime("%+", strict=False, time_zone="UTC", time_unit="us")


def written(text: str, *, day_first: bool, epoch: datetime = SPREADSHEET_EPOCH) -> datetime:
    """The moment as it is written, with an offset only if it has one."""
    text = unicodedata.normalize("NFKC", text).strip().lower()
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text) and int(text[:5]) in SERIALS:
        return from_serial(float(text.replace(",", ".")), epoch)
    for form in FORMS:
        if match := form.fullmatch(text):
            with suppress(ValueError, OverflowError):
                return _moment(match.groupdict(), day_first)
            if "first" in match.groupdict():
                raise Unreadable(f"is not a date when read {'day' if day_first else 'month'} first, as this file is")
    raise Unreadable("is not a date or time such as 2026-07-15 or 2026-07-15T07:00:00Z")


def from_serial(days: float, epoch: datetime = SPREADSHEET_EPOCH) -> datetime:
    return epoch + timedelta(seconds=round(days * 86400))


def _moment(parts: dict[str, str], day_first: bool) -> datetime:
    day, month = _day_and_month(parts, day_first)
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    clock = _since_midnight(parts)
    return datetime(year, month, day, tzinfo=_offset(parts)) + clock


def _day_and_month(parts: dict[str, str], day_first: bool) -> tuple[int, int]:
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        return (first, second) if day_first else (second, first)
    if "name" in parts:
        matches = [name.startswith(parts["name"]) for name in MONTHS]
        return int(parts["day"]), matches.index(True) + 1
    return int(parts["day"]), int(parts["month"])


def _since_midnight(parts: dict[str, str]) -> timedelta:
    hour, minute, seconds = (int(parts[name] or 0) for name in ("hour", "minute", "seconds"))
    is_end_of_day = (hour, minute, seconds) == (24, 0, 0)
    is_valid = hour <= 12 if parts["half"] else hour <= 23 or is_end_of_day
    if not is_valid:
        raise Unreadable("has no such hour")
    if parts["half"]:
        hour %= 12
        if parts["half"] == "pm":
            hour += 12
    fraction = parts["fraction"] or ""
    microseconds = int(fraction.ljust(6, "0")[:6])
    return timedelta(hours=hour, minutes=minute, seconds=seconds, microseconds=microseconds)


def _offset(parts: dict[str, str]) -> tzinfo | None:
    if parts["zone"]:
        return timezone(timedelta(hours=ZONES[parts["zone"]]))
    if not parts["sign"]:
        return None
    size = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    return timezone(-size if parts["sign"] == "-" else size)


def instant(text: str, *, day_first: bool, is_utc: bool, epoch: datetime = SPREADSHEET_EPOCH) -> datetime:
    moment = written(text, day_first=day_first, epoch=epoch)
    if not 1 < moment.year < 9999:
        raise Unreadable("is too far away; leave an end empty for no end")
    if moment.tzinfo or is_utc:
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    early, late = (moment.replace(tzinfo=calendar.zone(), fold=fold).astimezone(UTC) for fold in (0, 1))
    if early < late:
        raise Unreadable("happens twice, as the clocks go back; give its offset, or trade_date and hour_ending")
    if early > late:
        raise Unreadable("does not exist in market time, as the clocks go forward")
    return early


def day(text: str, *, day_first: bool, epoch: datetime = SPREADSHEET_EPOCH) -> date:
    moment = written(text, day_first=day_first, epoch=epoch)
    if moment.time() != datetime.min.time():
        raise Unreadable("has a time of day, where a date is wanted")
    return moment.date()


def hour_start(trade_date: date, hour_ending: int) -> datetime:
    if not 1900 <= trade_date.year <= 2200:
        raise Unreadable(f"is on {trade_date}, which is not between the years 1900 and 2200")
    hours = _hours(trade_date, calendar.zone())
    if hour_ending in hours:
        return hours[hour_ending]
    if hour_ending == calendar.REPEATED_HOUR:
        raise Unreadable(f"is the repeated hour, and the clocks do not go back on {trade_date}")
    if 1 <= hour_ending <= 24:
        raise Unreadable(f"does not exist on {trade_date}: the clocks go forward, and that hour ending is skipped")
    raise Unreadable("is not an hour ending: they run from 1 to 24, and 25 is the repeated hour")


@lru_cache(maxsize=4096)
def _hours(trade_date: date, _zone: tzinfo) -> dict[int, datetime]:
    return {calendar.hour_ending(start): start for start in calendar.starts(trade_date)}
