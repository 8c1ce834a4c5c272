"""From a mapped file's dates, hours and clock times, in its own zone and numbering, to intervals."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from publishing import calendar
from publishing.declare import Report
from publishing.intake import times
from publishing.intake.maps.column_map import (
    HOUR_BEGINNING,
    INTERVAL_OF_DAY,
    REPEATED,
    TIME_BEGINNING,
    TIME_ENDING,
    TimeRules,
)
from publishing.intake.native import DATE, END, HOUR, INTERVAL, START
from publishing.intake.sheet import TRUTHS
from publishing.intake.times import Unreadable

HOUR_LABEL = re.compile(
    r"(?:h[ebr]?|hour(?:[ _]?(?:ending|beginning))?)?[ _.]*([0-9]{1,2})(?:[.,]0+|:00(?::00)?)?", re.IGNORECASE
)
WHOLE_NUMBER = re.compile(r"([0-9]{1,4})(?:[.,]0+)?")
# A workbook's cell that holds only a time of day is read as a moment on the first day of its calendar.
WORKBOOK_CLOCK = re.compile(r"(?:1899-12-30|1904-01-01)T(.+)")
WORKBOOK_MIDNIGHTS = ("1899-12-31T00:00:00", "1904-01-02T00:00:00")
NOT_REPEATED = "is flagged as the repeated hour, but the clocks do not go back then"

Parts = Mapping[str, str | None]


class BadPart(Exception):
    def __init__(self, part: str, complaint: str) -> None:
        self.part, self.complaint = part, complaint


@contextmanager
def _reading(parts: Parts, part: str) -> Iterator[str]:
    """Gives a part's text, and blames that part for whatever cannot be read."""
    try:
        text = (parts[part] or "").strip()
        if not text:
            raise Unreadable("cannot place the row in time")
        yield text
    except Unreadable as error:
        raise BadPart(part, str(error)) from None


def problem_with(parts: Collection[str], report: Report, rules: TimeRules) -> str | None:
    """Why these parts cannot place the report's rows in time, if they cannot."""
    if not report.time_columns:
        return None
    given = set(parts)
    ways = [{START}, {START, END}]
    if report.finest_grain.seconds:
        ways += [{END}, {DATE, TIME_ENDING}, {DATE, INTERVAL_OF_DAY}, {DATE, HOUR, INTERVAL}]
        ways += [{DATE, HOUR_BEGINNING, INTERVAL}]
    else:
        ways += [{DATE}]
    if report.finest_grain.seconds or not report.finest_grain.is_fixed:
        ways += [{DATE, HOUR}, {DATE, HOUR_BEGINNING}, {DATE, TIME_BEGINNING}]
    if given - {REPEATED} not in ways:
        found = " + ".join(parts) or "nothing"
        choices = "; ".join(
            " + ".join(sorted(way, key=lambda part: (part != DATE, part != START, part))) for way in ways
        )
        return f"columns: the time comes from {found}; map exactly one of these, and ignore the rest: {choices}"
    if rules.autumn == "flag" and REPEATED not in given:
        return f"time.autumn: it is 'flag', but no column is mapped to {REPEATED}"
    if DATE in given and len(given) > 1 and not rules.zone:
        return "time.zone: this key is missing; it says whose clock the file's hours follow"
    return None


