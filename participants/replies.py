"""The reply to a submission: an outcome for each item, in order."""

from collections.abc import Iterable
from typing import Any

from rest_framework import serializers
from rest_framework.response import Response

from participants.messages import Outcome
from publishing.api.base import PROBLEM, PROBLEMS, ProblemSerializer

REFUSALS = {(413, PROBLEM): ProblemSerializer, **PROBLEMS}


class RuleMessageSerializer(serializers.Serializer[Any]):
    rule = serializers.CharField()
    text = serializers.CharField()


class ItemOutcomeSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(allow_null=True, help_text="Null if nothing was stored.")
    status = serializers.CharField()
    messages = RuleMessageSerializer(many=True)


class ItemOutcomesSerializer(serializers.Serializer[Any]):
    rows = ItemOutcomeSerializer(many=True)


def reply(outcomes: Iterable[Outcome]) -> Response:
    return Response({"rows": [outcome.as_json() for outcome in outcomes]})
