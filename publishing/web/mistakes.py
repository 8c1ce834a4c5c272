"""What was wrong in a page's address, kept so that the page can still be drawn.

Say that a visitor types SP15 as a node. The view refuses it, so `pages.page` sets that value aside and runs the view
again. The template puts the value back in its field with `{% typed %}`, and the reason beside it with `{% mistake %}`.
A mistake that no field takes is told at the top of the page.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.http import HttpRequest, QueryDict

from publishing import calendar
from publishing.api import params
from publishing.api.questions import COMPARISON
from publishing.web import links, wording
from publishing.web.forms.fields import Moment

TIMES = ("as_of", "known_at", "at", "start", "end")
LABELS = {
    "start": "From",
    "end": "To",
    "at": "Interval",
    "known_at": "As issued by",
    "compare": "Compare with",
    "hour_ending": "Hours ending",
    "resample": "Resolution",
    "aggregate": "For each period",
    "sort": "Order",
    "limit": "Only the first",
    "than": "Value",
    "q": "Search",
}
LIST_OF_CHOICES = re.compile(r" (Choices|The nearest of [\d,]+ choices): .*", re.DOTALL)
MAX_OFFERED = 12


@dataclass
class Mistake:
    error: params.BadParameter
    given: QueryDict
    """The address that was refused."""
    is_shown: bool = False
    """A field has taken it."""

    @property
    def name(self) -> str:
        return self.error.parameter

    @property
    def field(self) -> str:
        """One field takes the value of any comparison, such as `lmp__gt`."""
        return "than" if COMPARISON.fullmatch(self.name) else self.name

    @property
    def label(self) -> str:
        return _label(self.field)

    @property
    def value(self) -> str:
        """Of several names, it is the one that the refusal quotes."""
        quoted = (part for part in self._parts if repr(part) in str(self.error))
        return next(quoted, ",".join(self._parts))

    @property
    def set_aside(self) -> dict[str, str]:
        """Map each field that the page is drawn without to what was typed in it. Dates make sense only together."""
        if self.name in params.WINDOW:
            return {name: self.given.get(name, "") for name in params.WINDOW if name in self.given}
        if self.name == "hour_ending":
            return {self.field: ",".join(self.given.getlist(self.name))}
        return {self.field: self.value}

    @property
    def without(self) -> QueryDict:
        if self.name in params.WINDOW:
            return links.merged(self.given, **dict.fromkeys(params.WINDOW))
        return self._with(None)

    @property
    def message(self) -> str:
        """The refusal in the page's words, less the list of choices that `offered` gives as links."""
        message = LIST_OF_CHOICES.sub("", str(self.error)) if self.offered else str(self.error)
        if message == "end is before start.":
            return f"{_label('end')} is before {_label('start')}."
        # What is in quotes was typed, and stays as it is.
        names = rf"""('.*'|".*")|(?:^|(?<=On a page, )){re.escape(self.name)}\b|\b(?:known_at|as_of)\b"""
        message = re.sub(names, lambda found: found[1] or self._label_of(found[0]), message)
        return wording.local_times(message)

    @property
    def matches(self) -> list[str]:
        """The choices that hold what was typed."""
        words = self.value.upper().split()
        return [choice for choice in self._choices if words and all(word in choice.upper() for word in words)]

    @property
    def offered(self) -> list[links.Link]:
        choices = (self.matches or self._choices)[:MAX_OFFERED]
        return [links.Link(choice, links.changed(self._with(choice))) for choice in choices]

    @property
    def offers_every_choice(self) -> bool:
        return " Choices: " in str(self.error) and len(self._choices) <= MAX_OFFERED

    @property
    def _choices(self) -> list[str]:
        # For an unknown parameter the choices are other parameters, not values for it.
        return [] if str(self.error).startswith("There is no parameter") else self.error.choices

    @property
    def _parts(self) -> list[str]:
        parts = []
        for text in filter(None, self.given.getlist(self.name)):
            is_one = repr(text) in str(self.error)
            parts += [text] if is_one else [part.strip() for part in text.split(",")]
        return parts

    def _with(self, choice: str | None) -> QueryDict:
        """Put a choice, or nothing, in place of the bad value. The parameter's other values stay."""
        is_one_of_several = self.value in self._parts and self.name != "hour_ending"
        values = [part for part in self._parts if part != self.value] if is_one_of_several else []
        values += [choice] if choice else []
        return links.merged(self.given, **{self.name: values or None})

    def _label_of(self, name: str) -> str:
        return self.label if name == self.name else _label(name)


def _label(name: str) -> str:
    return f"\N{LEFT DOUBLE QUOTATION MARK}{LABELS.get(name) or wording.heading(name)}\N{RIGHT DOUBLE QUOTATION MARK}"


def of(request: HttpRequest | None) -> dict[str, Mistake]:
    """Return a request's mistakes by field. Whoever finds one adds it here."""
    found: dict[str, Mistake] = vars(request).setdefault("mistakes", {}) if request else {}
    return found


def with_instants(given: QueryDict, names: Collection[str] = TIMES) -> QueryDict:
    """Put an instant in place of each time that was typed on the page's clock, so that links and code carry that."""
    spelt = given.copy()
    for name in names:
        if name in given:
            spelt.setlist(name, [_instant(name, text) for text in given.getlist(name)])
    return spelt


def _instant(name: str, typed: str) -> str:
    text = typed.strip()
    is_date = name in params.WINDOW and len(text) <= len("yyyy-mm-dd")
    is_from_trade_date = name == "known_at" and params.FROM_TRADE_DATE.fullmatch(text)
    is_list = name not in TIMES and "," in text
    if not text or is_date or is_from_trade_date or is_list:
        return typed
    try:
        instant = params.parse_instant(name, text)
    except params.BadParameter:
        return _on_the_pages_clock(name, text)
    return calendar.iso(instant) if " " in text else text


def _on_the_pages_clock(name: str, text: str) -> str:
    field = Moment(name)
    if name == "known_at":
        field.error_messages["invalid"] = "Write a time as 2026-07-15 13:00, or count from the trade date: D-1 10:00."
    try:
        return calendar.iso(field.clean(text))
    except ValidationError as error:
        raise params.BadParameter(name, error.messages[0]) from None
