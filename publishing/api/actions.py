"""Each operator action's arguments, declared once for the REST API and the command."""

import inspect
from collections.abc import Callable
from datetime import date, datetime
from typing import Any, NamedTuple

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.serializers import BooleanField, CharField, ChoiceField, IntegerField, ListField

from publishing import actions, calendar, derive
from publishing.actions import notices
from publishing.actions.notices import SEVERITIES
from publishing.api import params
from publishing.api.shapes import Strict, checked
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.timeline.models import RuleChange
from publishing.timeline.obligations import RUNS


@extend_schema_field(OpenApiTypes.DATETIME)
class Instant(serializers.Field[datetime, Any, str, Any]):
    def to_internal_value(self, data: Any) -> datetime:
        return params.parse_instant(self.field_name or "", str(data))


@extend_schema_field(OpenApiTypes.DATE)
class TradeDate(serializers.Field[date, Any, str, Any]):
    def to_internal_value(self, data: Any) -> date:
        return params.parse_date(self.field_name or "", str(data))


class Periods(Strict):
    date = CharField(required=False, help_text="A trade date, for all its periods. Or give start.")
    start = Instant(
        required=False,
        label="First period",
        help_text="An instant in the first period, such as 2026-07-15T14:00-07:00.",
    )
    end = Instant(required=False, label="Up to", help_text="Where the periods end. Leave it out for one period.")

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


def _obligation() -> CharField:
    return CharField(help_text="The obligation's id.")


def _step() -> CharField:
    return CharField(required=False, allow_blank=True, help_text="Which deadline, if the obligation has several.")


class DraftsSerializer(Strict):
    drafts = _numbers("Draft numbers.")


class DraftsAndReasonSerializer(DraftsSerializer):
    reason = _reason("It goes on the audit trail.")


class WithdrawSerializer(Strict):
    publications = ListField(
        child=IntegerField(min_value=1, max_value=2**62), required=False, help_text="Sequence numbers."
    )
    submission = IntegerField(
        min_value=1, max_value=2**62, required=False, help_text="In place of those, the number of a whole submission."
    )
    reason = CharField(required=False, help_text="Why. The publications' readers see it. A preview needs none.")
    dry_run = BooleanField(required=False, help_text="Say what would happen, and change nothing.")


class ReassignSerializer(Strict):
    names = ListField(child=CharField(), allow_empty=False, label="Resources or trades", help_text="Their names.")
    date = TradeDate(required=False, help_text="The trade date. Without one, every date and listing.")
    last_date = TradeDate(required=False, label="Last date", help_text="For several trade dates.")
    wrong = ListField(
        child=CharField(),
        min_length=1,
        max_length=2,
        label="Wrong owner",
        help_text="Its code; for a trade, the seller's and the buyer's.",
    )
    right = ListField(child=CharField(), min_length=1, max_length=2, label="Right owner", help_text="Likewise.")
    reason = CharField(required=False, help_text="Why. It goes on the audit trail, and neither owner sees it.")
    accept_mismatch = BooleanField(
        required=False, label="Accept a mismatch", help_text="Move them even if the Master File disagrees."
    )
    dry_run = BooleanField(required=False, help_text="Say what would happen, and change nothing.")


class ReviewSerializer(Strict):
    report = CharField(help_text="The report's slug.")
    date = TradeDate(required=False, help_text="The trade date. A listing needs none.")
    last_date = TradeDate(required=False, label="Last date", help_text="For several trade dates.")
    reason = _reason("All the report's readers see it, so it should name no participant.")


class ExemptSerializer(Strict):
    report = CharField(help_text="The report's slug.")
    total = CharField(required=False, help_text="Only the totals with this in a key column, such as Load.")
    reason = _reason("It goes on the audit trail.")
    undo = BooleanField(required=False, help_text="Take the exemption back.")


class MessageSerializer(Strict):
    text = CharField(label="Message", help_text="The message. It is public.")
    severity = ChoiceField(SEVERITIES, required=False, help_text="Normal unless given.")


class FailedRunSerializer(Periods):
    market = ChoiceField(list(RUNS), help_text="The run that failed.")
    reason = _reason("It is public.")


class RunSerializer(Periods):
    market = ChoiceField(list(RUNS), help_text="The market run.")