@dataclass(frozen=True)
class IntervalReader:
    rules: TimeRules
    day_first: bool
    has_fixed_length: bool
    """The report's intervals are an hour or less, so that either end tells the other."""

    def start(self, parts: Parts, seconds: int) -> datetime:
        length, repeated = timedelta(seconds=seconds), _flag(parts)
        if START in parts:
            with _reading(parts, START) as text:
                start = self._placed(self._written(text), repeated)
            if self.has_fixed_length and (parts.get(END) or "").strip():
                self._check_end(parts, start, length)
            return start
        if END in parts:
            with _reading(parts, END) as text:
                return self._start_before(self._written(text), length, repeated)
        with _reading(parts, DATE) as text:
            day = times.day(text, day_first=self.day_first)
            if not 1900 <= day.year <= 2200:
                raise Unreadable("is not between the years 1900 and 2200")
        return self._start_on(day, parts, length, repeated)

    def instant(self, parts: Parts, part: str) -> datetime | None:
        """An instant that stands by itself, and may be empty."""
        if not (parts[part] or "").strip():
            return None
        with _reading(parts, part) as text:
            return self._placed(self._written(text), None)

    @property
    def _zone(self) -> tzinfo:
        if not self.rules.zone:
            raise Unreadable("has no offset, and the map has no time.zone")
        return self.rules.zone

    def _written(self, text: str) -> datetime:
        moment = times.written(text, day_first=self.day_first)
        if not 1 < moment.year < 9999:
            raise Unreadable("is too far away; leave an end empty for no end")
        return moment

    def _start_on(self, day: date, parts: Parts, length: timedelta, repeated: bool | None) -> datetime:
        if TIME_BEGINNING in parts:
            with _reading(parts, TIME_BEGINNING) as text:
                return self._placed(_on(day, text), repeated)
        if TIME_ENDING in parts:
            with _reading(parts, TIME_ENDING) as text:
                end = _on(day, text)
                if end.replace(tzinfo=None) == datetime.combine(day, time()):
                    raise Unreadable(
                        'could end this date or the one before; if this one, write "24:00" or translate it so'
                    )
                return self._start_before(end, length, repeated)
        if INTERVAL_OF_DAY in parts:
            hours = _hour_starts(day, self._zone)
            with _reading(parts, INTERVAL_OF_DAY) as text:
                return hours[0] + _offset(text, length, calendar.HOUR * len(hours), str(day))
        if HOUR in parts or HOUR_BEGINNING in parts:
            return self._hour(day, parts, repeated) + _offset_in_hour(parts, length)
        return calendar.at(day)

    def _placed(self, moment: datetime, repeated: bool | None) -> datetime:
        """`repeated` is None if the file has no flag."""
        if moment.tzinfo:
            return moment.astimezone(UTC)
        first, second = _readings(moment, self._zone)
        if first > second:
            raise Unreadable(f"does not exist in {self._zone}, as the clocks go forward")
        if first < second and repeated is None:
            raise Unreadable(f"happens twice, as the clocks go back; give its offset, or map a column to {REPEATED}")
        if first == second and repeated:
            raise Unreadable(NOT_REPEATED)
        return second if repeated else first

    def _start_before(self, end: datetime, length: timedelta, repeated: bool | None) -> datetime:
        if end.tzinfo:
            return end.astimezone(UTC) - length
        first, second = _readings(end - length, self._zone)
        if first > second:
            # The last interval before the clocks go forward may be labelled with the new time.
            return self._placed(end, repeated) - length
        return self._placed(end - length, repeated)

    def _check_end(self, parts: Parts, start: datetime, length: timedelta) -> None:
        with _reading(parts, END) as text:
            end = self._written(text)
            right = [start + length]
            if not end.tzinfo:
                # At a clock change, files write an end by either the old clock or the new.
                by_old_clock = start.astimezone(self._zone).replace(tzinfo=None) + length
                right = [by_old_clock, (start + length).astimezone(self._zone).replace(tzinfo=None)]
            if end not in right:
                raise Unreadable(f"is not {length.seconds // 60} minutes after the start, {calendar.iso(start)}")

    def _hour(self, day: date, parts: Parts, repeated: bool | None) -> datetime:
        part, first = (HOUR, 1) if HOUR in parts else (HOUR_BEGINNING, 0)
        with _reading(parts, part) as text:
            label = HOUR_LABEL.fullmatch(_clock(text))
            if not label:
                raise Unreadable(f"is not an hour; [codes.{part}] can translate it")
            starts = _hour_starts(day, self._zone)
            numbering = self._numbering(day, len(starts), has_flag=repeated is not None)
            hours = _numbered(day, self._zone, numbering)
            position = int(label[1]) - first
            if (position, False) not in hours:
                rule = "" if len(starts) == 24 else f", numbered {numbering!r}"
                raise Unreadable(f"is not an {part} of {day}, which has {len(starts)} hours in {self._zone}{rule}")
            if (position, bool(repeated)) not in hours:
                raise Unreadable(NOT_REPEATED)
            return hours[position, bool(repeated)]

    def _numbering(self, day: date, hours: int, *, has_flag: bool) -> str:
        if hours == 24:
            return "straight"
        key, numbering = ("spring", self.rules.spring) if hours < 24 else ("autumn", self.rules.autumn)
        if key == "autumn" and has_flag:
            return "flag"
        if not numbering:
            raise Unreadable(
                f"is on {day}, which has {hours} hours; time.{key} in the map must say how they are numbered"
            )
        return numbering


