"""Choosing dates: the latest published, presets, and the fields of a form."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.http import QueryDict

from publishing import calendar
from publishing.api import params
from publishing.declare import Grain
from publishing.declare.query import Query
from publishing.web import links, wording
from publishing.web.forms.fields import typed
from publishing.web.links import Link

PARAMETERS = ("date", "start", "end")
SHORT_PRESETS = {"7 days": 7, "30 days": 30, "Year": 365}
LONG_PRESETS = {"Year": 365, "5 years": 1826}


def is_given(given: QueryDict) -> bool:
    return any(name in given for name in PARAMETERS)


def with_dates(given: QueryDict, first: date, last: date) -> QueryDict:
    if first == last:
        return links.merged(given, date=first, start=None, end=None)
    return links.merged(given, date=None, start=first, end=last)


def address(given: QueryDict, first: date, last: date) -> str:
    return links.changed(with_dates(given, first, last))


@dataclass
class Picker:
    given: QueryDict
    query: Query
    latest: date | None
    grain: Grain = Grain.HOUR

    @property
    def label(self) -> str:
        return wording.period(self.query.start, self.query.end)

    @property
    def fields(self) -> list[tuple[str, str, str, str]]:
        """Label, name, type and value. A date field would drop an instant that came in the address."""
        given = params.with_dates_spelt_out(self.given, self.query)
        values = {name: params.single(given, name) or params.single(given, "date") for name in PARAMETERS}
        found = []
        for label, name, instant in (("From", "start", self.query.start), ("To", "end", self.query.end)):
            is_instant = len(values[name]) > len("yyyy-mm-dd")
            found.append((label, name, "text", typed(instant)) if is_instant else (label, name, "date", values[name]))
        return found

    @property
    def presets(self) -> list[Link]:
        today = calendar.today()
        last = self.latest or today
        lengths = LONG_PRESETS if self.grain in (Grain.MONTH, Grain.QUARTER, Grain.YEAR) else SHORT_PRESETS
        spans = {"Today": (today, today)}
        if self.grain is not Grain.EFFECTIVE:
            spans |= {"Latest": (last, last)} if last != today else {}
            spans |= {label: (last - timedelta(days=days - 1), last) for label, days in lengths.items()}
        return [Link(label, address(self.given, *span), span == self._dates) for label, span in spans.items()]

    @property
    def everything(self) -> Link:
        is_current = (self.query.start, self.query.end) == (calendar.BEGINNING, calendar.FOREVER)
        return Link("All", links.changed(self.given, date=None, start="", end=None), is_current)

    @property
    def earlier(self) -> str | None:
        return self._moved(-1)

    @property
    def later(self) -> str | None:
        return self._moved(1)

    @property
    def _dates(self) -> tuple[date, date]:
        return calendar.trade_date(self.query.start), calendar.trade_date(self.query.end - timedelta(seconds=1))

    def _moved(self, direction: int) -> str | None:
        first, last = self._dates
        if first.year not in params.YEARS or last.year not in params.YEARS or (last - first).days > 3660:
            return None
        step = (last - first + calendar.DAY) * direction
        return address(self.given, first + step, last + step)
