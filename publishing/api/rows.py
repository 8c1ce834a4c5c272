"""A report's rows, in each format."""

import json
from collections.abc import Iterator
from itertools import islice

import polars as pl
from django.http import Http404, HttpResponse, HttpResponseBase, QueryDict
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from publishing import calendar, gate
from publishing.access.viewers import viewer_of
from publishing.api import notices, paging, params, replies, selections
from publishing.api.base import find_report
from publishing.declare import Grain
from publishing.market.wording import attachment
from publishing.reads import absence, resample
from publishing.render import FORMATS, text
from publishing.support.conf import Setting

PAGE_ROWS = Setting("GRIDPOST_PAGE_ROWS", 10_000, "Rows in a JSON page when `limit` is not given.")
MAX_PAGE_ROWS = 100_000


@extend_schema(exclude=True)  # `openapi.add_reports` describes each report's own route
class RowsView(APIView):
    def get(self, request: Request, section: str, slug: str, extension: str) -> HttpResponseBase:
        report, viewer = find_report(section, slug), viewer_of(request)
        if extension not in FORMATS:
            raise Http404(f"There is no format {extension!r}. Use {', '.join(FORMATS)}.")
        gate.admit(viewer, report)
        given = selections.parameters(request._request, viewer, report)
        paged = ["limit", "after"] if extension == "json" else []
        query = params.parse_query(viewer, report, given, also=["resample", "coverage", *paged])
        grain = resample.GRAINS.get(params.one_of(given, "resample", resample.choices(report)))
        coverage = params.one_of(given, "coverage", ["true", "false"]) == "true"
        if coverage and not grain:
            raise params.BadParameter("coverage", "coverage goes with resample.")
        limit = params.whole_number(given, "limit", PAGE_ROWS.get(), 1, MAX_PAGE_ROWS)
        cursor = paging.Cursor.parse(report, after) if (after := params.single(given, "after")) else None
        reading = gate.read(viewer, report, cursor.narrow(report, query) if cursor else query)
        if cursor:
            cursor.require_standing(gate.read(viewer, report, query))

        def build() -> HttpResponseBase:
            if grain or not paged:
                replies.refuse_if_too_large([reading])
            if paged:
                return _page(request, given, reading, grain, limit, cursor)
            return _download(reading, grain, extension, coverage=coverage)

        response = replies.kept(request, [reading], build)
        if not report.is_public:
            response["Cache-Control"] = "no-store"
        return response

    def post(self, request: Request, section: str, slug: str, extension: str) -> HttpResponseBase:
        """The same, for parameters that do not fit in a URL."""
        return self.get(request, section, slug, extension)


def _page(
    request: Request,
    given: QueryDict,
    reading: gate.Reading,
    grain: Grain | None,
    limit: int,
    cursor: paging.Cursor | None,
) -> HttpResponse:
    following = None

    def one_page(frames: Iterator[pl.DataFrame]) -> list[pl.DataFrame]:
        nonlocal following
        frames = resample.resample(reading.report, frames, grain, coverage=True) if grain else frames
        shape = resample.with_coverage(reading.report) if grain else reading.report
        rows, following = paging.page(shape, frames, limit, reading.position, cursor)
        return [rows.select(*reading.report.schema, resample.COVERAGE.name) if grain else rows]

    [rows] = reading.batches(pick=one_page) if grain else reading.batches(max(limit * 4, 50_000), one_page)
    rest: dict[str, object] = {"next": None}
    if following:
        given = selections.short_query(reading.viewer, reading.report, given).copy()
        given["after"] = str(following)
        rest["next"] = request.build_absolute_uri(f"?{given.urlencode(safe=',:')}")
    if not rows.height:
        rest["why"] = absence.empty_reason(reading.viewer, reading.report, reading.query)._asdict()
    said = notices.about_dates(reading) if rows.height and not cursor else []
    if said := notices.about_standing(reading) + said + notices.about_coverage([rows] if grain else []):
        rest["notices"] = said
    body = b'{"rows":%b,%b' % (text.json_rows(rows), json.dumps(rest)[1:].encode())
    # A kept page would outlive the selection that its `next` names.
    is_passing = not rows.height or selections.PARAMETER in given
    return replies.passing(HttpResponse(body, content_type="application/json"), when=is_passing)


def _download(reading: gate.Reading, grain: Grain | None, extension: str, *, coverage: bool) -> HttpResponseBase:
    report, query, written = reading.report, reading.query, FORMATS[extension]
    frames: Iterator[pl.DataFrame] = reading.batches()
    shape, partial = resample.with_coverage(report) if coverage else report, list[notices.Notice]()
    if grain:
        frames, partial = notices.checked(resample.resample(report, frames, grain, coverage=True))
        frames = (frame.select(shape.schema.names()) for frame in frames)
    peeked = list(islice(frames, 1))
    is_empty = not peeked

    def all_frames() -> Iterator[pl.DataFrame]:
        while peeked:
            yield peeked.pop()  # so that it is not held for the whole download
        yield from frames

    response = replies.streamed(written.write(shape, all_frames()), written.content_type)
    bounds = [bound for bound in (query.start, query.end - calendar.HOUR / 3600) if bound.year in params.YEARS]
    name = "_".join([report.slug, *dict.fromkeys(str(calendar.trade_date(bound)) for bound in bounds)])
    response["Content-Disposition"] = attachment(f"{name}.{extension}")
    about_rows = [] if is_empty else notices.about_dates(reading) + partial
    notices.add_header(response, notices.about_standing(reading) + about_rows)
    if is_empty:
        response["Gridpost-Why-Empty"] = ": ".join(absence.empty_reason(reading.viewer, report, query))
    return replies.passing(response, when=is_empty)
