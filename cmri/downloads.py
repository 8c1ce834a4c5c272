"""All of a Scheduling Coordinator's results for a trade date, in one zip."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain

from django.http import HttpResponseBase, QueryDict
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from cmri.reports.day_ahead import DA_GENERATION_RESULTS
from publishing import calendar, gate, ledger
from publishing.access.viewers import viewer_of
from publishing.api import params, replies
from publishing.api.base import PROBLEMS
from publishing.declare import SC, Report
from publishing.declare.audiences import owner_right
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import reworded
from publishing.market.wording import attachment
from publishing.render import FORMATS
from publishing.render.archive import write_zip

ZIP = "application/zip"


class ResultsZipView(APIView):
    @extend_schema(
        operation_id="cmri_results_zip",
        summary="All of an SC's results for a trade date",
        description="A file for each report that has rows, all read at one point in the ledger.",
        tags=["Downloads"],
        parameters=[
            OpenApiParameter("date", str, required=True, description="The trade date."),
            OpenApiParameter("sc", str, description="Needed unless you hold exactly one."),
            OpenApiParameter("format", str, enum=list(FORMATS), default="csv", description="Format of the files."),
            OpenApiParameter("as_of", str, description="Read the versions that stood at this instant."),
        ],
        responses={(200, ZIP): bytes, **PROBLEMS},
    )
    def get(self, request: Request) -> HttpResponseBase:
        viewer, given = viewer_of(request), request.query_params
        sc = _admitted_sc(viewer, given)
        day = params.parse_date("date", params.single(given, "date"))
        extension = params.one_of(given, "format", FORMATS) or "csv"
        as_of = params.single(given, "as_of")
        query = replace(
            Query.days(day), as_of=params.parse_instant("as_of", as_of) if as_of else None, position=ledger.position()
        )
        # Reading as that SC alone leaves the choice of rows to the gate, whatever else the caller holds.
        narrowed = replace(viewer, keys=frozenset({SC.kind, owner_right(SC.kind, sc)}))
        readings = [gate.read(narrowed, report, query) for report in REPORTS.values() if _belongs_to_scs(report)]
        replies.refuse_if_too_large(readings)
        archive = write_zip(_files(readings, extension), timezone.now().astimezone(calendar.zone()))
        response = replies.streamed(archive, ZIP)
        name = "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in sc)
        response["Content-Disposition"] = attachment(f"results_{name}_{day}.zip")
        response["Cache-Control"] = "no-store"
        if not any(reading.most_rows for reading in readings):
            response["Gridpost-Why-Empty"] = "no_rows: Nothing for this trade date is published and still retained."
        return response


def _admitted_sc(viewer: Viewer, given: QueryDict) -> str:
    gate.admit(viewer, DA_GENERATION_RESULTS)
    params.refuse_unknown(given, ["date", "sc", "format", "as_of"])
    held = viewer.entities(SC.kind)
    sc = params.single(given, "sc") or (held[0] if len(held) == 1 else "")
    if not sc:
        raise params.BadParameter("sc", reworded("Say which Scheduling Coordinator with sc."), held)
    gate.admit(viewer, DA_GENERATION_RESULTS, {"sc": [sc]})
    return sc


def _belongs_to_scs(report: Report) -> bool:
    return any(audience.kind == SC.kind and audience.column for audience in report.audiences)


def _files(readings: list[gate.Reading], extension: str) -> Iterator[tuple[str, Iterator[bytes]]]:
    for reading in readings:
        if not reading.most_rows:
            continue
        with closing(reading.batches()) as frames:
            if (first := next(frames, None)) is not None:
                content = FORMATS[extension].write(reading.report, chain([first], frames))
                yield f"{reading.report.slug}.{extension}", content
