"""One trade from a form, for each hour chosen."""

from collections.abc import Sequence
from datetime import date
from typing import Any, ClassVar

from django import forms

from participants.core.forms import RuleForm, choice, sender_field
from participants.trades import offers, windows
from participants.trades.statuses import TradeType
from publishing import calendar


class HoursField(forms.MultipleChoiceField):
    def valid_value(self, value: str) -> bool:
        """The rules judge an hour, however it is written."""
        return True


class TradeForm(RuleForm):
    rule_fields: ClassVar = {"T1": "interval_start", "T5": "location", "T10": "depends_on"}

    market = choice("Market", [(name, name) for name in windows.MARKETS], required=False)
    trade_type = choice("Type", [(code, f"{code}: {label}") for code, label in TradeType.choices])
    from_sc = forms.CharField(label="Seller")
    to_sc = forms.CharField(label="Buyer")
    mw = forms.FloatField(label="MW", min_value=0)
    location = forms.CharField(
        label="Location (APN, PHY)", required=False, widget=forms.TextInput({"list": "locations"})
    )
    name = forms.CharField(label="Name (PHY)", required=False)
    depends_on = forms.CharField(label="Depends on (PHY seller)", required=False)
    product = choice("Service (AST)", [("", "None"), *((name, name) for name in offers.PRODUCTS)], required=False)
    interval_start = HoursField(label="Hours ending", error_messages={"required": "Choose at least one hour."})

    def __init__(self, data: Any, day: date, scs: Sequence[str], **initial: object) -> None:
        super().__init__(data, auto_id="%s", initial=initial)
        self.fields = {"sc": sender_field(scs, "Sending for"), **self.fields}
        self.hours = [(calendar.iso(start), calendar.hour_ending(start)) for start in calendar.starts(day)]
        self.fields["mw"].required = "cancel" not in self.data

    def rows(self) -> list[list[forms.BoundField]]:
        fields = [field for field in self if field.name != "interval_start"]
        return [fields[:6], fields[6:]]

    def as_items(self) -> list[dict[str, Any]]:
        item = {name: self.cleaned_data[name] for name in (*offers.TEXT_FIELDS, "mw")}
        item["cancel"] = "cancel" in self.data
        return [item | {"interval_start": hour} for hour in self.cleaned_data["interval_start"]]
