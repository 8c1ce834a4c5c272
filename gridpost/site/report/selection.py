"""Which rows a report's page shows: what the address asks for, and a sensible choice where it is silent."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import polars as pl
from django.http import QueryDict

from gridpost.site import featured, periods
from publishing import calendar, gate
from publishing.api import params, questions
from publishing.declare import Grain, Report
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.reads.questions import Question
from publishing.web import links

FEW_NAMES = 12
COMFORTABLE_ROWS = 200_000
LOOK_BACK_DAYS = {Grain.EVENT: 6, Grain.DAY: 30, Grain.MONTH: 335, Grain.QUARTER: 640, Grain.YEAR: 1470}


@dataclass
class Selection:
    viewer: Viewer
    report: Report
    params: QueryDict
    """The address's parameters with the defaults spelt out, so that links and downloads mean the same rows."""
    query: Query
    latest: date | None = None
    names: pl.DataFrame | None = None
    """The text keys published in the window, before filtering."""
    narrowed: tuple[str, int, int] | None = None
    """The key that was cut down to a few names unasked, how many are left, and how many it has."""
    opened_on: dict[str, str] = field(default_factory=dict)
    """The filters that came from the report's first view."""
    question: Question = field(default_factory=Question)

    def read(self) -> gate.Reading:
        return gate.read(self.viewer, self.report, self.query)

    def set_dates(self, first: date, last: date) -> None:
        self.params = periods.with_dates(self.params, first, last)
        self.query = replace(self.query, start=calendar.at(first), end=calendar.at(last + calendar.DAY))


def select(viewer: Viewer, report: Report, given: QueryDict, *, also: Collection[str]) -> Selection:
    """A parameter that is present but blank asks for everything, as it does of the API."""
    query = params.parse_query(viewer, report, given, also=also)
    chosen = Selection(viewer, report, given.copy(), query, _latest_date(viewer, report, query, given))
    if report.time_columns and not periods.is_given(given):
        _open_on_latest(chosen)
    chosen.names = gate.choices(viewer, report, replace(chosen.query, filters={}))
    _open_on_first_view(chosen, chosen.names)
    # The screen's columns are not the report's, so it sorts them itself.
    asked = links.merged(given, sort=None) if given.get("view") == "screen" else given
    chosen.question = questions.parse(report, chosen.query, asked)
    if params.single(given, "limit") and not chosen.question.sort:
        raise params.BadParameter("limit", "limit gives the top rows, so it needs a column to sort by.")
    # The top rows, or those above some value, are looked for among all names.
    if not (report.finest_grain.is_listing or chosen.question.limit or chosen.question.comparisons):
        _narrow(chosen, chosen.names)
    if "page" in given:
        chosen.params.setlist("page", given.getlist("page"))
    return chosen


def _latest_date(viewer: Viewer, report: Report, query: Query, given: QueryDict) -> date | None:
    """Of the first view's market, if that applies: another market may reach a day further."""
    market = report.first_view.filters.get("market")
    applies = market and not set(given) & set(report.key_names)
    if applies and (latest := gate.latest_date(viewer, report, replace(query, filters={"market": [market]}))):
        return latest
    return gate.latest_date(viewer, report, query)


def _open_on_latest(chosen: Selection) -> None:
    report, today = chosen.report, calendar.today()
    latest = today if report.generate else chosen.latest
    if report.grain is Grain.EFFECTIVE:
        covered = gate.coverage(chosen.viewer, report)
        if covered is None or covered.start <= calendar.at(today) < covered.end:
            chosen.set_dates(today, today)
    elif latest is None:
        chosen.set_dates(today, today)
    elif report.finest_grain.seconds or (report.grouped and report.fits_in_days):
        is_forecast = timedelta(days=1) < latest - today <= timedelta(days=8)
        chosen.set_dates(today if is_forecast else latest, latest)
    else:
        chosen.set_dates(latest - timedelta(days=LOOK_BACK_DAYS[report.finest_grain]), latest)
    if latest and not report.generate and chosen.read().most_rows > COMFORTABLE_ROWS:
        chosen.set_dates(latest, latest)


def _matching(names: pl.DataFrame, query: Query) -> pl.DataFrame:
    for name in set(query.filters) & set(names.columns):
        names = names.filter(pl.col(name).is_in(list(query.filters[name])))
    return names


def _open_on_first_view(chosen: Selection, names: pl.DataFrame) -> None:
    for key, value in chosen.report.first_view.filters.items():
        if key in chosen.params or key not in names:
            continue
        published = _matching(names, chosen.query)[key]
        if value in published and published.n_unique() > 1:
            chosen.params.setlist(key, [value])
            chosen.query = replace(chosen.query, filters={**chosen.query.filters, key: [value]})
            chosen.opened_on[key] = value


def _narrow(chosen: Selection, names: pl.DataFrame) -> None:
    filters = chosen.query.filters
    names = _matching(names, chosen.query)
    free = [key for key in names.columns if key not in chosen.params]
    is_featured = {key: bool(featured.among(key, names[key].unique().to_list())) for key in free}
    key = max(free, key=lambda key: (is_featured[key] and chosen.report.is_public, names[key].n_unique()), default=None)
    if key is None or names.height <= FEW_NAMES:
        return
    values = names[key].unique().sort().to_list()
    usual = featured.among(key, values)
    is_unfiltered = set(filters) <= {"market", *chosen.opened_on}
    is_browsing = chosen.report.is_public and is_unfiltered and 0 < len(usual) < len(values)
    if is_browsing or (len(values) > FEW_NAMES and chosen.read().most_rows > COMFORTABLE_ROWS):
        few = usual or [value for value in values[:4] if value][:3]
        chosen.params.setlist(key, few)
        chosen.query = replace(chosen.query, filters={**filters, key: few})
        chosen.narrowed = key, len(few), len(values)
