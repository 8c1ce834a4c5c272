"""Each operator action's arguments, declared once for the REST API and the command."""

import inspect
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.serializers import CharField, ChoiceField, IntegerField, ListField

from publishing import calendar, params
from publishing.timeline import actions
from publishing.timeline.evidence import RUNS
from publishing.timeline.models import RuleChange
from publishing.timeline.notices import SEVERITIES
from publishing.viewers import Viewer


class Strict(serializers.Serializer[Any]):
    """A misspelt field is refused, not ignored."""

    def to_internal_value(self, data: Any) -> Any:
        for name in data if isinstance(data, Mapping) else ():
            if name not in self.fields:
                known = ", ".join(self.fields)
                raise params.BadParameter(ascii(name)[1:-1], f"There is no field {name!r}. Use {known}.", self.fields)
        return super().to_internal_value(data)


@extend_schema_field(OpenApiTypes.DATETIME)
class Instant(serializers.Field[datetime, Any, str, Any]):
    def to_internal_value(self, data: Any) -> datetime:
        return params.parse_instant(self.field_name or "", str(data))


class Periods(Strict):
    date = CharField(required=False, help_text="A trade date, for all its periods. Or give start.")
    start = Instant(required=False, help_text="An instant in the first period, such as 2026-07-15T14:00-07:00.")
    end = Instant(required=False, help_text="Where the periods end. Leave it out for one period.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("date" in attrs) == ("start" in attrs) or {"date", "end"} <= attrs.keys():
            raise params.BadParameter("date", "Give either date, or start and perhaps end.")
        if "date" in attrs:
            attrs["start"], attrs["end"] = calendar.day_bounds(params.parse_date("date", attrs.pop("date")))
        return attrs


def _numbers(meaning: str) -> ListField:
    return ListField(child=IntegerField(min_value=1, max_value=2**62), help_text=meaning)


def _reason(reader: str) -> CharField:
    return CharField(help_text=f"Why. {reader}")


def _step() -> CharField:
    return CharField(required=False, allow_blank=True, help_text="Which deadline, if the obligation has several.")


class DraftsSerializer(Strict):
    drafts = _numbers("Draft numbers.")


class DraftsAndReasonSerializer(DraftsSerializer):
    reason = _reason("It goes on the audit trail.")


class WithdrawSerializer(Strict):
    publications = _numbers("Sequence numbers.")
    reason = _reason("The publications' readers see it.")


class MessageSerializer(Strict):
    text = CharField(help_text="The message. It is public.")
    severity = ChoiceField(SEVERITIES, required=False, help_text="Normal unless given.")


class FailedRunSerializer(Periods):
    market = ChoiceField(list(RUNS), help_text="The run that failed.")
    reason = _reason("It is public.")


class WaiveSerializer(Periods):
    obligation = CharField(help_text="The obligation's id.")
    step = _step()
    reason = _reason("Every Scheduling Coordinator sees it.")
    duration = CharField(required=False, help_text="How long the trouble is expected to last, in words.")


class MoveSerializer(WaiveSerializer):
    to = Instant(required=False, help_text="The new deadline. Or give minutes.")
    minutes = IntegerField(required=False, help_text="How much later each deadline becomes.")


class NothingSerializer(Periods):
    obligation = CharField(help_text="The obligation's id.")
    reports = ListField(child=CharField(), help_text="The slugs of the reports that have no more rows.")


class UntrackSerializer(Strict):
    obligations = ListField(child=CharField(), help_text="Obligation ids, or all.")


class TrackSerializer(UntrackSerializer):
    without = ListField(child=CharField(), required=False, help_text="Reports that this market does not produce.")


class SetTimeSerializer(Strict):
    obligation = CharField(help_text="The obligation's id.")
    time = ChoiceField(RuleChange.Time.values, help_text="Which of its times.")
    rule = CharField(allow_blank=True, help_text='Such as "D-1 12:45" or H-50. Empty restores the declared time.')
    step = _step()


class Action(NamedTuple):
    function: Callable[..., str]
    form: type[Strict]
    subject: tuple[str, ...]
    """The fields that the command takes by position."""

    @property
    def summary(self) -> str:
        return inspect.getdoc(self.function) or ""

    def perform(self, viewer: Viewer, given: object) -> str:
        form = self.form(data=given)
        form.is_valid(raise_exception=True)
        return self.function(viewer, **form.validated_data)


ACTIONS = {
    "track": Action(actions.track, TrackSerializer, ("obligations",)),
    "untrack": Action(actions.untrack, UntrackSerializer, ("obligations",)),
    "set": Action(actions.set_time, SetTimeSerializer, ("obligation", "time", "rule")),
    "hold": Action(actions.hold, DraftsAndReasonSerializer, ("drafts",)),
    "resume": Action(actions.resume, DraftsSerializer, ("drafts",)),
    "release": Action(actions.release, DraftsSerializer, ("drafts",)),
    "cancel": Action(actions.cancel, DraftsAndReasonSerializer, ("drafts",)),
    "withdraw": Action(actions.withdraw, WithdrawSerializer, ("publications",)),
    "message": Action(actions.post_message, MessageSerializer, ("text",)),
    "fail": Action(actions.fail_run, FailedRunSerializer, ("market",)),
    "waive": Action(actions.waive, WaiveSerializer, ("obligation",)),
    "move": Action(actions.move, MoveSerializer, ("obligation",)),
    "nothing": Action(actions.nothing_to_report, NothingSerializer, ("obligation", "reports")),
}
