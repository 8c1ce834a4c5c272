"""From a mapped file's dates, hours and clock times, in its own zone and numbering, to intervals."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from publishing import calendar
from publishing.declare import Report
from publishing.intake import times
from publishing.intake.maps.clocks import clocks_of, readings, zone_named
from publishing.intake.maps.column_map import (
    HOUR_BEGINNING,
    INTERVAL_OF_DAY,
    PLACING_PARTS,
    REPEATED,
    TIME_BEGINNING,
    TIME_ENDING,
    ZONE,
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
RANGE_OF_MOMENTS = re.compile(r"(.+?)(?: [-\u2013\u2014] | to |/(?=[0-9]{4}-[0-9]{2}-))(.+)")
RANGE_OF_TIMES = re.compile(r"([0-9]{1,2}:[0-9:]{2,5})(?: ?[-\u2013\u2014] ?| to )([0-9]{1,2}:[0-9:]{2,5})")
CLOCK_NAME = re.compile(r"(.*[0-9Mm]) +\(?([A-Z]{3,5}(?:/[A-Z]{3,5})?)\)?")
TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?")
NEAR_A_CHANGE = timedelta(hours=3)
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
    if given - {REPEATED, ZONE} not in ways:
        found = " + ".join(parts) or "nothing"
        choices = "; ".join(
            " + ".join(sorted(way, key=lambda part: (part != DATE, part != START, part))) for way in ways
        )
        return f"columns: the time comes from {found}; map exactly one of these, and ignore the rest: {choices}"
    if rules.autumn == "flag" and REPEATED not in given and not rules.repeated_mark:
        return f"time.autumn: it is 'flag', but no column is mapped to {REPEATED}"
    if DATE in given and len(given) > 1 and not rules.zone and ZONE not in given:
        return "time.zone: this key is missing; it says whose clock the file's hours follow"
    return None


@dataclass(frozen=True)
class IntervalReader:
    rules: TimeRules
    day_first: bool
    has_fixed_length: bool
    """The report's intervals are an hour or less, so that either end tells the other."""
    epoch: datetime = times.SPREADSHEET_EPOCH
    clock: str = ""
    """The short name of the zone's clock, such as EST, that a row says its times are on."""

    def starts(self, parts: Parts, seconds: int) -> list[datetime]:
        """The row's start. There are two if only its order can tell, and none if it is to be left out."""
        reader = self._in_zone_of(parts)
        length = timedelta(seconds=seconds)
        if self.rules.seconds not in (None, seconds):
            stated = f"is for {(self.rules.seconds or 0) // 60} minutes by time.interval of the map"
            raise BadPart(_first(parts), f"{stated}, but the report's interval is {seconds // 60} minutes")
        parts, repeated = self._unmarked(parts)
        if self.rules.autumn == "order":
            found = reader._either_pass(parts, length)
        else:
            found = [reader._start(parts, length, repeated)]
        if self.rules.off_grid == "refuse" or not self.has_fixed_length:
            return found

        past = (found[0] - calendar.at(calendar.trade_date(found[0]))) % length
        if past and self.rules.off_grid == "skip":
            return []
        marks_end = TIME_ENDING in parts or (END in parts and START not in parts)
        return [start - past + (length if past and marks_end else timedelta()) for start in found]

    def start(self, parts: Parts, seconds: int) -> datetime:
        return self.starts(parts, seconds)[0]

    def goes_back_near(self, parts: Parts, instant: datetime) -> bool:
        zone = self._in_zone_of(parts).rules.zone or UTC
        before, after = (instant - NEAR_A_CHANGE).astimezone(zone), (instant + NEAR_A_CHANGE).astimezone(zone)
        return after.replace(tzinfo=None) - before.replace(tzinfo=None) < 2 * NEAR_A_CHANGE

    def _in_zone_of(self, parts: Parts) -> "IntervalReader":
        name = (parts.get(ZONE) or "").strip()
        if not name:
            return self
        # EST and CET are also names of zones, so the map's own zone is asked first.
        if self.rules.zone and name.upper() in clocks_of(self.rules.zone, calendar.today().year):
            return replace(self, clock=name.upper())
        if zone := zone_named(name):
            return replace(self, rules=replace(self.rules, zone=zone))
        raise BadPart(ZONE, f"is neither a time zone nor a clock of time.zone; [codes.{ZONE}] can translate it")

    def _unmarked(self, parts: Parts) -> tuple[Parts, bool | None]:
        """The parts less any mark of the repeated hour, and whether it is that hour. None if the file never says."""
        mark = self.rules.repeated_mark.lower()
        if not mark:
            return parts, _flag(parts)
        texts = {part: (text or "").strip() for part, text in parts.items() if part in PLACING_PARTS}
        marked = {part: text[: -len(mark)] for part, text in texts.items() if text.lower().endswith(mark)}
        return {**parts, **marked}, bool(marked or _flag(parts))

    def _either_pass(self, parts: Parts, length: timedelta) -> list[datetime]:
        found, errors = set(), []
        for repeated in (False, True):
            try:
                found.add(self._start(parts, length, repeated))
            except BadPart as error:
                errors.append(error)
        if not found:
            raise errors[0]
        return sorted(found)

    def _start(self, parts: Parts, length: timedelta, repeated: bool | None) -> datetime:
        if START in parts or END in parts:
            return self._start_from_moments(parts, length, repeated)
        with _reading(parts, DATE) as text:
            day = times.day(text, day_first=self.day_first, epoch=self.epoch)
            if not 1900 <= day.year <= 2200:
                raise Unreadable("is not between the years 1900 and 2200")
        return self._start_on(day, parts, length, repeated)

    def _start_from_moments(self, parts: Parts, length: timedelta, repeated: bool | None) -> datetime:
        with _reading(parts, START if START in parts else END) as text:
            if self.has_fixed_length and (both := RANGE_OF_MOMENTS.fullmatch(text)):
                start = self._placed(self._written(both[1]), repeated)
                self._check_range(both[2].strip(), start, length)
            elif START in parts:
                start = self._placed(self._written(text), repeated)
            else:
                return self._start_before(self._written(text), length, repeated)
        if self.has_fixed_length and START in parts and (parts.get(END) or "").strip():
            with _reading(parts, END) as text:
                if not self._ends_at(start, length, self._written(text)):
                    raise Unreadable(f"is not {length.seconds // 60} minutes after the start, {calendar.iso(start)}")
        return start

    def instant(self, parts: Parts, part: str) -> datetime | None:
        """An instant that stands by itself, and may be empty."""
        if not (parts[part] or "").strip():
            return None
        reader = self._in_zone_of(parts)
        with _reading(parts, part) as text:
            return reader._placed(reader._written(text), None)

    @property
    def _zone(self) -> tzinfo:
        if not self.rules.zone:
            raise Unreadable("has no offset, and the map has no time.zone")
        return self.rules.zone

    def _written(self, text: str) -> datetime:
        text, clock = text.strip(), self.clock
        named = CLOCK_NAME.fullmatch(text)
        if named and named[2].lower() in times.ZONES:
            text = f"{named[1]} {named[2]}"
        elif named:
            text, clock = named[1], named[2]
        moment = times.written(text, day_first=self.day_first, epoch=self.epoch)
        if not 1 < moment.year < 9999:
            raise Unreadable("is too far away; leave an end empty for no end")
        return self._on_clock(moment, clock)

    def _on_clock(self, moment: datetime, clock: str) -> datetime:
        if moment.tzinfo or not clock:
            return moment
        clocks = clocks_of(self._zone, moment.year)
        names = clock.split("/")
        if not set(names) <= clocks.keys():
            raise Unreadable(f"is on the clock {clock}, but {self._zone} has {' and '.join(clocks)}")
        # "CET/CEST" says only that the time is local.
        return moment.replace(tzinfo=clocks[clock]) if len(names) == 1 else moment

    def _start_on(self, day: date, parts: Parts, length: timedelta, repeated: bool | None) -> datetime:
        for part in parts.keys() & {TIME_BEGINNING, TIME_ENDING}:
            with _reading(parts, part) as text:
                if both := _range_of_times(text):
                    start = self._placed(self._on_clock(_on(day, both[1]), self.clock), repeated)
                    self._check_range(both[2], start, length)
                    return start
        if TIME_BEGINNING in parts:
            with _reading(parts, TIME_BEGINNING) as text:
                return self._placed(self._on_clock(_on(day, text), self.clock), repeated)
        if TIME_ENDING in parts:
            with _reading(parts, TIME_ENDING) as text:
                end = _on(day, text)
                if end.replace(tzinfo=None) == datetime.combine(day, time()):
                    raise Unreadable(
                        'could end this date or the one before; if this one, write "24:00" or translate it so'
                    )
                return self._start_before(self._on_clock(end, self.clock), length, repeated)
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
        first, second = readings(moment, self._zone)
        if first > second:
            raise Unreadable(f"does not exist in {self._zone}, as the clocks go forward")
        if first < second and repeated is None:
            advice = f"give its offset, map a column to {REPEATED} or {ZONE}, or set time.autumn to 'order'"
            raise Unreadable(f"happens twice, as the clocks go back; {advice}")
        if first == second and repeated:
            raise Unreadable(NOT_REPEATED)
        return second if repeated else first

    def _start_before(self, end: datetime, length: timedelta, repeated: bool | None) -> datetime:
        if end.tzinfo:
            return end.astimezone(UTC) - length
        first, second = readings(end - length, self._zone)
        if first > second or (first == second and repeated):
            # The last interval before the clocks change may be labelled with the new time.
            return self._placed(end, repeated) - length
        return self._placed(end - length, repeated)

    def _right_ends(self, start: datetime, length: timedelta) -> list[datetime]:
        """At a clock change, files write an end by either the old clock or the new."""
        by_old_clock = start.astimezone(self._zone).replace(tzinfo=None) + length
        return [by_old_clock, (start + length).astimezone(self._zone).replace(tzinfo=None)]

    def _ends_at(self, start: datetime, length: timedelta, end: datetime) -> bool:
        if end.tzinfo and end == start + length:
            return True
        # A row's clock is that of its start, and may have changed by its end.
        return (not end.tzinfo or bool(self.clock)) and end.replace(tzinfo=None) in self._right_ends(start, length)

    def _check_range(self, end: str, start: datetime, length: timedelta) -> None:
        if TIME_OF_DAY.fullmatch(end):
            is_right = _on(start.date(), end).time() in [right.time() for right in self._right_ends(start, length)]
        else:
            is_right = self._ends_at(start, length, self._written(end))
        if not is_right:
            raise Unreadable(f"is not {length.seconds // 60} minutes long, as this report's intervals are")

    def _hour(self, day: date, parts: Parts, repeated: bool | None) -> datetime:
        part, first = (HOUR, 1) if HOUR in parts else (HOUR_BEGINNING, 0)
        with _reading(parts, part) as text:
            label = HOUR_LABEL.fullmatch(_clock(text))
            if not label:
                raise Unreadable(f"is not an hour; [codes.{part}] can translate it")
            starts = _hour_starts(day, self._zone)
            position = int(label[1]) - first
            if self.clock and self.rules.autumn in ("", "flag"):
                second_pass = _numbered(day, self._zone, "flag").get((position, True))
                repeated = bool(second_pass and second_pass.astimezone(self._zone).tzname() == self.clock)
            numbering = self._numbering(day, len(starts), has_flag=repeated is not None)
            hours = _numbered(day, self._zone, numbering)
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


def _first(parts: Parts) -> str:
    return next(iter(parts))


def _range_of_times(text: str) -> re.Match[str] | None:
    """With no spaces, 13:00-05:00 is a time and its offset. It is a range only if the two are an hour apart or less."""
    both = RANGE_OF_TIMES.fullmatch(text)
    if both and text == f"{both[1]}-{both[2]}":
        day = calendar.BEGINNING.date()
        apart = (_on(day, both[2]) - _on(day, both[1])) % calendar.DAY
        has_seconds_on_one_side = both[1].count(":") != both[2].count(":")
        if has_seconds_on_one_side or not timedelta() < apart <= calendar.HOUR:
            return None
    return both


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
