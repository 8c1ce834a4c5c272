"""An answer as it is sent, and an instruction as the API gives it."""

from typing import Any

from rest_framework import serializers

from participants.ads.rules import Status
from participants.core import paging, replies
from participants.core.fields import Choice, Id, Instant, Item, Items, Name, Number

ACTIONS = ("ACCEPT", "DECLINE", "UNDO")


class DecisionSerializer(Item):
    accepted_mw = Number(required=False)
    action = Choice(ACTIONS, required=False, help_text="In place of `accepted_mw`.")


class InstructionName(Item):
    id = Id(required=False)
    resource = Name(500, required=False, help_text="With `interval_start`, in place of `id`.")
    interval_start = Instant(required=False)


class DispatchAnswerSerializer(InstructionName, DecisionSerializer):
    pass


class DispatchAnswersSerializer(replies.Sent):
    answers = Items(child=DispatchAnswerSerializer())


class AnswerChangeSerializer(DecisionSerializer):
    reason = serializers.CharField(help_text="Who at the Scheduling Coordinator asked for it.")


class AnswerOutcome(replies.ItemOutcomeSerializer):
    accepted_mw = serializers.FloatField(allow_null=True)


class AnswerOutcomes(replies.ItemOutcomesSerializer):
    rows = AnswerOutcome(many=True)


class InstructionSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    trade_date = serializers.DateField()
    hour_ending = serializers.IntegerField()
    interval_start = serializers.DateTimeField()
    market = serializers.CharField()
    sc = serializers.CharField()
    resource = serializers.CharField()
    status = serializers.CharField(help_text=f"One of {', '.join(Status.values)}.")
    dot = serializers.FloatField(help_text="Dispatch operating target, in MW.")
    scheduled_mw = serializers.FloatField()
    supplemental = serializers.FloatField()
    supplemental_delta = serializers.FloatField(allow_null=True)
    follow_dot = serializers.BooleanField()
    threshold_mw = serializers.FloatField()
    accepted_mw = serializers.FloatField(allow_null=True)
    issued_at = serializers.DateTimeField()
    answer_by = serializers.DateTimeField(allow_null=True)
    answered_by = serializers.CharField(allow_null=True)
    answered_at = serializers.DateTimeField(allow_null=True)


class InstructionsSerializer(paging.Page):
    rows = InstructionSerializer(many=True)
