"""The forms for one bid, and for copying a day's.

A bid is typed in blocks of hours. The first block's fields are `first_hour`, `curve` and so on, the second's are
`first_hour_2` and `curve_2`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, ClassVar

from django import forms

from participants.bids import parsing
from participants.bids.bid import MARKETS, Bid, Curve
from participants.bids.views import editing, replacing
from participants.bids.views.editing import Block, Offer, Offers
from participants.core.fields import LARGEST, is_number
from participants.core.forms import RuleForm, sender_field
from participants.core.messages import Message
from publishing import calendar
from publishing.api import params
from publishing.market import reworded
from publishing.web.forms import Day

KINDS = [("", "A resource"), ("SUPPLY", "Virtual supply at a node"), ("DEMAND", "Virtual demand at a node")]
SUBJECT = ("sc", "market", "supply_demand", "name")
BLOCK_FIELDS = ("first_hour", "last_hour", "configuration", "self_schedule", "curve")
MAX_BLOCKS = 180
"""Django takes a thousand fields in a form."""


class CurveField(forms.CharField):
    def __init__(self, help_text: str) -> None:
        widget = forms.Textarea({"rows": 4, "placeholder": "For example:\n50 30\n120 42\n200 42"})
        super().__init__(label="Energy curve", required=False, max_length=2000, widget=widget, help_text=help_text)

    def clean(self, value: Any) -> Curve:
        points = []
        for number, line in enumerate(super().clean(value).splitlines(), 1):
            if not line.strip():
                continue
            try:
                mw, price = map(float, re.split(r"[,;]?\s+|[,;]", line.strip()))
                if not (is_number(mw) and is_number(price)):
                    raise ValueError(line)
            except ValueError:
                raise forms.ValidationError(f"Line {number} is not two numbers, such as: 50 30.25") from None
            points.append((mw, price))
        return tuple(points)


def _field_name(name: str, block: int) -> str:
    return name if block == 1 else f"{name}_{block}"


def _typed(number: float) -> str:
    return repr(number).removesuffix(".0")


class BidForm(RuleForm):
    rule_fields: ClassVar = {"B1": "market", "B3": "name", "B4": "name", "B54": "configuration"}

    market = forms.ChoiceField(choices=[(market, market) for market in MARKETS])
    supply_demand = forms.ChoiceField(label="Bid for", choices=KINDS, required=False)
    name = forms.CharField(label="Resource or node", max_length=100, widget=forms.TextInput({"list": "resources"}))
    keep = forms.BooleanField(label="Keep the standing bid's services, costs and limits", required=False)

    def __init__(self, data: Any, day: date, scs: list[str], **initial: object) -> None:
        self.day, self.starts, self.scs = day, calendar.starts(day), scs
        super().__init__(data, initial={"last_hour": len(self.starts) - 1, "keep": True, **initial})
        self.fields["sc"] = sender_field(scs)
        self.block_count = 0
        self.add_block()
        given = initial if data is None else data
        while self.block_count < MAX_BLOCKS and _field_name("first_hour", self.block_count + 1) in given:
            self.add_block()

    @classmethod
    def showing(cls, offers: Offers, day: date, scs: list[str], **initial: object) -> "BidForm":
        for number, block in enumerate(editing.blocks_of(offers, calendar.starts(day)), 1):
            curve, mw = block.offer
            lines = "\n".join(f"{_typed(mw)} {_typed(price)}" for mw, price in curve)
            values = (block.first_hour, block.last_hour, block.configuration, "" if mw is None else _typed(mw), lines)
            initial |= {_field_name(name, number): value for name, value in zip(BLOCK_FIELDS, values, strict=True)}
        return cls(None, day, scs, **initial)

    def with_another_block(self) -> "BidForm":
        """Return the form as it was typed, right or wrong, with an empty block that starts after the last."""
        typed = {name: self[name].value() for name in self.fields}
        last, final = str(typed[_field_name("last_hour", self.block_count)]), len(self.starts) - 1
        following = next((position + 1 for position in range(final) if str(position) == last), 0)
        first_name, last_name = (_field_name(name, self.block_count + 1) for name in BLOCK_FIELDS[:2])
        form = BidForm(None, self.day, self.scs, **typed, **{first_name: following, last_name: final})
        form.fields[_field_name("first_hour", form.block_count)].widget.attrs["autofocus"] = True
        return form

    def add_block(self) -> None:
        self.block_count += 1
        hours = [(position, f"HE{calendar.hour_ending(start)}") for position, start in enumerate(self.starts)]
        points = "A point to a line: MW, then $/MWh. The last point ends the curve, and repeats the price before it."
        is_first = self.block_count == 1
        fields = (
            forms.TypedChoiceField(label="From hour ending", coerce=int, choices=hours),
            forms.TypedChoiceField(label="To hour ending", coerce=int, choices=hours),
            forms.CharField(
                label="Configuration",
                max_length=100,
                required=False,
                help_text="Only for a multi-stage generator." if is_first else "",
            ),
            forms.FloatField(label="Self-schedule (MW)", required=False, min_value=-LARGEST, max_value=LARGEST),
            CurveField(reworded(points) if is_first else ""),
        )
        for name, field in zip(BLOCK_FIELDS, fields, strict=True):
            self.fields[_field_name(name, self.block_count)] = field

    def describe(self, stands: Sequence[Bid]) -> None:
        """Say what the standing bids have that the form does not show."""
        rest = [replace(bid, parts=tuple(editing.unshown(bid))) for bid in stands]
        if found := replacing.listed(each for bid in rest for each in replacing.contents(bid)):
            self["keep"].help_text = f"It has {found}."

    def subject_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in SUBJECT]

    def block_fields(self) -> list[list[forms.BoundField]]:
        return [[self[_field_name(name, number)] for name in BLOCK_FIELDS] for number in self._numbers]

    @property
    def _numbers(self) -> range:
        return range(1, self.block_count + 1)

    def clean(self) -> None:
        for number in self._numbers:
            first, last = (_field_name(name, number) for name in BLOCK_FIELDS[:2])
            if self.cleaned_data.get(first, 0) > self.cleaned_data.get(last, len(self.starts)):
                self.add_error(last, "It is before the first hour.")

    def _blocks(self) -> dict[int, Block]:
        """By number, without those that were left empty."""
        blocks = {}
        for number in self._numbers:
            first, last, configuration, mw, curve = (
                self.cleaned_data[_field_name(name, number)] for name in BLOCK_FIELDS
            )
            if curve or mw is not None:
                blocks[number] = Block(first, last, configuration, Offer(curve, mw))
        return blocks

    def offers(self) -> Offers:
        """A later block takes the place of an earlier one in the hours that they share."""
        return {
            (block.configuration, hour): block.offer
            for block in self._blocks().values()
            for hour in self.starts[block.first_hour : block.last_hour + 1]
        }

    def subject(self) -> dict[str, str]:
        return {name: self.cleaned_data[name] for name in SUBJECT}

    def as_bid(self) -> Bid:
        given = self.subject()
        node, resource = (given["name"], "") if given["supply_demand"] else ("", given["name"])
        return Bid(
            market=given["market"],
            trade_date=self.day,
            resource=resource,
            node=node,
            supply_demand=given["supply_demand"],
            parts=editing.parts_of(self.offers()),
        )

    def as_item(self) -> dict[str, Any]:
        return parsing.to_json(self.as_bid())

    def reject(self, messages: Any) -> None:
        # Each error takes its field out of `cleaned_data`, so the blocks are read first.
        self._rejected_blocks = self._blocks()
        super().reject(messages)

    def field_of(self, message: Message) -> str | None:
        """A message that opens with hours goes to the block that gave the first of them."""
        place = re.match(r"HE(\d+)[^:]*?(?:configuration ([^:]+))?: ", message.text)
        if place is None:
            return super().field_of(message)
        for number, block in reversed(self._rejected_blocks.items()):
            endings = map(calendar.hour_ending, self.starts[block.first_hour : block.last_hour + 1])
            if int(place[1]) in endings and block.configuration == (place[2] or ""):
                is_of_curve = block.offer.curve and not re.search(r"self.schedule", message.text)
                name = {"B1": "first_hour", "B54": "configuration"}.get(message.rule)
                return _field_name(name or ("curve" if is_of_curve else "self_schedule"), number)
        return None


class SourceDay(Day):
    """It takes `yesterday` and the like, as an address does."""

    def to_python(self, value: Any) -> date | None:
        return params.parse_date("date", value) if value in params.DAYS_FROM_TODAY else super().to_python(value)


class CopyForm(RuleForm):
    market = forms.ChoiceField(choices=[(market, market) for market in MARKETS], required=False)
    from_date = SourceDay(label="From")

    def __init__(self, data: Any, scs: list[str], **initial: object) -> None:
        super().__init__(data, auto_id="copy-%s", initial=initial)
        self.fields = {"sc": sender_field(scs), **self.fields}

    def clean_market(self) -> str:
        return self.cleaned_data["market"] or MARKETS[0]
