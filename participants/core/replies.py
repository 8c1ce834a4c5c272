"""The shapes that every kind's bodies and replies are made from."""

from collections.abc import Iterable
from typing import Any

from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers
from rest_framework.response import Response

from participants.core.messages import Outcome
from publishing.api.base import PROBLEM, PROBLEMS, ProblemSerializer
from publishing.api.shapes import Strict
from publishing.support.faults import Fault

REFUSALS = {(413, PROBLEM): ProblemSerializer, **PROBLEMS}
PRIVATE = {"Cache-Control": "no-store"}
SENDING = [
    OpenApiParameter("sc", description="The sender, if the body is a file."),
    OpenApiParameter("dry_run", bool, description="Check, and store nothing."),
]
_FILE = {"type": "string", "format": "binary"}
FILE_BODIES = {"multipart/form-data": {"type": "object", "properties": {"file": _FILE}}, "text/csv": _FILE}


class Sent(Strict):
    sc = serializers.CharField(required=False, allow_blank=True, allow_null=True, help_text="Or give it in the URL.")
    dry_run = serializers.BooleanField(required=False, help_text="Check, and store nothing.")


class RuleMessageSerializer(serializers.Serializer[Any]):
    rule = serializers.CharField()
    text = serializers.CharField()


class ItemOutcomeSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(allow_null=True, help_text="Null if nothing was stored.")
    status = serializers.CharField()
    messages = RuleMessageSerializer(many=True)


class ItemOutcomesSerializer(serializers.Serializer[Any]):
    rows = ItemOutcomeSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField(), help_text="What was doubtful in a file.")


def reply(
    outcomes: Iterable[Outcome],
    warnings: Iterable[Fault] = (),
    shape: type[ItemOutcomesSerializer] | None = None,
) -> Response:
    """Answer a submission with an outcome for each item, in order."""
    rows = [outcome.as_json() for outcome in outcomes]
    body = {"rows": rows, "warnings": list(map(str, warnings))}
    return Response(shape(body).data if shape else body, headers=PRIVATE)
