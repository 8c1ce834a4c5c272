"""The kinds of value in `market.toml`, each with its check."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator

from publishing.market import spelling

CLOSE = "close"
"""A step with this for its deadline is due when its market closes."""
ALL = "all"


def _matching(pattern: str, expected: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r} is not {expected}.")
        return text

    return AfterValidator(check)


def _time_zone(name: str) -> str:
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as Europe/Berlin.") from None
    year = datetime.now(UTC).year
    winter, summer = (datetime(year, month, 15, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))
    if abs(summer - winter) not in (timedelta(), timedelta(hours=1)):
        raise ValueError(f"The clocks of {name} change by {abs(summer - winter)}, and a day must have 23 to 25 hours.")
    return name


def _deadline(text: str) -> str:
    if text and text != CLOSE:
        spelling.offsets(text)
    return text


def _time(text: str) -> str:
    if text and spelling.counts_from(text):
        raise ValueError(f"{text!r} is not a time such as D-1 12:00 or H-75. Only a deadline counts from another.")
    return text


def _interval(given: Any) -> dict[date, int]:
    """One length, or a length from each of some dates. The first length holds before its date too."""
    lengths = given if isinstance(given, Mapping) else {date.min.isoformat(): given}
    found = {}
    for since, length in lengths.items():
        if not isinstance(length, str) or length not in spelling.MINUTES:
            raise ValueError(f"{length!r} is not one of the lengths {', '.join(spelling.MINUTES)}.")
        try:
            found[date.fromisoformat(str(since))] = spelling.MINUTES[length]
        except ValueError:
            raise ValueError(f"{since!r} is not a date such as 2025-10-01.") from None
    if not found:
        raise ValueError('It needs a length, such as "60m".')
    return dict(sorted(found.items()))


def _hours(hours: tuple[int, int]) -> tuple[int, int]:
    if not 1 <= hours[0] <= hours[1] <= 24:
        raise ValueError(f"{list(hours)} is not a first and a last hour ending, from 1 to 24.")
    return hours


def _listed(given: Any) -> Any:
    if isinstance(given, str) and given != ALL:
        raise ValueError(f'It is "{ALL}", or a list such as ["{given}"].')
    if isinstance(given, Mapping):
        raise ValueError("It is a list of slugs. A report's title and tab go under [catalogue.SLUG].")
    return None if given == ALL else given


Name = Annotated[str, _matching(r"[^\s\x00-\x1f\x7f][^\x00-\x1f\x7f]{0,99}", "one line of at most 100 characters")]
Slug = Annotated[str, _matching(r"[a-z][a-z0-9-]*", "a name in small letters, digits and hyphens")]
Code = Annotated[str, _matching(r"[A-Z0-9][A-Z0-9_]*", "a code in capitals and digits, such as SPOT")]
Currency = Annotated[str, _matching(r"[A-Z]{3}", "a currency's three-letter code, such as EUR")]
FilePrefix = Annotated[str, _matching(r"[A-Za-z0-9_-]*", "made of plain letters, digits, hyphens and underscores")]
TimeZone = Annotated[str, AfterValidator(_time_zone)]
Deadline = Annotated[str, AfterValidator(_deadline)]
Time = Annotated[str, AfterValidator(_time)]
Interval = Annotated[dict[date, int], BeforeValidator(_interval)]
Hours = Annotated[tuple[int, int], AfterValidator(_hours)]
Slugs = Annotated[tuple[str, ...] | None, BeforeValidator(_listed)]
