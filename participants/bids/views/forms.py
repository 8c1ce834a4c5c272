"""One bid from a form: the same curve or self-schedule in each hour chosen."""

import re
from datetime import date
from typing import Any

from django import forms

from participants.bids.bid import MARKETS
from publishing import calendar
from publishing.market import reworded

KINDS = [("", "A resource"), ("SUPPLY", "Virtual supply at a node"), ("DEMAND", "Virtual demand at a node")]


class BidForm(forms.Form):
    sc = forms.ChoiceField(label="Scheduling Coordinator")
    market = forms.ChoiceField(choices=[(market, market) for market in MARKETS])
    supply_demand = forms.ChoiceField(label="Bid for", choices=KINDS, required=False)
    name = forms.CharField(label="Resource or node", max_length=100, widget=forms.TextInput({"list": "resources"}))
    configuration = forms.CharField(max_length=100, required=False, help_text="Only for a multi-stage generator.")
    first_hour = forms.TypedChoiceField(label="From hour ending", coerce=int)
    last_hour = forms.TypedChoiceField(label="To hour ending", coerce=int)
    self_schedule = forms.FloatField(label="Self-schedule (MW)", required=False)
    curve = forms.CharField(
        label="Energy curve",
        required=False,
        max_length=2000,
        widget=forms.Textarea({"rows": 5, "placeholder": "50 30\n120 42\n200 42"}),
        help_text=reworded(
            "A point to a line: MW, then $/MWh. The last point ends the curve, and repeats the price before it."
        ),
    )

    def __init__(self, data: Any, day: date, scs: list[str], **initial: object) -> None:
        self.day, self.starts = day, calendar.starts(day)
        super().__init__(data, initial={"last_hour": len(self.starts) - 1, **initial}, label_suffix="")
        hours = [(n, f"HE{calendar.hour_ending(start)}") for n, start in enumerate(self.starts)]
        for name, choices in (("sc", [(sc, sc) for sc in scs]), ("first_hour", hours), ("last_hour", hours)):
            self.fields[name].choices = choices  # type: ignore[attr-defined]

    def clean_curve(self) -> list[list[float]]:
        points = []
        for number, line in enumerate(self.cleaned_data["curve"].splitlines(), 1):
            try:
                if line.strip():
                    mw, price = re.split(r"[,;]?\s+|[,;]", line.strip())
                    points.append([float(mw), float(price)])
            except ValueError:
                raise forms.ValidationError(f"Line {number} is not two numbers, such as: 50 30.25") from None
        return points

    def clean(self) -> None:
        if self.cleaned_data.get("first_hour", 0) > self.cleaned_data.get("last_hour", len(self.starts)):
            self.add_error("last_hour", "It is before the first hour.")

    def as_item(self) -> dict[str, Any]:
        given = self.cleaned_data
        hours = self.starts[given["first_hour"] : given["last_hour"] + 1]
        places = [{"interval_start": hour, "configuration": given["configuration"]} for hour in hours]
        item = {"market": given["market"], "trade_date": self.day, "supply_demand": given["supply_demand"]}
        item["node" if given["supply_demand"] else "resource"] = given["name"]
        if given["curve"]:
            item["energy"] = [place | {"curve": given["curve"]} for place in places]
        if given["self_schedule"] is not None:
            item["self_schedules"] = [place | {"mw": given["self_schedule"]} for place in places]
        return item
