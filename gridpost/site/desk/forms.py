"""The desk's forms, and which of them belongs to each action."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from django import forms

from gridpost.site.desk import advice, deadlines, fields, repairs
from gridpost.site.desk.fields import ActionForm, Form, Ticks
from publishing.actions.notices import SEVERITIES
from publishing.api import actions as declared
from publishing.declare.catalogue import REPORTS
from publishing.intake.maps import library
from publishing.market import features
from publishing.timeline.models import Tracking
from publishing.web.forms import Day, Moment, Words, serial

__all__ = ["ACTIONS", "PAGES", "Action", "Day", "Drafts", "Form", "Moment", "Ticks", "Upload", "Words", "serial"]


class Drafts(Form):
    drafts = fields.TickedWords(serial, error_messages={"required": "Tick at least one submission."})
    reason = forms.CharField(required=False)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # It is shown only where it is needed.
        self.fields["reason"].label = "Reason"


class Upload(Form):
    report = forms.ChoiceField(
        required=False,
        choices=lambda: [("", "Recognise it from the file"), *fields.by_group(REPORTS.values())],
        help_text="OASIS files need none." if features.is_on("oasis") else "",
    )
    map_name = forms.ChoiceField(
        required=False,
        label="Column map, if the files have columns of their own",
        choices=lambda: [("", "None"), *((name, found.title or name) for name, found in library.named_maps().items())],
    )
    reason = forms.CharField(required=False, help_text="Needed to change a published price or award. Readers see it.")
    release_at = Moment("Hold until", "On this page's clock unless you add an offset.", required=False)
    known_since = Moment(
        "Known since", "When the source first gave these values out, if that was earlier.", required=False
    )
    replace = forms.BooleanField(
        required=False, label="Replace: remove rows that the files leave out of their intervals"
    )
    accept_mismatch = forms.BooleanField(required=False, label="Accept rows that fail a check, and record that")


class Message(ActionForm):
    summary = "Everyone can read it at once, on the home page and in the system messages."
    about: Mapping[str, str] = {"text": r"^(Give a|The) message"}

    text = forms.CharField(label="Message", widget=forms.Textarea({"rows": 4}))
    severity = forms.ChoiceField(choices=[(severity, severity) for severity in SEVERITIES])


class Untrack(ActionForm):
    summary = "Stop watching deadlines from now on. The record so far stays."

    obligations = Ticks(choices=[("all", "All"), *deadlines.obligation_choices()])


class Track(Untrack):
    """The desk shows the table of `tracking` instead. This takes what an earlier release's form sent."""

    summary = "Watch deadlines from now on."
    about: Mapping[str, str] = {"without": r"no report"}

    without = Words(required=False, help_text="Reports that this market does not produce, separated by commas.")

    def surprises(self) -> list[str]:
        names = self.cleaned_data["obligations"]
        trackings = Tracking.objects.filter(until=None)
        if names != ["all"]:
            trackings = trackings.filter(obligation__in=names)
        dropped = {slug for tracking in trackings for slug in tracking.without} - set(self.cleaned_data["without"])
        titles = ", ".join(sorted(map(advice.title_of, dropped)))
        return [f"These reports are left out now, and would be needed again: {titles}."] if dropped else []


@dataclass(frozen=True)
class Action:
    title: str
    summary: str
    form: type[ActionForm]
    run: Callable[..., str]
    buttons: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """Labels, by the argument that each one switches on. They change nothing, so the form stays open."""


FORMS: dict[str, type[ActionForm]] = {
    "track": Track,
    "untrack": Untrack,
    "set": deadlines.SetTime,
    "withdraw": repairs.Withdraw,
    "reassign": repairs.Reassign,
    "review": repairs.Review,
    "clear": repairs.ClearReview,
    "exempt": repairs.Exempt,
    "message": Message,
    "hold-run": deadlines.HoldRun,
    "resume-run": deadlines.ResumeRun,
    "fail": deadlines.FailRun,
    "waive": deadlines.Waive,
    "move": deadlines.Move,
    "nothing": deadlines.NothingToReport,
}


def _on_the_desk(action: declared.Action, form: type[ActionForm]) -> Action:
    buttons = {"dry_run": "Preview"} if issubclass(form, repairs.Repair) else {}
    return Action(action.title, form.summary, form, action.function, buttons)


# The one action whose page has another name than its command.
PAGES = {"set": "times"}
ACTIONS = {
    PAGES.get(name, name): _on_the_desk(action, FORMS[name])
    for name, action in declared.ACTIONS.items()
    if action.title
}
