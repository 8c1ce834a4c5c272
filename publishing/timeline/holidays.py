"""The installation's record of its holidays, so that no upgrade of the `holidays` package moves a past deadline.

Start-up takes the package's dates for the future, and keeps the recorded ones for the past.
"""

import json
from datetime import date, timedelta
from functools import cache
from importlib.metadata import version

from publishing import calendar, market
from publishing.market import holidays
from publishing.models import Fact, Submission

YEARS = range(1990, 2101)
AHEAD = timedelta(days=31)
"""A deadline that counts Business Days back from a later date has passed before that date comes."""


@cache
def recorded(kind: str) -> frozenset[date] | None:
    text = Fact.read(f"holidays:{kind}")
    return frozenset(map(date.fromisoformat, json.loads(text)["dates"])) if text else None


def record() -> None:
    definition = market.current()
    for kind, source in (("business", definition.holidays), ("peak", definition.peak.holidays)):
        if not holidays.is_function(source):
            _record(kind, source)


def _record(kind: str, source: str) -> None:
    before = json.loads(Fact.read(f"holidays:{kind}") or "{}")
    origin = {"source": source, "version": version("holidays")}
    if origin.items() <= before.items():
        return
    days = sorted(day.isoformat() for day in holidays.of_region(source, YEARS)) if source else []
    if before and Submission.objects.exists():
        # An operator who names another region means it from tomorrow.
        last_kept = calendar.today() + (AHEAD if before["source"] == source else timedelta())
        kept = [day for day in before["dates"] if day <= last_kept.isoformat()]
        days = kept + [day for day in days if day > last_kept.isoformat()]
    Fact.write(f"holidays:{kind}", json.dumps(origin | {"dates": days}))
    recorded.cache_clear()
