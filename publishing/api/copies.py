"""Keeping a copy of a report in step: /api/v1/files/ and /api/v1/changes/."""

from collections.abc import Collection
from dataclasses import asdict, replace
from datetime import date
from itertools import chain, islice
from typing import Any

from django.db.models import Q
from django.http import Http404, HttpResponseBase, JsonResponse, QueryDict
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from publishing import calendar, gate
from publishing.access import audit
from publishing.access.viewers import viewer_of
from publishing.api import params, questions, replies, waiting
from publishing.api.base import PROBLEMS
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market.wording import attachment
from publishing.reads import changes, files
from publishing.render import DOWNLOADS, FORMATS, WORKBOOK
from publishing.support.conf import Setting

MEASURED_ROWS = Setting(
    "GRIDPOST_LISTING_ROWS", 2_000_000, "Rows that one page of `/api/v1/files/` reads for new checksums before it ends."
)
PAGE_FILES = 1000
LEAST_COST = 20_000
"""Opening a date takes as long as reading about this many rows."""
UNDATED = "all"
TAG = "Keeping a copy"
DATES = [
    OpenApiParameter("start", OpenApiTypes.DATE, description="The first trade date."),
    OpenApiParameter("end", OpenApiTypes.DATE, description="The last trade date."),
]


class FileSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    trade_date = serializers.DateField(allow_null=True, help_text="Null for a listing, which is one file.")
    rows = serializers.IntegerField()
    size = serializers.IntegerField(help_text="In bytes.")
    sha256 = serializers.CharField()
    changed_at = serializers.DateTimeField()
    url = serializers.URLField()


class FilesSerializer(serializers.Serializer[Any]):
    rows = FileSerializer(many=True)
    next = serializers.URLField(allow_null=True)


class FilesView(APIView):
    @extend_schema(
        operation_id="files",
        summary="A report's Parquet files, one for each trade date",
        description="Follow `next` to its end: a page is short when its checksums had to be worked out.",
        tags=[TAG],
        parameters=[OpenApiParameter("report", str, required=True, description="A report's slug."), *DATES],
        responses={200: FilesSerializer, **PROBLEMS},
    )
    def get(self, request: Request) -> HttpResponseBase:
        viewer, given = viewer_of(request), request.query_params
        slug = params.single(given, "report")
        if slug not in REPORTS:
            message = f"There is no report called {slug!r}." if slug else "report must name a report."
            raise params.BadParameter("report", message, sorted(REPORTS))
        report = stored_report(viewer, slug)
        found = files.files(viewer, report, _dates(viewer, report, given, also=["report"]), PAGE_FILES + 1)
        audit.names(viewer, report, Query(), "files")

        page: list[tuple[files.File, files.Contents | None]] = []
        readings: list[gate.Reading] = []
        cost = 0
        for file in found[:PAGE_FILES]:
            contents = file.remembered()
            if contents is None:
                if readings and cost >= MEASURED_ROWS.get():
                    break
                readings.append(file.reading())
                cost += max(readings[-1].most_rows, LEAST_COST)
            page.append((file, contents))

        def build() -> JsonResponse:
            rows = [_listed(request, file, contents or file.measure()) for file, contents in page]
            following = None
            if len(page) < len(found):
                later = given.copy()
                later["start"] = str(found[len(page)].trade_date)
                following = request.build_absolute_uri(f"?{later.urlencode()}")
            return JsonResponse({"rows": rows, "next": following}, headers={"Cache-Control": "no-store"})

        return replies.in_turn(readings, build)


def _listed(request: Request, file: files.File, contents: files.Contents) -> dict[str, Any]:
    stem = str(file.trade_date or UNDATED)
    return {
        "name": f"{stem}.parquet",
        "trade_date": file.trade_date,
        **asdict(contents),
        "changed_at": calendar.iso(file.changed_at),
        "url": request.build_absolute_uri(reverse("api-file", args=[file.report.slug, stem])),
    }


class FileView(APIView):
    @extend_schema(
        operation_id="file",
        summary="One trade date of a report, as Parquet",
        description=f"`day` is a trade date, or `{UNDATED}` for a listing.",
        tags=[TAG],
        responses={(200, FORMATS["parquet"].content_type): OpenApiTypes.BINARY, **PROBLEMS},
    )
    def get(self, request: Request, slug: str, day: str) -> HttpResponseBase:
        viewer = viewer_of(request)
        report = stored_report(viewer, slug)
        params.refuse_unknown(request.query_params, [])
        if report.finest_grain.is_listing != (day == UNDATED):
            raise Http404(f"{slug} has no such file. /api/v1/files/?report={slug} lists its files.")
        trade_date = None if day == UNDATED else params.parse_date("day", day)
        if not gate.releases(viewer, report).filter(trade_date=trade_date).exists():
            raise Http404(f"{slug} has no file for {day}. /api/v1/files/?report={slug} lists its files.")
        reading = files.read_date(viewer, report, trade_date)

        def build() -> HttpResponseBase:
            chunks = files.write(report, files.rows_of(reading, trade_date))
            response = replies.streamed(chunks, FORMATS["parquet"].content_type)
            response["Content-Disposition"] = attachment(f"{slug}_{day}.parquet")
            return replies.passing(response, when=not report.is_public)

        return replies.kept(request, [reading], build)


