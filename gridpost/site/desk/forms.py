"""The desk's forms. An action's is made from its declaration in `publishing.api.actions`."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from django import forms
from rest_framework import serializers

from publishing.api import actions as declared
from publishing.declare.catalogue import REPORTS
from publishing.intake.maps import library
from publishing.market import features
from publishing.web import forms as web_forms
from publishing.web.forms import Day, Moment, Words, serial


class Form(web_forms.Form):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name, field in self.fields.items():
            if not (field.required or isinstance(field, forms.BooleanField)):
                field.label = f"{field.label or name.capitalize()} (optional)"


class ActionForm(Form):
    alternatives: ClassVar[Mapping[str, str]] = {}
    """For a field that may be left empty only if another is filled in, that other's name."""

    def clean(self) -> None:
        for name, other in self.alternatives.items():
            if not (self.data.get(name) or self.data.get(other)):
                self.add_error(name, f"This field is required, unless a {other} is given.")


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
        help_text="OASIS files need none." if features.is_on("oasis") else "",
    )
    map_name = forms.ChoiceField(
        required=False,
        label="Column map, if the files have columns of their own",
        choices=lambda: [("", "None"), *((name, name) for name in library.named_maps())],
    )
    reason = forms.CharField(required=False, help_text="Needed to change a published price or award. Readers see it.")
    release_at = Moment("Hold until", "On the market's clock unless you add an offset.", required=False)
    known_since = Moment(
        "Known since", "When the source first gave these values out, if that was earlier.", required=False
    )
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
    buttons: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """Labels, by the argument that each one switches on. They change nothing, so the form stays open."""


class Ticks(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def clean(self, value: Any) -> list[str]:
        chosen: list[str] = super().clean(value)
        return ["all"] if "all" in chosen else chosen


def _form_field(field: serializers.Field[Any, Any, Any, Any]) -> forms.Field:
    style = field.style
    options: dict[str, Any] = {
        "label": field.label,
        "help_text": style.get("help_text", field.help_text),
        "required": style.get("required", field.required and not getattr(field, "allow_blank", False)),
    }
    match field:
        case declared.Instant():
            return Moment(**options)
        case declared.TradeDate():
            return Day(**options)
        case serializers.ListField() if "choices" in style:
            return Ticks(choices=style["choices"], **options)
        case serializers.ListField():
            options["help_text"] += " Separate them with commas."
            return Words(serial if isinstance(field.child, serializers.IntegerField) else str, **options)
        case serializers.ChoiceField():
            # A list always shows one of its choices.
            options["required"] = True
            return forms.ChoiceField(choices=list(field.choices.items()), **options)
        case serializers.IntegerField():
            return forms.IntegerField(**options)
        case serializers.BooleanField():
            options["required"] = False
            return forms.BooleanField(**options)
    if "choices" in style:
        return forms.ChoiceField(choices=style["choices"], **options)
    widget = forms.Textarea({"rows": style["rows"]}) if "rows" in style else None
    return forms.CharField(widget=widget, **options)


def _on_the_desk(action: declared.Action) -> Action:
    fields = action.form().fields
    shown = [
        name
        for name in dict.fromkeys([*action.subject, *fields])
        if not {"hidden", "button"} & fields[name].style.keys()
    ]
    alternatives = {name: other for name in shown if (other := fields[name].style.get("required_without"))}
    attributes = {name: _form_field(fields[name]) for name in shown}
    form = type("ActionForm", (ActionForm,), {**attributes, "alternatives": alternatives})
    buttons = {name: field.style["button"] for name, field in fields.items() if "button" in field.style}
    return Action(action.title, action.summary, form, action.function, buttons)


# The one action whose page has another name than its command.
PAGES = {"set": "times"}
ACTIONS = {PAGES.get(name, name): _on_the_desk(action) for name, action in declared.ACTIONS.items() if action.title}
