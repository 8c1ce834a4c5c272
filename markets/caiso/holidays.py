"""CAISO's two lists of holidays. They are rules, so that no later event can move a deadline that has passed."""

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from datetime import date, timedelta

DAY = timedelta(days=1)
FIRST_JUNETEENTH = 2021


def federal(year: int) -> set[date]:
    """Return the holidays of 5 U.S.C. 6103 and the day after Thanksgiving, which are not Business Days."""
    thanksgiving = _weekday_from(date(year, 11, 22), THURSDAY)
    by_weekday = {
        _weekday_from(date(year, 1, 15), MONDAY),  # Martin Luther King, Jr. Day
        _weekday_from(date(year, 2, 15), MONDAY),  # Washington's Birthday
        _weekday_from(date(year, 5, 25), MONDAY),  # Memorial Day
        _weekday_from(date(year, 9, 1), MONDAY),  # Labor Day
        _weekday_from(date(year, 10, 8), MONDAY),  # Columbus Day
        thanksgiving,
        thanksgiving + DAY,
    }
    # Next New Year's Day may be observed on 31 December.
    by_date = [date(year, 1, 1), date(year, 7, 4), date(year, 11, 11), date(year, 12, 25), date(year + 1, 1, 1)]
    if year >= FIRST_JUNETEENTH:
        by_date.append(date(year, 6, 19))
    return by_weekday | set(map(_observed, by_date))


def nerc(year: int) -> set[date]:
    """Return the North American Electric Reliability Corporation's holidays, which are off-peak all day."""
    by_date = (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25))
    by_weekday = {
        _weekday_from(date(year, 5, 25), MONDAY),
        _weekday_from(date(year, 9, 1), MONDAY),
        _weekday_from(date(year, 11, 22), THURSDAY),
    }
    return by_weekday | {day + DAY if day.weekday() == SUNDAY else day for day in by_date}


def _observed(holiday: date) -> date:
    """A holiday on a Saturday is kept on the Friday, and one on a Sunday on the Monday."""
    return holiday + DAY * {SATURDAY: -1, SUNDAY: 1}.get(holiday.weekday(), 0)


def _weekday_from(day: date, weekday: int) -> date:
    return day + DAY * ((weekday - day.weekday()) % 7)
