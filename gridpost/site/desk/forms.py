"""The timeline's actions as forms. A form's fields are its action's keyword arguments."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django import forms

from publishing import params
from publishing.declare.catalogue import REPORTS
from publishing.timeline import actions
from publishing.timeline.evidence import RUNS
from publishing.timeline.models import RuleChange
from publishing.timeline.notices import SEVERITIES
from publishing.timeline.obligations import OBLIGATIONS


class Moment(forms.DateTimeField):
    """Text, because a browser's own picker cannot tell the two 01:00 hours of autumn apart."""

    def __init__(self, label: str, help_text: str, *, required: bool = True) -> None:
        super().__init__(label=label, help_text=help_text, required=required)
        self.widget.attrs["placeholder"] = "YYYY-MM-DD HH:MM"
        self.error_messages["invalid"] = "Write a time as 2026-07-15 13:00, or with an offset: 2026-07-15T20:00Z."

    def validate(self, value: datetime | None) -> None:
        super().validate(value)
        if value and value.year not in params.YEARS:
            raise forms.ValidationError(f"The year must be from {params.YEARS[0]} to {params.YEARS[-1]}.")


class Words(forms.CharField):
    """Several names or numbers, separated by commas or spaces."""

    def __init__(self, kind: Callable[[str], object] = str, **options: Any) -> None:
        super().__init__(**options)
        self.kind = kind

    def clean(self, value: str) -> list[object]:
        try:
            return [self.kind(word) for word in super().clean(value).replace(",", " ").split()]
        except ValueError:
            raise forms.ValidationError("Give whole numbers, separated by commas.") from None


def serial(text: str) -> int:
    if not 0 < int(text) < 2**62:
        raise ValueError(text)
    return int(text)


def _plain(values: Iterable[str]) -> list[tuple[str, str]]:
    return [(value, value) for value in values]


def _obligations() -> list[tuple[str, str]]:
    return [(name, f"{name}: {obligation.what}") for name, obligation in OBLIGATIONS.items() if obligation.steps]


def _obligation() -> forms.ChoiceField:
    return forms.ChoiceField(choices=[("", "Choose one"), *_obligations()])


def _reason(help_text: str = "Everyone who can see the result can read this.") -> forms.CharField:
    return forms.CharField(widget=forms.Textarea({"rows": 3}), help_text=help_text)


def _step() -> forms.CharField:
    return forms.CharField(required=False, help_text="Only for an obligation with several deadlines in a period.")


class Form(forms.Form):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.label_suffix = ""
        for name, field in self.fields.items():
            if not (field.required or isinstance(field, forms.BooleanField)):
                field.label = f"{field.label or name.capitalize()} (optional)"


class Periods(Form):
    start = Moment("First period", "Any time in it, on the market's clock unless you add an offset.")
    end = Moment("Up to", "Takes every period that starts before this.", required=False)


class Deadlines(Periods):
    obligation = _obligation()
    step = _step()
    field_order = ("obligation",)


class Waive(Deadlines):
    duration = forms.CharField(label="Expected duration", required=False)
    reason = _reason("Posted to every Scheduling Coordinator.")


class Move(Waive):
    to = Moment("New deadline", "Give this, or the minutes.", required=False)
    minutes = forms.IntegerField(label="Minutes to move it by", required=False)
    field_order = ("obligation", "start", "end", "step", "to", "minutes")  # type: ignore[assignment]


class NothingToReport(Periods):
    obligation = _obligation()
    reports = Words(help_text="The slugs of the reports that have no more rows, separated by commas.")
    field_order = ("obligation",)


class FailRun(Periods):
    market = forms.ChoiceField(choices=_plain(RUNS))
    reason = _reason("Posted as a public message.")
    field_order = ("market",)


class Message(Form):
    text = forms.CharField(label="Message", widget=forms.Textarea({"rows": 4}))
    severity = forms.ChoiceField(choices=_plain(SEVERITIES))


class Withdraw(Form):
    publications = Words(serial, help_text="Ledger sequence numbers, separated by commas.")
    reason = _reason()


class Untrack(Form):
    obligations = forms.MultipleChoiceField(
        choices=[("all", "All"), *_obligations()], widget=forms.CheckboxSelectMultiple
    )

    def clean_obligations(self) -> list[str]:
        chosen: list[str] = self.cleaned_data["obligations"]
        return ["all"] if "all" in chosen else chosen


class Track(Untrack):
    without = Words(required=False, help_text="Slugs of reports that this market does not produce.")


class SetTime(Form):
    obligation = _obligation()
    time = forms.ChoiceField(choices=RuleChange.Time.choices, help_text="Earliest is the embargo.")
    rule = forms.CharField(required=False, help_text="Such as D-1 12:45 or H-50. Empty restores the declared rule.")
    step = _step()


class Drafts(Form):
    drafts = Words(serial, error_messages={"required": "Tick at least one submission."})
    reason = forms.CharField(required=False)


class Upload(Form):
    report = forms.ChoiceField(
        required=False,
        choices=lambda: [
            ("", "Recognise it from the file"),
            *sorted((s, f"{s}: {r.title}") for s, r in REPORTS.items()),
        ],
        help_text="OASIS files need none.",
    )
    reason = forms.CharField(required=False, help_text="Needed to change a published price or award. Readers see it.")
    release_at = Moment("Hold until", "On the market's clock unless you add an offset.", required=False)
    replace = forms.BooleanField(
        required=False, label="Replace: remove rows that the files leave out of their intervals"
    )
    accept_mismatch = forms.BooleanField(required=False, label="Accept rows that fail a check, and record that")


@dataclass(frozen=True)
class Action:
    title: str
    summary: str
    form: type[Form]
    run: Callable[..., str]


ACTIONS = {
    "message": Action("Post a message", "Shown to the public, on the home page.", Message, actions.post_message),
    "waive": Action("Waive a deadline", "Excuses it, and gives notice.", Waive, actions.waive),
    "move": Action("Move a deadline", "Sets a new time for some periods, and gives notice.", Move, actions.move),
    "nothing": Action(
        "Record nothing to report",
        "Lets a report with no rows meet its deadline.",
        NothingToReport,
        actions.nothing_to_report,
    ),
    "fail": Action("Record a failed run", "Excuses its results. It cannot be undone.", FailRun, actions.fail_run),
    "withdraw": Action(
        "Withdraw a publication", "Readers see what stood before. It cannot be undone.", Withdraw, actions.withdraw
    ),
    "track": Action("Track obligations", "Watches their deadlines from now on.", Track, actions.track),
    "untrack": Action("Stop tracking", "The record so far stays.", Untrack, actions.untrack),
    "times": Action("Change a rule", "Sets a deadline, embargo or release time for good.", SetTime, actions.set_time),
}
