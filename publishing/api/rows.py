"""A report's rows, in each format."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import polars as pl
from django.http import Http404, HttpResponse, HttpResponseBase, QueryDict
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from publishing import calendar, gate
from publishing.access.viewers import viewer_of
from publishing.api import notices, paging, params, questions, replies, selections
from publishing.api.base import find_report
from publishing.market.wording import attachment
from publishing.reads import absence, resample
from publishing.reads.questions import Question
from publishing.render import DOWNLOADS, WORKBOOK, text
from publishing.support.conf import Setting

PAGE_ROWS = Setting("GRIDPOST_PAGE_ROWS", 10_000, "Rows in a JSON page when `limit` is not given.")
MAX_PAGE_ROWS = 100_000


@extend_schema(exclude=True)  # `openapi.add_reports` describes each report's own route
class RowsView(APIView):
    def get(self, request: Request, section: str, slug: str, extension: str) -> HttpResponseBase:
        report, viewer = find_report(section, slug), viewer_of(request)
        if extension not in DOWNLOADS:
            raise Http404(f"There is no format {extension!r}. Use {', '.join(DOWNLOADS)}.")
        gate.admit(viewer, report)
        given = selections.parameters(request._request, viewer, report)
        is_paged = extension == "json"
        own = [*questions.names(given), "coverage", *(["after"] if is_paged else [])]
        query = params.parse_query(viewer, report, given, also=own)
        question = questions.parse(report, query, given, zone="market" if extension == WORKBOOK else "utc")
        coverage = _wants_coverage(given, question)
        limit = _page_size(given, question, is_paged=is_paged)
        cursor = paging.Cursor.parse(report, after) if (after := params.single(given, "after")) else None
        reading = gate.read(viewer, report, cursor.narrow(report, query) if cursor else query)
        if cursor:
            cursor.require_standing(gate.read(viewer, report, query))

        def build() -> HttpResponseBase:
            source = _affordable(reading, question) if question.reads_everything or not is_paged else reading
            if is_paged:
                # A walk through pages stays on its dates when midnight passes.
                spelt_out = params.with_dates_spelt_out(given, query)
                return _page(request, spelt_out, reading, source, question, limit, cursor)
            return _download(reading, source, question, extension, coverage=coverage)

        response = replies.kept(request, [reading], build)
        if not report.is_public:
            response["Cache-Control"] = "no-store"
        return response

    def post(self, request: Request, section: str, slug: str, extension: str) -> HttpResponseBase:
        """The same, for parameters that do not fit in a URL."""
        return self.get(request, section, slug, extension)


def _affordable(reading: gate.Reading, question: Question) -> gate.Reading:
    """What to draw the rows from. Notices are still about the whole reading."""
    if question.takes_leaders(reading):
        replies.refuse_if_too_large([reading], as_subtotals=True)
        reading = question.narrowed(reading)
    replies.refuse_if_too_large([reading], as_subtotals=question.takes_subtotals(reading))
    return reading


def _wants_coverage(given: QueryDict, question: Question) -> bool:
    coverage = params.one_of(given, "coverage", ["true", "false"]) == "true"
    if coverage and not question.period:
        raise params.BadParameter("coverage", "coverage goes with resample.")
    return coverage


def _page_size(given: QueryDict, question: Question, *, is_paged: bool) -> int:
    """Sorted rows come as one page."""
    if question.sort and params.single(given, "after"):
        raise params.BadParameter("after", "Sorted rows come as one page. Raise limit for more of them.")
    if params.single(given, "limit") and not (is_paged or question.sort):
        raise params.BadParameter("limit", "In a file, limit goes with sort, and gives the top rows.")
    return MAX_PAGE_ROWS if question.sort else params.whole_number(given, "limit", PAGE_ROWS.get(), 1, MAX_PAGE_ROWS)


def _page(
    request: Request,
    given: QueryDict,
    reading: gate.Reading,
    source: gate.Reading,
    question: Question,
    limit: int,
    cursor: paging.Cursor | None,
) -> HttpResponse:
    shape, following = question.shape(reading.report), None

    def one_page(frames: Iterator[pl.DataFrame]) -> list[pl.DataFrame]:
        nonlocal following
        rows, following = paging.page(shape, frames, limit, reading.position, cursor)
        return [rows]

    is_whole = question.reads_everything
    [rows] = question.answer(source, one_page) if is_whole else source.batches(max(limit * 4, 50_000), one_page)
    rest: dict[str, object] = {"next": None}
    if following:
        given = selections.short_query(reading.viewer, reading.report, given).copy()
        given["after"] = str(following)
        rest["next"] = request.build_absolute_uri(f"?{given.urlencode(safe=',:')}")
    if not rows.height:
        rest["why"] = absence.empty_reason(reading.viewer, reading.report, reading.query)._asdict()
    said = notices.about_dates(reading) if rows.height and not cursor else []
    if said := notices.about_standing(reading) + said + notices.about_coverage([rows] if question.period else []):
        rest["notices"] = said
    if question.period and not question.columns:
        question = replace(question, columns=(*reading.report.schema, resample.COVERAGE.name))
    body = b'{"rows":%b,%b' % (text.json_rows(question.written(shape).of(rows)), json.dumps(rest)[1:].encode())
    # A kept page would outlive the selection that its `next` names.
    is_passing = not rows.height or selections.PARAMETER in given
    return replies.passing(HttpResponse(body, content_type="application/json"), when=is_passing)


def _download(
    reading: gate.Reading, source: gate.Reading, question: Question, extension: str, *, coverage: bool
) -> HttpResponseBase:
    report, query, written = reading.report, reading.query, DOWNLOADS[extension]
    frames: Iterator[pl.DataFrame] = question.answer(source)
    shape = question.written(
        question.shape(report), without=[] if coverage or not question.period else [resample.COVERAGE.name]
    )
    about_coverage = list[notices.Notice]()
    if question.period:
        frames, about_coverage = notices.checked(frames)
    peeked = list(islice(frames, 1))
    is_empty = not peeked

    def all_frames() -> Iterator[pl.DataFrame]:
        while peeked:
            yield shape.of(peeked.pop())  # so that it is not held for the whole download
        yield from map(shape.of, frames)

    response = replies.streamed(written.write(shape, all_frames()), written.content_type)
    bounds = [bound for bound in (query.start, query.end - calendar.HOUR / 3600) if bound.year in params.YEARS]
    name = "_".join([report.slug, *dict.fromkeys(str(calendar.trade_date(bound)) for bound in bounds)])
    response["Content-Disposition"] = attachment(f"{name}.{extension}")
    about_rows = [] if is_empty else notices.about_dates(reading) + about_coverage
    notices.add_header(response, notices.about_standing(reading) + about_rows)
    if is_empty:
        response["Gridpost-Why-Empty"] = ": ".join(absence.empty_reason(reading.viewer, report, query))
    return replies.passing(response, when=is_empty)
