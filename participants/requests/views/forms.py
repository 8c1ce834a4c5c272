"""Forms that give the same documents as the API takes. The rules are applied to those, not here."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError

from participants.core.forms import sender_field
from participants.core.messages import Message
from participants.requests import shapes
from participants.requests.master_file import tables
from participants.requests.master_file.tables import RESOURCE, TABLES, Registration, Row
from participants.requests.views.base import EvidenceForm, PairsField
from participants.requests.views.base import LinesField as LinesField
from participants.requests.views.base import evidence_in as evidence_in
from publishing.declare import Column, Type
from publishing.market import reworded
from publishing.support.conf import SWITCHES
from publishing.web.forms import Day, Moment

MARKETS = [("RTM", "Real time"), ("DAM", "Day-ahead")]


def _text_field(label: str, most: int) -> forms.CharField:
    return forms.CharField(label=label, required=False, max_length=most, widget=forms.Textarea({"rows": 3}))


class RequestForm(EvidenceForm):
    kind = ""
    title = ""
    summary = ""
    notice = ""
    openings: ClassVar[Mapping[str, str]] = {}
    """The field that a message is about, by a pattern for its words, where one rule covers several fields."""

    def __init__(self, *arguments: Any, scs: Sequence[str] = (), **options: Any) -> None:
        super().__init__(*arguments, **options)
        if len(scs) > 1:
            self.fields = {"sc": sender_field(scs), **self.fields}

    def document(self) -> dict[str, Any]:
        given = {name: value for name, value in self.cleaned_data.items() if name not in ("sc", "evidence")}
        return {"kind": self.kind, **{name: value for name, value in given.items() if value not in (None, "", [])}}

    def field_of(self, message: Message) -> str | None:
        fields = (field for pattern, field in self.openings.items() if re.search(pattern, message.text))
        return next(fields, None) or super().field_of(message)


class AutomatedForm(RequestForm):
    kind = "automated"
    title = "Automated reference level request"
    summary = (
        "Each value is accepted at once, up to its reasonableness threshold, and cannot be recalled. "
        "Keep your evidence for an audit."
    )
    openings: ClassVar = {
        "energy p|default energy bid|^Give at least one": "energy",
        "[Cc]ooling times|start-up bid": "start_up",
        "minimum load bid": "min_load",
        "configuration": "configuration",
        "^The period": "interval_start",
        "closed for": "trade_date",
    }

    resource = forms.CharField()
    configuration = forms.CharField(required=False, help_text="Only for a multi-stage generator.")
    market = forms.ChoiceField(choices=MARKETS)
    trade_date = Day(label="Trade date")
    interval_start = Moment("From", "Empty means every hour still open.", required=False)
    interval_end = Moment("Until", "Empty means one hour later.", required=False)
    energy = PairsField(
        "Energy",
        reworded("MW, $/MWh on a line for each point of the default energy bid. Empty leaves it as it is."),
        rows=5,
        cells={"mw": "the MW", "price": "the price"},
    )
    start_up = PairsField(
        "Start-up",
        reworded("Cooling minutes, $ on a line for each step of the default start-up bid."),
        cells={"minutes": "the cooling time", "cost": "the cost"},
    )
    min_load = forms.DecimalField(label=reworded("Minimum load, $/h"), required=False)
    explanation = _text_field("Explanation", shapes.MAX_TEXT)


class ManualForm(RequestForm):
    kind = "manual"
    title = "Manual reference level request"
    summary = "An operator decides it. Send it by 08:00 on the day that the market runs, with evidence of the price."
    rule_fields: ClassVar = {"R13": "trade_date", "R14": "fuel_price"}
    openings: ClassVar = {
        "resource|^Give the MMBtu|not a generator": "resources",
        "(?<!Attach a )quote": "quotes",
        r"\bhub\b": "gas_hub",
    }

    market = forms.ChoiceField(choices=MARKETS)
    trade_date = Day(label="Trade date")
    resources = LinesField(
        "Resources",
        "Resource, MMBtu on a line for each. Only gas needs a volume.",
        required=True,
        cells={"resource": "the resource", "mmbtu": "the MMBtu"},
    )
    fuel_price = forms.DecimalField(
        help_text=reworded("$/MMBtu before transport for gas; $/MWh at pmax for other fuels.")
    )
    gas_hub = forms.CharField(required=False)
    quotes = PairsField(
        "Quotes",
        reworded("$/MMBtu, MMBtu on a line for each, if you have several."),
        cells={"price": "the price", "mmbtu": "the MMBtu"},
    )
    explanation = _text_field("Explanation", shapes.MAX_TEXT)

    def clean_resources(self) -> list[Row]:
        return _named(self.cleaned_data["resources"], ("resource", "mmbtu"))


class ClaimForm(RequestForm):
    kind = "claim"
    title = "After-market claim"
    summary = "For fuel costs that a capped or unapproved request left unrecovered. Attach the invoices."
    rule_fields: ClassVar = {"R20": "request"}

    request = forms.CharField(help_text="The id of that request.")
    purchases = LinesField(
        "Gas bought",
        reworded("$/MMBtu, MMBtu, bought in advance (yes or no), for a base schedule (the same)."),
        cells={"price": "the price", "mmbtu": "the MMBtu", "advance": "the third value", "base_schedule": "the fourth"},
    )
    fuel_price = forms.DecimalField(required=False, help_text=reworded("For other fuels than gas, $/MWh at pmax."))
    explanation = _text_field("Explanation", shapes.MAX_TEXT)

    def clean_purchases(self) -> list[Row]:
        return _named(self.cleaned_data["purchases"], ("price", "mmbtu", "advance", "base_schedule"))


class OverrideForm(RequestForm):
    kind = "override"
    title = "Override of actual use"
    summary = "Your own count of a use-limited resource's use, for its opportunity cost. Send it by the 10th."
    rule_fields: ClassVar = {"R23": "actuals"}
    openings: ClassVar = {"^Explain": "explanation"}

    resource = forms.CharField()
    actuals = LinesField(
        "Your count",
        "Month, START or RUN_HOURS or ENERGY, count, and any configuration, on a line for each: 2026-06, START, 41.",
        required=True,
        cells={"month": "the month", "limitation_type": "the kind", "value": "the count", "configuration": "the last"},
    )
    explanation = _text_field("Why it differs", shapes.MAX_TEXT)

    def clean_actuals(self) -> list[Row]:
        return _named(self.cleaned_data["actuals"], ("month", "limitation_type", "value", "configuration"))


LEVEL_FORMS = {form.kind: form for form in (AutomatedForm, ManualForm, ClaimForm, OverrideForm)}


def _named(lines: Sequence[Sequence[str]], names: Sequence[str]) -> list[Row]:
    if any(any(line[len(names) :]) for line in lines):
        raise ValidationError(f"A line has more than its {len(names)} cells: {', '.join(names)}.")
    return [{name: cell for name, cell in zip(names, line, strict=False) if cell} for line in lines]


class StepForm(EvidenceForm):
    rule_fields: ClassVar = {"M4": "date", "R19": "date"}

    text = _text_field("Message", shapes.MAX_TEXT)
    date = Day(label="Date", required=False)

    def clean_date(self) -> Any:
        day = self.cleaned_data["date"]
        if day and not shapes.FIRST_DATE <= day <= shapes.LAST_DATE:
            raise ValidationError(f"Give a date from {shapes.FIRST_DATE} to {shapes.LAST_DATE}.")
        return day


class MasterFileForm(EvidenceForm):
    """Every field and table that the SC may change, filled in as registered."""

    rule_fields: ClassVar = {"M2": "explanation"}

    based_on = forms.CharField(widget=forms.HiddenInput)
    explanation = forms.CharField(required=False, help_text="What has changed about the plant, in 255 characters.")
    workbook = forms.FileField(
        label="Edited workbook, in place of the above", required=False, widget=forms.FileInput({"accept": ".xlsx"})
    )

    def __init__(self, registration: Registration, data: Any = None, files: Any = None) -> None:
        super().__init__(data, files, initial={"based_on": tables.fingerprint(registration)})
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

    def is_edited(self) -> bool:
        """Whether any field or table was typed over."""
        untouched = MasterFileForm(self.registration, {field.name: field.initial for field in self})
        untouched.full_clean()
        registered = untouched.cleaned_data["changes"]
        return any(value != registered.get(name) for name, value in self.cleaned_data["changes"].items())

    def field_of(self, message: Message) -> str | None:
        """The fields do not show a workbook's values, so its faults are not theirs."""
        field = super().field_of(message)
        return "workbook" if "workbook" in self.files and field != "explanation" else field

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