class HoldRunSerializer(RunSerializer):
    reason = _reason("It goes on the audit trail.")


class WaiveSerializer(Periods):
    obligation = _obligation()
    step = _step()
    reason = _reason(f"Every {current().participant} sees it.")
    duration = CharField(
        required=False, label="Expected duration", help_text="How long the trouble is expected to last, in words."
    )


class MoveSerializer(WaiveSerializer):
    to = Instant(required=False, label="New deadline", help_text="The new deadline. Or give minutes.")
    minutes = IntegerField(
        required=False, label="Minutes to move it by", help_text="How much later each deadline becomes."
    )


class NothingSerializer(Periods):
    obligation = _obligation()
    reports = ListField(child=CharField(), help_text="The slugs of the reports that have no more rows.")


class UntrackSerializer(Strict):
    obligations = ListField(child=CharField(), help_text="Obligation ids, or all.")


class TrackSerializer(UntrackSerializer):
    without = ListField(child=CharField(), required=False, help_text="Reports that this market does not produce.")


class SetTimeSerializer(Strict):
    obligation = _obligation()
    time = ChoiceField(RuleChange.Time.values, help_text="Which of its times.")
    rule = CharField(allow_blank=True, help_text='Such as "D-1 12:45" or H-50. Empty restores the declared time.')
    step = _step()


class Action(NamedTuple):
    function: Callable[..., str]
    form: type[Strict]
    subject: tuple[str, ...]
    """The fields that the command takes by position."""
    title: str = ""
    """Its name on the desk. Without one it has no form there, as with the buttons on the list of drafts."""
    applies: bool = True
    """False if the market has nothing that it could act on."""

    @property
    def summary(self) -> str:
        return inspect.getdoc(self.function) or ""

    def perform(self, viewer: Viewer, given: object) -> str:
        return self.function(viewer, **checked(self.form, given))


HAS_MESSAGES = notices.has(notices.Board.MESSAGES)
HAS_TOTALS = any(derivation.withholds for derivation in derive.DERIVATIONS.values())
HAS_OWNERS = any(audience.column for report in REPORTS.values() for audience in report.audiences)

_DECLARED = {
    "track": Action(actions.track, TrackSerializer, ("obligations",), "Track obligations"),
    "untrack": Action(actions.untrack, UntrackSerializer, ("obligations",), "Stop tracking"),
    "set": Action(actions.set_time, SetTimeSerializer, ("obligation", "time", "rule"), "Change a rule"),
    "hold": Action(actions.hold, DraftsAndReasonSerializer, ("drafts",)),
    "resume": Action(actions.resume, DraftsSerializer, ("drafts",)),
    "release": Action(actions.release, DraftsSerializer, ("drafts",)),
    "cancel": Action(actions.cancel, DraftsAndReasonSerializer, ("drafts",)),
    "withdraw": Action(actions.withdraw, WithdrawSerializer, ("publications",), "Withdraw a publication"),
    "reassign": Action(actions.reassign, ReassignSerializer, ("names",), "Move rows to their owner", HAS_OWNERS),
    "review": Action(actions.review, ReviewSerializer, ("report",), "Mark as under review"),
    "clear": Action(actions.clear_review, ReviewSerializer, ("report",), "Clear a review"),
    "exempt": Action(actions.exempt, ExemptSerializer, ("report",), "Exempt a total", HAS_TOTALS),
    "message": Action(actions.post_message, MessageSerializer, ("text",), "Post a message", HAS_MESSAGES),
    "hold-run": Action(actions.hold_run, HoldRunSerializer, ("market",), "Hold a run's results", bool(RUNS)),
    "resume-run": Action(actions.resume_run, RunSerializer, ("market",), "Resume a run's results", bool(RUNS)),
    "fail": Action(actions.fail_run, FailedRunSerializer, ("market",), "Record a failed run", bool(RUNS)),
    "waive": Action(actions.waive, WaiveSerializer, ("obligation",), "Waive a deadline"),
    "move": Action(actions.move, MoveSerializer, ("obligation",), "Move a deadline"),
    "nothing": Action(
        actions.nothing_to_report, NothingSerializer, ("obligation", "reports"), "Record nothing to report"
    ),
}
ACTIONS = {name: action for name, action in _DECLARED.items() if action.applies}
