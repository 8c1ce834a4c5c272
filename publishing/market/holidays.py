"""A market's holidays. They come from a country or region, such as `DE-BY`, or from a function in its folder."""

import runpy
from collections.abc import Iterable
from datetime import date
from functools import cache
from pathlib import Path

SAMPLE_YEAR = 2025


def is_function(source: str) -> bool:
    """Such a source is written `holidays.py:federal`, and is given the year."""
    return ":" in source


@cache
def dates(folder: Path, source: str, year: int) -> frozenset[date]:
    if not source:
        return frozenset()
    if is_function(source):
        file, _, function = source.partition(":")
        return frozenset(runpy.run_path(str(folder / file))[function](year))
    return of_region(source, [year])


def of_region(source: str, years: Iterable[int]) -> frozenset[date]:
    # It takes long to import, and a market with its own rules never needs it.
    import holidays

    country, _, region = source.partition("-")
    return frozenset(holidays.country_holidays(country, subdiv=region or None, years=years))


def problem(folder: Path, source: str) -> str:
    """Return why a source gives no holidays, or an empty string."""
    try:
        found = dates(folder, source, SAMPLE_YEAR)
    except Exception as error:
        if is_function(source):
            return f"{source} could not be called: {type(error).__name__}: {error}"
        return f"{source!r} is not a country or region that the holidays package knows, such as DE or AU-SA."
    return "" if all(type(day) is date for day in found) else f"{source} must return dates."
