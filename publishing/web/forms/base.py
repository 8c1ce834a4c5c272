"""A form that speaks in the page's words, and says beforehand what cannot be undone."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from django import forms
from rest_framework import serializers

from publishing.api.shapes import complaints
from publishing.support.faults import BadParameter, Refused
from publishing.web import wording

# A command's flag, or an API's parameter of several words.
OUTSIDE_NAME = re.compile(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*|(?<![\w'])[a-z]+(?:_[a-z]+)+\b")


class Form(forms.Form):
    other_names: ClassVar[Mapping[str, str]] = {}
    """The field for each name that the API or a command has instead, such as {"energy": "curve"}."""
    consequences: Sequence[str] = ()

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options.setdefault("label_suffix", "")
        super().__init__(*arguments, **options)

    def refuse(self, refusal: Exception) -> None:
        """Put a refusal from the engine beside the field that it is about, or else above them all."""
        match refusal:
            case BadParameter():
                self.complain(str(refusal), about=refusal.parameter)
            case serializers.ValidationError():
                for path, complaint in complaints(refusal.detail):
                    named = [step for step in path if isinstance(step, str) and self._field_for(step)]
                    self.complain(str(complaint), about=named[-1] if named else "")
            case Refused():
                for fault in refusal.faults:
                    self.complain(str(fault))
            case _:
                self.complain(str(refusal))

    def complain(self, message: str, about: str = "") -> None:
        """Without `about`, the message goes beside the first field that it names."""
        named = (self._field_for(found[0]) for found in OUTSIDE_NAME.finditer(message))
        field = self._field_for(about) or next(filter(None, named), None)
        self.add_error(field, self.in_own_words(message, about))

    def in_own_words(self, message: str, about: str = "") -> str:
        """Call fields by their labels, and give times on the page's clock."""
        message = OUTSIDE_NAME.sub(lambda found: self._label_of(found[0]), message)
        if self._field_for(about) and message.startswith(f"{about} "):
            message = self._label_of(about) + message.removeprefix(about)
        return wording.local_times(message)

    def confirm(self, consequences: Sequence[str]) -> bool:
        """Whether the person has agreed to just these. If not, draw the form again with status 409, and it asks.

        Should the consequences change in between, it asks again. So their words must not hold the present time.
        """
        self.consequences = consequences
        return not consequences or self.data.get("confirmed") == self.confirmation

    @property
    def confirmation(self) -> str:
        return hashlib.sha256("\n".join(self.consequences).encode()).hexdigest()[:16]

    def _field_for(self, outside_name: str) -> str | None:
        name = outside_name.removeprefix("--").replace("-", "_")
        name = self.other_names.get(name, name)
        return name if name in self.fields and not self[name].is_hidden else None

    def _label_of(self, outside_name: str) -> str:
        field = self._field_for(outside_name)
        if field is None:
            return outside_name
        label = str(self[field].label).removesuffix(" (optional)").partition(":")[0]
        return f"\N{LEFT DOUBLE QUOTATION MARK}{label}\N{RIGHT DOUBLE QUOTATION MARK}"
