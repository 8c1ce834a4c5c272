"""What the desk's forms share."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from django import forms

from gridpost.site.desk import advice
from publishing.declare import Report
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.support.faults import Refused
from publishing.web import forms as web_forms

CHANGED_SINCE_PREVIEW = "The form has changed since its preview, so this may do something else."


class Foretold(NamedTuple):
    consequences: list[str]
    confirmation: str


class Form(web_forms.Form):
    about: Mapping[str, str] = {}
    """For each field, a pattern that finds the engine's refusals that are about it."""
    previewed = ""
    """What the last preview was made with. The page sends it back."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.previewed = self.data.get("previewed", "")
        for name, field in self.fields.items():
            if not (field.required or isinstance(field, forms.BooleanField)):
                field.label = f"{field.label or name.capitalize()} (optional)"

    def refuse(self, refusal: Exception) -> None:
        if not isinstance(refusal, Refused):
            return super().refuse(refusal)
        patterns = {"reason": r"^(Give a|The) reason", **self.about}
        for fault in refusal.faults:
            about = next((name for name, pattern in patterns.items() if re.search(pattern, str(fault))), "")
            self.complain(str(advice.with_titles(fault)), about)
        return None

    def stamp(self, *files: str) -> str:
        """A digest of all that a preview depends on. A reason changes no rows, so it may be typed afterwards."""
        values = [(name, value) for name, value in self.cleaned_data.items() if name != "reason"]
        return hashlib.sha256(repr([values, files]).encode()).hexdigest()[:16]

    def foretell(self, consequences: list[str]) -> Foretold | None:
        """A preview lists the consequences, so whoever goes on from it has agreed to just those."""
        self.consequences = consequences
        foretold = Foretold(consequences, self.confirmation)
        self.consequences = ()
        return foretold if consequences else None

    def changes_since_preview(self, *files: str) -> list[str]:
        return [CHANGED_SINCE_PREVIEW] if self.previewed and self.previewed != self.stamp(*files) else []


class ActionForm(Form):
    """Its fields are the action's arguments. The link that leads to it says what it acts on, as `initial`."""

    summary = ""

    def __init__(self, *arguments: Any, viewer: Viewer = SYSTEM, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.viewer = viewer
        self.facts: dict[str, str] = {}
        """What it acts on, in place of the fields that say so."""
        # A link gives times in UTC, and the page shows them on its own clock.
        for name, field in self.fields.items():
            if isinstance(field, web_forms.Moment) and name in self.initial:
                self.initial[name] = cleaned(field, self.initial[name]) or self.initial[name]
        self.prepare()

    def prepare(self) -> None:
        """Fit the fields to the thing that it acts on."""

    def surprises(self) -> list[str]:
        """What would follow that cannot be undone, and that the fields do not say. It may raise `Refused`."""
        return []

    def given(self, name: str) -> Any:
        """The value that was sent or else linked to, or None if it is not valid."""
        return cleaned(self.fields[name], self[name].data if self.is_bound else self.initial.get(name))

    def settle(self, *names: str) -> bool:
        """Hide these fields if the link chose them, so that the facts above the form cannot go stale."""
        if not all(name in self.initial and self.given(name) for name in names):
            return False
        for name in names:
            self.fields[name].widget = forms.HiddenInput()
        return True

    def offer(self, name: str, choices: Iterable[tuple[Any, str]]) -> None:
        self.fields[name].widget.choices = list(choices)


def cleaned(field: forms.Field, value: object) -> Any:
    try:
        return field.clean(value)
    except forms.ValidationError:
        return None


class Ticks(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def clean(self, value: Any) -> list[str]:
        chosen: list[str] = super().clean(value)
        return ["all"] if "all" in chosen else chosen


class TickedWords(web_forms.Words):
    """The page offers ticks. A program may still send any names, with commas between them."""

    widget = forms.CheckboxSelectMultiple

    def prepare_value(self, value: Any) -> list[str]:
        return " ".join([value] if isinstance(value, str) else value or []).replace(",", " ").split()

    def clean(self, value: Any) -> list[object]:
        return super().clean(",".join(self.prepare_value(value)))


def reason(readers: str, *, required: bool = True) -> forms.CharField:
    return forms.CharField(help_text=readers, required=required, widget=forms.Textarea({"rows": 3}))


def by_group(reports: Iterable[Report]) -> list[tuple[str, list[tuple[str, str]]]]:
    """Choices of reports by title, under the catalogue's headings."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for report in sorted(reports, key=lambda report: (not report.is_public, report.group, report.title)):
        heading = report.group if report.is_public else f"{report.group} (private)"
        groups.setdefault(heading, []).append((report.slug, report.title))
    return list(groups.items())
