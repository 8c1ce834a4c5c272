"""The public timeline."""

from datetime import date
from typing import Any

from django.http import QueryDict
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from publishing import calendar
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS
from publishing.timeline.declare import Obligation
from publishing.timeline.models import Status
from publishing.timeline.obligations import OBLIGATIONS, optional_feeds
from publishing.timeline.rules import Rulebook, Time
from publishing.tracking import board
from publishing.tracking.status import MAX_NAMED, DeadlineStatus

TAGS = ["Timeline"]
RECORD_DAYS = 30
OBLIGATION = OpenApiParameter("obligation", str, description="Obligation ids, separated by commas.")


def listing(name: str, rows: type[serializers.Serializer[Any]]) -> dict[Any, Any]:
    page = {"rows": rows(many=True), "next": serializers.URLField(allow_null=True)}
    return {200: inline_serializer(name, page), **PROBLEMS}


def listed(rows: object, following: str | None = None) -> Response:
    return Response({"rows": rows, "next": following}, headers={"Cache-Control": "no-store"})


def link(request: Request, after: int) -> str:
    given = request.query_params.copy()
    given["after"] = str(after)
    return request.build_absolute_uri(f"?{given.urlencode()}")


class MissingSerializer(serializers.Serializer[Any]):
    report = serializers.CharField()
    market = serializers.CharField(allow_blank=True)
    intervals = serializers.ListField(
        child=serializers.ListField(child=serializers.DateTimeField()),
        help_text="Start and end pairs. Of a private report, for operators only.",
    )
    measures = serializers.ListField(child=serializers.CharField())
    names = serializers.ListField(
        child=serializers.CharField(), help_text=f"For operators: up to {MAX_NAMED} nodes, areas or owners it lacks."
    )
    lacking = serializers.IntegerField(allow_null=True, help_text="For operators: how many it lacks.")
    expected = serializers.IntegerField(allow_null=True, help_text="For operators: how many are expected.")
    inputs = serializers.ListField(child=serializers.CharField(), help_text="For operators: inputs that are short.")
    is_handed_in = serializers.BooleanField(allow_null=True, help_text="For operators: waiting drafts have it all.")


class OwnResultSerializer(serializers.Serializer[Any]):
    owner = serializers.CharField()
    report = serializers.CharField()
    market = serializers.CharField(allow_blank=True)
    is_in = serializers.BooleanField()


class EntrySerializer(serializers.Serializer[Any]):
    obligation = serializers.CharField(source="obligation.id")
    step = serializers.CharField(source="slot.step.name", allow_blank=True)
    period_start = serializers.DateTimeField(source="slot.start")
    period_end = serializers.DateTimeField(source="slot.end")
    due = serializers.DateTimeField()
    status = serializers.ChoiceField(Status.values)
    earliest = serializers.DateTimeField(allow_null=True, help_text="The obligation's own embargo.")
    release_at = serializers.DateTimeField(allow_null=True, help_text="The operator's set release time.")
    published_at = serializers.DateTimeField(source="met_at", allow_null=True, help_text="When the last part came.")
    moved_from = serializers.DateTimeField(allow_null=True)
    waits_for = serializers.CharField(allow_null=True, help_text="Until this is published, `due` is provisional.")
    is_partial = serializers.BooleanField()
    missing = serializers.SerializerMethodField(
        help_text="What is lacking, unless it is untracked or excused and none has come."
    )
    nothing_to_report = serializers.ListField(child=serializers.CharField())
    shortfall_accepted = serializers.ListField(
        child=serializers.CharField(), help_text="Reports with fewer rows than expected, which is said to be right."
    )
    own_results = OwnResultSerializer(many=True, help_text="Whether the caller's own results are in.")

    @extend_schema_field(MissingSerializer(many=True))
    def get_missing(self, entry: DeadlineStatus) -> Any:
        return [vars(missing) for missing in entry.missing] if entry.tells_missing else []


def _shown(request: Request, entries: list[DeadlineStatus]) -> Response:
    viewer = viewer_of(request)
    return listed(EntrySerializer([entry.seen_by(viewer) for entry in entries], many=True).data)


class TimelineView(APIView):
    @extend_schema(
        operation_id="timeline_statuses",
        summary="A trade date's obligations, in order of deadline",
        description="A row for each obligation and period, with those of the date's month, quarter and year.",
        tags=TAGS,
        parameters=[
            OpenApiParameter("date", str, description="A trade date, past or future. Today if left out."),
            OBLIGATION,
            OpenApiParameter("status", str, description=f"Any of {', '.join(Status.values)}, separated by commas."),
        ],
        responses=listing("Timeline", EntrySerializer),
    )
    def get(self, request: Request) -> Response:
        given = request.query_params
        params.refuse_unknown(given, ["date", "obligation", "status"])
        statuses = _several(given, "status", Status.values)
        entries = board.entries_on(_date(given, "date", calendar.today()), _obligations(given))
        return _shown(request, [entry for entry in entries if entry.status in statuses])


