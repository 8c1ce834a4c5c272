"""Type-ahead: the best few of a key's names, as far as the viewer may know them."""

import polars as pl
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from publishing import gate
from publishing.access import audit
from publishing.api import params
from publishing.api.base import find_report
from publishing.declare.viewers import Viewer
from publishing.web.pages import page_data

MAX_SUGGESTIONS = 12


def matching(names: pl.Series, text: str) -> pl.Series:
    """Those that hold every word of the text, whatever its case: earliest and shortest first."""
    name = pl.col("name").str.to_uppercase()
    words = text.upper().split()[:10]
    found = names.unique().to_frame("name").filter(name != "", *(name.str.contains(w, literal=True) for w in words))
    order = [name.str.find(words[0], literal=True), name.str.len_chars()] if words else []
    return found.sort(*order, "name")["name"]


def nearest(names: pl.Series, text: str) -> pl.Series:
    """Those that hold the text or, failing that, those that hold at least half of its runs of three letters."""
    found = matching(names, text)
    pieces = {text.upper()[n : n + 3] for n in range(min(len(text) - 2, 40))}
    if len(found) or not pieces:
        return found
    name = pl.col("name").str.to_uppercase()
    shared = pl.sum_horizontal(name.str.contains(piece, literal=True) for piece in pieces)
    alike = names.unique().to_frame("name").filter(shared * 2 >= len(pieces))
    return alike.sort(shared, "name", descending=[True, False])["name"]


def unknown_node(parameter: str, text: str, names: pl.Series, why: str = "") -> params.BadParameter:
    choices = nearest(names.filter(names != text), text).head(MAX_SUGGESTIONS).to_list()
    return params.BadParameter(parameter, why or f"No node is called {text!r}.", choices)


def reply(names: pl.Series, text: str) -> JsonResponse:
    found = matching(names, text)
    return JsonResponse({"names": found.head(MAX_SUGGESTIONS).to_list(), "total": len(found)})


@require_safe
@page_data
def report_names(request: HttpRequest, viewer: Viewer, section: str, slug: str) -> JsonResponse:
    report = find_report(section, slug)
    query = params.parse_query(viewer, report, request.GET, also=["key", "q"])
    keys = [key.name for key in report.text_keys]
    if not (key := params.one_of(request.GET, "key", keys)):
        raise params.BadParameter("key", "key must name the column to search.", keys)
    audit.names(viewer, report, query, key)
    return reply(gate.choices(viewer, report, query)[key], params.single(request.GET, "q"))
