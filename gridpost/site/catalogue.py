"""/oasis/ and /cmri/: the reports by tab, and a search across both."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from gridpost.site import news, offered, prices
from gridpost.site.search import nodes, reports, words
from gridpost.site.search.reports import querynames as querynames
from publishing import gate
from publishing.api import params
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.web import links
from publishing.web.pages import page

TABS = current().tabs
LEADING = ("lmp-dam", "lmp-fmm", "lmp-rtd", "lmp-hasp", "demand-forecast", "da-generation-results")
MAX_SEARCH = 200
MAX_NODES = 12
OWN = re.compile(r"\b(my|our|mine)\b", re.IGNORECASE)
"""Someone who asks for their own wants the private reports first."""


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
        """Its place among the reports that have all these words, or None if it is not one of them."""
        found, is_whole = reports.find(words)
        return found.index(self.report) if is_whole and self.report in found else None


def section_title(section: str) -> str:
    return current().sections.public if section == "oasis" else current().sections.private


@require_safe
@page
def catalogue_page(request: HttpRequest, viewer: Viewer, section: str) -> HttpResponse:
    given = request.GET
    params.refuse_unknown(given, ["q", "show", *links.VIEW])
    only_with_data = params.one_of(given, "show", ["all", "published"]) == "published"
    search, as_of = params.single(given, "q"), params.optional_instant(given, "as_of")
    context = {
        "section": section,
        "section_title": section_title(section),
        "has_querynames": bool(querynames()),
        "search": search,
        "viewer": viewer,
        "only_with_data": only_with_data,
        "query": Query(as_of=as_of),
    }
    if search:
        return render(request, "site/catalogue.html", context | _results(viewer, section, search, as_of))

    listed = [report for report in sorted(REPORTS.values(), key=_place) if report.section == section]
    entries = _entries(viewer, listed, as_of)
    readable = [entry for entry in entries if viewer.may_open(entry.report) and not entry.report.generate]
    tabs: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.latest or not only_with_data:
            tabs[entry.report.group].append(entry)
    context["tabs"] = list(tabs.items())
    context["readable"] = len(readable)
    context["with_data"] = sum(entry.latest is not None for entry in readable)
    return render(request, "site/catalogue.html", context)


def _entries(viewer: Viewer, listed: list[Report], as_of: datetime | None) -> list[Entry]:
    releases = gate.ledger_for(viewer).active()
    latest = news.last_entries(viewer, listed, releases.filter(published_at__lte=as_of) if as_of else releases)
    names = querynames()
    return [
        Entry(
            report,
            names.get(report.slug, []),
            is_closed=bool(viewer.name) and not viewer.may_open(report),
            latest=latest.get(report.slug),
            absence=_absence(viewer, report),
        )
        for report in listed
    ]


def _results(viewer: Viewer, section: str, search: str, as_of: datetime | None) -> dict[str, Any]:
    text = search[:MAX_SEARCH]
    found_nodes, naming = nodes.find(prices.node_names(viewer), text) if offered.NODES else ([], set())
    asked = words.split(text)[: words.MAX_WORDS]
    # A word that names a node is no misspelling, and counts for reports only if there is no other.
    about_reports = [word for word in asked if word not in naming]
    spelt = [reports.respelt(word) for word in about_reports]
    found, is_whole = reports.find(spelt or asked)
    if not (is_whole or spelt):
        found = []

    entries = sorted(_entries(viewer, found, as_of), key=lambda entry: entry.is_closed)
    first_section = "cmri" if OWN.search(text) else section
    tabs: dict[str, list[Entry]] = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.report.section != first_section):
        tabs["Public reports" if entry.report.is_public else "Private reports"].append(entry)
    return {
        "tabs": list(tabs.items()),
        "count": len(entries),
        "is_partial": bool(found) and not is_whole,
        "respelt": " ".join(spelt) if spelt != about_reports else "",
        "nodes": found_nodes[:MAX_NODES],
        "node_count": len(found_nodes),
    }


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
