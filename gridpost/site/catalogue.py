"""/oasis/ and /cmri/: the reports by tab, and a search across both."""

from collections import defaultdict
from dataclasses import dataclass

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from gridpost.site import news
from oasis.wire.registry import every_layout
from publishing import gate
from publishing.api import params
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.web.pages import page

TABS = current().tabs
LEADING = ("lmp-dam", "lmp-fmm", "lmp-rtd", "lmp-hasp", "demand-forecast", "da-generation-results")


@dataclass
class Entry:
    report: Report
    querynames: list[str]
    is_closed: bool
    """The viewer is signed in, and outside its audiences."""
    latest: news.Latest | None = None
    absence: str = ""
    """What to say in place of the latest release. Empty if the viewer may not know."""

    def rank(self, words: list[str]) -> int | None:
        """0 if every word is in a name, 1 if it takes the columns too, 2 the descriptions; None if not found."""
        report = self.report
        places = [
            [report.title, report.slug, *self.querynames],
            [report.group, *report.markets, *(column.name for column in report.columns)],
            [report.description, *(column.description for column in (*report.keys, *report.measures))],
        ]
        text = ""
        for rank, place in enumerate(places):
            text += " " + " ".join(place).lower()
            if all(word in text for word in words):
                return rank
        return None


def section_title(section: str) -> str:
    return current().sections.public if section == "oasis" else current().sections.private


def querynames() -> dict[str, list[str]]:
    found = defaultdict(set)
    for layout in every_layout():
        found[layout.report.slug].add(layout.query)
    return {slug: sorted(names) for slug, names in found.items()}


@require_safe
@page
def catalogue_page(request: HttpRequest, viewer: Viewer, section: str) -> HttpResponse:
    params.refuse_unknown(request.GET, ["q", "show", "tz"])
    only_with_data = params.one_of(request.GET, "show", ["all", "published"]) == "published"
    search, names = params.single(request.GET, "q"), querynames()
    reports = [report for report in sorted(REPORTS.values(), key=_place) if search or report.section == section]
    latest = news.last_entries(viewer, reports, gate.ledger_for(viewer).active())
    entries = [
        Entry(
            report,
            names.get(report.slug, []),
            is_closed=bool(viewer.name) and not viewer.may_open(report),
            latest=latest.get(report.slug),
            absence=_absence(viewer, report),
        )
        for report in reports
    ]
    readable = [entry for entry in entries if viewer.may_open(entry.report) and not entry.report.generate]
    tabs: dict[str, list[Entry]] = defaultdict(list)
    if words := search.lower().split():
        ranked = [(rank, entry) for entry in entries if (rank := entry.rank(words)) is not None]
        for _, entry in sorted(ranked, key=lambda pair: (pair[1].report.section != section, pair[0])):
            tabs["Public reports" if entry.report.is_public else "Private reports"].append(entry)
    else:
        for entry in entries:
            if entry.latest or not only_with_data:
                tabs[entry.report.group].append(entry)
    context = {
        "section": section,
        "section_title": section_title(section),
        "has_querynames": bool(names),
        "search": search,
        "tabs": list(tabs.items()),
        "count": sum(map(len, tabs.values())),
        "viewer": viewer,
        "readable": len(readable),
        "with_data": sum(entry.latest is not None for entry in readable),
        "only_with_data": only_with_data,
    }
    return render(request, "site/catalogue.html", context)


def _absence(viewer: Viewer, report: Report) -> str:
    if report.generate:
        return "Made on request"
    if not viewer.may_open(report):
        return ""
    return "No data" if news.is_searched_in_full(viewer, report) else f"No data for the last {news.RECENT.days} days"


def _place(report: Report) -> tuple[int, str, int]:
    tab = report.group.partition(" / ")[0]
    return (
        TABS.index(tab) if tab in TABS else len(TABS),
        report.group,
        LEADING.index(report.slug) if report.slug in LEADING else len(LEADING),
    )