class NextDueView(APIView):
    @extend_schema(
        operation_id="timeline_next",
        summary="Each obligation's next unmet deadline",
        tags=TAGS,
        parameters=[OBLIGATION],
        responses=listing("NextDue", EntrySerializer),
    )
    def get(self, request: Request) -> Response:
        params.refuse_unknown(request.query_params, ["obligation"])
        return _shown(request, board.next_due(_obligations(request.query_params)))


class RecordSerializer(serializers.Serializer[Any]):
    obligation = serializers.CharField(source="obligation.id")
    on_time = serializers.IntegerField()
    late = serializers.IntegerField()
    overdue = serializers.IntegerField()
    waived = serializers.IntegerField()
    failed_run = serializers.IntegerField()
    share_on_time = serializers.FloatField(allow_null=True, help_text="Of the deadlines that were not excused.")


class RecordView(APIView):
    @extend_schema(
        operation_id="timeline_record",
        summary="How each obligation fared with its tracked deadlines",
        tags=TAGS,
        parameters=[
            OpenApiParameter("start", str, description=f"The first date. If left out, {RECORD_DAYS} days are given."),
            OpenApiParameter("end", str, description="The last date. Today if left out."),
        ],
        responses=listing("OnTimeRecord", RecordSerializer),
    )
    def get(self, request: Request) -> Response:
        params.refuse_unknown(request.query_params, ["start", "end"])
        last = _date(request.query_params, "end", calendar.today())
        first = _date(request.query_params, "start", last - calendar.DAY * (RECORD_DAYS - 1))
        if last < first:
            raise params.BadParameter("end", "end is before start.")
        return listed(RecordSerializer(board.record(first, last), many=True).data)


class StepSerializer(serializers.Serializer[Any]):
    step = serializers.CharField(allow_blank=True)
    period = serializers.CharField()
    deadline = serializers.CharField()
    basis = serializers.CharField(help_text="document, recalled, chosen or operator.")
    reports = serializers.ListField(child=serializers.CharField())


class ObligationSerializer(serializers.Serializer[Any]):
    obligation = serializers.CharField()
    clause = serializers.CharField()
    what = serializers.CharField()
    note = serializers.CharField(allow_blank=True)
    earliest = serializers.CharField(allow_blank=True)
    release = serializers.CharField(allow_blank=True)
    tracked_since = serializers.DateTimeField(allow_null=True)
    tracked_without = serializers.ListField(child=serializers.CharField(), help_text="Reports left out of its status.")
    steps = StepSerializer(many=True)
    optional_reports = serializers.ListField(
        child=serializers.CharField(), help_text="Reports that go out with it, but are not needed to meet it."
    )


class ObligationsView(APIView):
    @extend_schema(
        operation_id="timeline_obligations",
        summary="The obligations and the rules now in force",
        tags=TAGS,
        responses=listing("Obligations", ObligationSerializer),
    )
    def get(self, request: Request) -> Response:
        params.refuse_unknown(request.query_params, [])
        rules = Rulebook()
        return listed([_described(rules, obligation) for obligation in OBLIGATIONS.values()])


def _described(rules: Rulebook, obligation: Obligation) -> dict[str, object]:
    tracking = next((tracking for tracking in rules.trackings[obligation.id] if not tracking.until), None)
    return {
        "obligation": obligation.id,
        **{name: getattr(obligation, name) for name in ("clause", "what", "note")},
        **{time: rules.text(obligation, time) for time in (Time.EARLIEST.value, Time.RELEASE.value)},
        "tracked_since": tracking.since if tracking else None,
        "tracked_without": tracking.without if tracking else [],
        "optional_reports": sorted({feed.report.slug for feed in optional_feeds(obligation)}),
        "steps": [
            {
                "step": step.name,
                "period": step.every,
                "deadline": rules.text(obligation, Time.DEADLINE, step.name),
                "basis": rules.basis(obligation, step),
                "reports": sorted({feed.report.slug for feed in obligation.feeds(step)}),
            }
            for step in obligation.steps
        ],
    }


def _date(given: QueryDict, name: str, default: date) -> date:
    return params.parse_date(name, text) if (text := params.single(given, name)) else default


def _several(given: QueryDict, name: str, choices: list[str]) -> list[str]:
    """The choices named, or all."""
    named = {part.strip() for value in given.getlist(name) for part in value.split(",")} - {""}
    if unknown := named - set(choices):
        raise params.BadParameter(name, f"There is no {name} {min(unknown)!r}. Choices: {', '.join(choices)}.", choices)
    return [choice for choice in choices if choice in named or not named]


def _obligations(given: QueryDict) -> list[Obligation]:
    return [OBLIGATIONS[name] for name in _several(given, "obligation", list(OBLIGATIONS))]
