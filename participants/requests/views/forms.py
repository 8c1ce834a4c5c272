"""Forms that give the same documents as the API takes. The rules are applied to those, not here."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest

from participants.core import limits
from participants.requests import evidence, shapes
from participants.requests.master_file import tables
from participants.requests.master_file.tables import RESOURCE, TABLES, Registration, Row
from publishing.declare import Column, Type
from publishing.market import reworded
from publishing.support.conf import SWITCHES

MARKETS = [("RTM", "Real time"), ("DAM", "Day-ahead")]


def evidence_in(request: HttpRequest) -> list[evidence.File]:
    """Raises `Refused`."""
    uploads = request.FILES.getlist("evidence")
    limits.check(evidence.EVIDENCE_FILES, len(uploads), "evidence files")
    for upload in uploads:
        limits.check(evidence.EVIDENCE_BYTES, upload.size or 0, "bytes in one file")
    return [evidence.checked(upload.name or "", upload.read()) for upload in uploads]


def _date_field(label: str, *, required: bool = True, help_text: str = "") -> forms.DateField:
    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    return forms.DateField(label=label, required=required, widget=widget, help_text=help_text)


def _text_field(label: str, most: int) -> forms.CharField:
    return forms.CharField(label=label, required=False, max_length=most, widget=forms.Textarea({"rows": 3}))


class LinesField(forms.CharField):
    """A row to a line, with commas between its cells."""

    def __init__(self, label: str, help_text: str = "", *, required: bool = False, rows: int = 3) -> None:
        widget = forms.Textarea({"rows": rows, "wrap": "off", "spellcheck": "false"})
        super().__init__(label=label, help_text=help_text, required=required, widget=widget)

    def clean(self, value: Any) -> list[list[str]]:
        try:
            lines = list(csv.reader(io.StringIO(super().clean(value)), skipinitialspace=True))
        except csv.Error as error:
            raise ValidationError(f"This cannot be read: {error}.") from None
        return [[cell.strip() for cell in line] for line in lines if any(cell.strip() for cell in line)]


class RequestForm(forms.Form):
    kind = ""
    title = ""
    summary = ""

    def document(self) -> dict[str, Any]:
        given = {name: value for name, value in self.cleaned_data.items() if value not in (None, "", [])}
        return {"kind": self.kind, **given}


class AutomatedForm(RequestForm):
    kind = "automated"
    title = "Automated reference level request"
    summary = "Each value is accepted at once, up to its reasonableness threshold. Keep your evidence for an audit."

    resource = forms.CharField()
    configuration = forms.CharField(required=False, help_text="Only for a multi-stage generator.")
    market = forms.ChoiceField(choices=MARKETS)
    trade_date = _date_field("Trade date")
    interval_start = forms.CharField(
        label="From", required=False, help_text="Such as 2026-07-16T14:00-07:00. Empty means every hour still open."
    )
    interval_end = forms.CharField(label="Until", required=False)
    energy = LinesField("Energy", reworded("MW, $/MWh on a line for each point of the default energy bid."))
    start_up = LinesField(
        "Start-up", reworded("Cooling minutes, $ on a line for each step of the default start-up bid.")
    )
    min_load = forms.DecimalField(label=reworded("Minimum load, $/h"), required=False)
    explanation = _text_field("Explanation", shapes.MAX_TEXT)


class ManualForm(RequestForm):
    kind = "manual"
    title = "Manual reference level request"
    summary = "An operator decides it. Send it by 08:00 on the day that the market runs, with evidence of the price."

    market = forms.ChoiceField(choices=MARKETS)
    trade_date = _date_field("Trade date")
    resources = LinesField("Resources", "Resource, MMBtu on a line for each. Only gas needs a volume.", required=True)
    fuel_price = forms.DecimalField(
        help_text=reworded("$/MMBtu before transport for gas; $/MWh at pmax for other fuels.")
    )
    gas_hub = forms.CharField(required=False)
    quotes = LinesField("Quotes", reworded("$/MMBtu, MMBtu on a line for each, if you have several."))
    explanation = _text_field("Explanation", shapes.MAX_TEXT)

    def clean_resources(self) -> list[Row]:
        return _named(self.cleaned_data["resources"], ("resource", "mmbtu"))


class ClaimForm(RequestForm):
    kind = "claim"
    title = "After-market claim"
    summary = "For fuel costs that a capped or unapproved request left unrecovered. Attach the invoices."

    request = forms.CharField(help_text="The id of that request.")
    purchases = LinesField(
        "Gas bought", reworded("$/MMBtu, MMBtu, bought in advance (yes or no), for a base schedule (the same).")
    )
    fuel_price = forms.DecimalField(required=False, help_text=reworded("For other fuels than gas, $/MWh at pmax."))
    explanation = _text_field("Explanation", shapes.MAX_TEXT)

    def clean_purchases(self) -> list[Row]:
        return _named(self.cleaned_data["purchases"], ("price", "mmbtu", "advance", "base_schedule"))


class OverrideForm(RequestForm):
    kind = "override"
    title = "Override of actual use"
    summary = "Your own count of a use-limited resource's use, for its opportunity cost. Send it by the 10th."

    resource = forms.CharField()
    actuals = LinesField(
        "Your count",
        "Month, START or RUN_HOURS or ENERGY, count, and any configuration, on a line for each: 2026-06, START, 41.",
        required=True,
    )
    explanation = _text_field("Why it differs", shapes.MAX_TEXT)

    def clean_actuals(self) -> list[Row]:
        return _named(self.cleaned_data["actuals"], ("month", "limitation_type", "value", "configuration"))


LEVEL_FORMS = {form.kind: form for form in (AutomatedForm, ManualForm, ClaimForm, OverrideForm)}


def _named(lines: Sequence[Sequence[str]], names: Sequence[str]) -> list[Row]:
    if any(any(line[len(names) :]) for line in lines):
        raise ValidationError(f"A line has more than its {len(names)} cells: {', '.join(names)}.")
    return [{name: cell for name, cell in zip(names, line, strict=False) if cell} for line in lines]


class StepForm(forms.Form):
    text = _text_field("Message", shapes.MAX_TEXT)
    date = _date_field("Date", required=False)

    def clean_date(self) -> Any:
        day = self.cleaned_data["date"]
        if day and not shapes.FIRST_DATE <= day <= shapes.LAST_DATE:
            raise ValidationError(f"Give a date from {shapes.FIRST_DATE} to {shapes.LAST_DATE}.")
        return day


class MasterFileForm(forms.Form):
    """Every field and table that the SC may change, filled in as registered."""

    based_on = forms.CharField(widget=forms.HiddenInput)
    explanation = forms.CharField(required=False, help_text="What has changed about the plant, in 255 characters.")

    def __init__(self, registration: Registration, data: Any = None) -> None:
        super().__init__(data, initial={"based_on": tables.fingerprint(registration)})
        self.registration = registration
        terms = tables.terms(registration)
        for name in tables.MODIFIABLE[RESOURCE]:
            column = TABLES[RESOURCE].column(name)
            label = f"{name} ({column.unit})" if column.unit else name
            self.fields[name] = forms.CharField(label=label, required=False, initial=spelled(terms[name]))
            self.fields[name].widget.attrs["title"] = column.description
        for table in self.table_names:
            names = [column.name for column in tables.columns(table)]
            rows = [[spelled(row[name]) for name in names] for row in tables.flat_rows(registration, table)]
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows([names, *rows])
            self.fields[table] = LinesField(table, TABLES[table].description, rows=len(rows) + 3)
            self.fields[table].initial = text.getvalue()

    @property
    def table_names(self) -> list[str]:
        return [table for table in TABLES if table != RESOURCE]

    def given_terms(self) -> list[forms.BoundField]:
        terms = tables.terms(self.registration)
        return [self[name] for name in tables.MODIFIABLE[RESOURCE] if terms[name] is not None]

    def other_terms(self) -> list[forms.BoundField]:
        terms = tables.terms(self.registration)
        return [self[name] for name in tables.MODIFIABLE[RESOURCE] if terms[name] is None]

    def table_fields(self) -> list[tuple[forms.BoundField, bool]]:
        """With whether each has rows, or a fault."""
        return [(self[table], bool(self.registration[table] or self[table].errors)) for table in self.table_names]

    def clean(self) -> dict[str, Any]:
        own = TABLES[RESOURCE]
        given = [name for name in tables.MODIFIABLE[RESOURCE] if name in self.data and name in self.cleaned_data]
        changes = {name: _typed(own.column(name), self.cleaned_data[name]) for name in given}
        for table in self.table_names:
            if table in self.data and table in self.cleaned_data:
                try:
                    changes[table] = _rows(table, self.cleaned_data[table])
                except ValidationError as error:
                    self.add_error(table, error)
        return self.cleaned_data | {"changes": changes}


def _rows(table: str, lines: list[list[str]]) -> list[Row]:
    columns = {column.name: column for column in tables.columns(table)}
    header = lines[0] if lines else []
    if not set(header) <= columns.keys() or len(set(header)) < len(header):
        raise ValidationError(f"The first line must name columns of {table}, once each: {', '.join(columns)}.")
    return [{name: _typed(columns[name], row.get(name, "")) for name in header} for row in _named(lines[1:], header)]


def _typed(column: Column, text: str) -> Any:
    """Text that is not of the column's type stays text, for a rule to name."""
    if column.type is Type.BOOLEAN:
        return SWITCHES.get(text.lower(), text)
    if column.type in (Type.NUMBER, Type.INTEGER):
        with suppress(ValueError):
            return float(text)
    return text


def spelled(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)