class ChangesView(APIView):
    @extend_schema(
        operation_id="changes",
        summary="What changed in a report since a sequence number, with old and new values",
        description=(
            "`extension` is csv, json, xml, parquet or xlsx. Keys and comparisons such as `lmp__gt` are filters. "
            "Apply the rows in order; `reset` means drop that trade date. "
            "Then ask again with `after` set to the reply's `Gridpost-Sequence` header."
        ),
        tags=[TAG],
        parameters=[
            OpenApiParameter(
                "after", str, required=True, description="Where your copy stands: 0 if it is empty, `latest` for now."
            ),
            waiting.PARAMETER,
            OpenApiParameter("until", int, description="Go no further than this sequence number."),
            OpenApiParameter("hour_ending", str, description="Only these hours, separated by commas."),
            OpenApiParameter("columns", str, description="Only these, in this order."),
            OpenApiParameter("tz", str, enum=["utc", "market"], description="The clock of the times."),
            *DATES,
        ],
        responses={(200, "*/*"): OpenApiTypes.BINARY, **PROBLEMS},
    )
    def get(self, request: Request, slug: str, extension: str) -> HttpResponseBase:
        viewer, given = viewer_of(request), request.query_params
        report = stored_report(viewer, slug)
        if extension not in DOWNLOADS:
            raise Http404(f"There is no format {extension!r}. Use {', '.join(DOWNLOADS)}.")
        wait = waiting.Wait(request)
        zone = "market" if extension == WORKBOOK else "utc"
        asked = parse_changes(viewer, report, given, also=["after", "until", "wait"], zone=zone)
        after, until = _positions(given, asked)
        if wait.seconds and until is not None:
            raise params.BadParameter("wait", "wait is for what is yet to come, so it cannot go with until.")
        found = replace(asked, after=after, until=until)
        layout, written = changes.layout(report), DOWNLOADS[extension]
        shape = found.question.written(layout)
        values = found.most_rows * max(len(layout.measures), 1)
        if values > replies.DOWNLOAD_VALUES.get():
            limit = f"{replies.DOWNLOAD_VALUES.name} is {replies.DOWNLOAD_VALUES.get():,}"
            advice = "Take them in steps with until, or choose fewer dates."
            raise params.BadParameter("until", f"That is about {values:,} values, and {limit}. {advice}")
        if not waiting.is_repeated(request):
            audit.names(viewer, report, Query(), "changed dates")

        def build() -> HttpResponseBase:
            frames = found.frames()
            first = list(islice(frames, 1))
            # An expired date is reset in every answer until the position moves. That must not end every wait.
            has_news = bool(first) and found.position > after
            first_date, last_date = _fixed_dates(given)
            wait.note(
                viewer,
                after=after,
                has_news=has_news,
                slugs=[slug],
                first_date=first_date,
                last_date=last_date,
                reads_rows=True,
            )
            chunks = written.write(shape, map(shape.of, chain(first, frames)))
            response = replies.streamed(chunks, written.content_type)
            name = f"{layout.slug}_{found.after}_{found.position}.{extension}"
            response["Content-Disposition"] = attachment(name)
            response[waiting.POSITION_HEADER] = str(found.position)
            return replies.passing(response)

        # Its own readings are made a date at a time. This one only gives its size, so that a large one takes turns.
        whole = gate.read(viewer, report)
        whole.most_rows = found.most_rows
        return replies.in_turn([whole], build)


def parse_changes(
    viewer: Viewer,
    report: Report,
    given: QueryDict,
    *,
    also: Collection[str] = (),
    zone: str = "utc",
    require_known: bool = True,
) -> changes.Changes:
    """The changes that pass the filters, from the ledger's start. `also` names the caller's own parameters."""
    own = [*also, *report.key_names, *questions.names(given, questions.ON_CHANGES)]
    dates = _dates(viewer, report, given, also=own)
    filters = params.parse_filters(viewer, report, given, require_known=require_known)
    question = questions.parse_for_changes(report, given, zone=zone)
    return changes.Changes(viewer, report, dates, after=0, filters=filters, question=question)


def _fixed_dates(given: QueryDict) -> list[date | None]:
    """The bounds that cannot move during a wait, as `today` and `latest` can."""
    day, start, end = (params.single(given, name) for name in params.WINDOW)
    bounds = (day or start, day or end)
    return [date.fromisoformat(text) if text and text not in params.DATE_WORDS else None for text in bounds]


def _positions(given: QueryDict, everything: changes.Changes) -> tuple[int, int | None]:
    if not params.single(given, "after"):
        raise params.BadParameter("after", "after must be the sequence number that your copy stands at, or 0.")
    after = waiting.parse_after(given, lambda: everything.position)
    if not changes.is_position(after):
        cause = "If it once had, this installation was restored from a backup: empty your copy, and start from 0."
        raise params.BadParameter("after", f"The ledger has no entry {after}. {cause}")
    return after, params.whole_number(given, "until", 0, least=after) if params.single(given, "until") else None


def stored_report(viewer: Viewer, slug: str) -> Report:
    if slug not in REPORTS:
        raise Http404(f"There is no report called {slug!r}. /api/v1/reports/ lists them.")
    report = REPORTS[slug]
    gate.admit(viewer, report)
    if report.generate:
        rows = reverse("api-rows", args=[report.section, slug, "parquet"])
        raise params.BadParameter("report", f"{slug} is made on request, so it has no files or changes. Use {rows}.")
    return report


def _dates(viewer: Viewer, report: Report, given: QueryDict, *, also: Collection[str]) -> Q:
    names = () if report.finest_grain.is_listing else params.WINDOW
    params.refuse_unknown(given, [*also, *names])
    texts = {name: text for name in names if (text := params.single(given, name))}
    for name, text in texts.items():
        if text != params.LATEST:
            params.parse_date(name, text)  # Files and changes go by whole dates, so an instant is refused.
    start, end = params.parse_window(given, lambda: gate.latest_date(viewer, report, Query()) or calendar.today())
    return Q(trade_date__gte=calendar.trade_date(start), trade_date__lt=calendar.trade_date(end)) if texts else Q()