def _readings(moment: datetime, zone: tzinfo) -> tuple[datetime, datetime]:
    """A clock time's instants: in order if it happens twice, and out of order if it is skipped."""
    return moment.replace(tzinfo=zone).astimezone(UTC), moment.replace(tzinfo=zone, fold=1).astimezone(UTC)


def _flag(parts: Parts) -> bool | None:
    if REPEATED not in parts:
        return None
    word = (parts[REPEATED] or "").strip().lower()
    if word and word not in TRUTHS:
        raise BadPart(REPEATED, f"is not true or false; [codes.{REPEATED}] can translate it")
    return TRUTHS.get(word, False)


def _clock(text: str) -> str:
    if text in WORKBOOK_MIDNIGHTS:
        return "24:00"
    return match[1] if (match := WORKBOOK_CLOCK.fullmatch(text)) else text


def _on(day: date, clock: str) -> datetime:
    try:
        return times.written(f"{day} {_clock(clock)}", day_first=False)
    except Unreadable:
        raise Unreadable("is not a time of day such as 07:15") from None


def _offset_in_hour(parts: Parts, length: timedelta) -> timedelta:
    if length == calendar.HOUR and (parts.get(INTERVAL) or "").strip() in ("", "0"):
        return timedelta()
    if INTERVAL not in parts:
        hour = HOUR if HOUR in parts else HOUR_BEGINNING
        raise BadPart(hour, f"is not enough for intervals shorter than an hour; map a column to {INTERVAL} too")
    with _reading(parts, INTERVAL) as text:
        return _offset(text, length, calendar.HOUR, "the hour")


def _offset(text: str, length: timedelta, period: timedelta, period_name: str) -> timedelta:
    """How far into a period its interval of this number starts."""
    number, count = WHOLE_NUMBER.fullmatch(text), period // length
    if not number or not 1 <= int(number[1]) <= count:
        raise Unreadable(f"is not an interval of {period_name}: they run from 1 to {count}")
    return (int(number[1]) - 1) * length


@lru_cache(maxsize=4096)
def _hour_starts(day: date, zone: tzinfo) -> list[datetime]:
    first, end = (datetime.combine(midnight, time(), zone).astimezone(UTC) for midnight in (day, day + calendar.DAY))
    return [first + calendar.HOUR * n for n in range((end - first) // calendar.HOUR)]


@lru_cache(maxsize=4096)
def _numbered(day: date, zone: tzinfo, numbering: str) -> dict[tuple[int, bool], datetime]:
    """Each hour's start, by its number (counted from 0) and its repeated-hour flag."""
    hours = {}
    for position, start in enumerate(_hour_starts(day, zone)):
        local = start.astimezone(zone)
        if numbering == "straight":
            hours[position, False] = start
        elif numbering == "hour-25" and local.fold:
            hours[calendar.REPEATED_HOUR - 1, False] = start
        else:
            hours[local.hour, bool(local.fold)] = start
    return hours
